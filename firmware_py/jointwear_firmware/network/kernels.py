"""One step of a network in viper, for any architecture. MicroPython only; `layout` describes the memory."""

from ..compat import Any, const, micropython, ptr8, ptr32
from .layout import (
    ACTIVATION_OFFSET,
    CHANNELS,
    COLUMNS,
    CURRENT,
    DILATION,
    FEATURES_AT,
    HEAD,
    HEADER_WORDS,
    KIND,
    OUTPUTS_AT,
    RELU,
    RESIDUAL,
    ROWS,
    SHIFT_BITS,
    STATE_AT,
    SUMS_AT,
    WEIGHT_OFFSET,
    WINDOW_AT,
)

_LANES = const(0x00FF00FF)


@micropython.viper
def _gather(work: ptr32, tables: ptr32, layer: int, state: int) -> int:
    """Fill the window from a slot and the current input, and move the slot on. Return the next state."""
    words = tables[layer + CHANNELS] >> 2
    past = (tables[layer + COLUMNS] >> 2) - words
    window = work[WINDOW_AT] >> 2
    slot = state + 1 + (work[state] >> 2)
    for index in range(past):
        work[window + index] = work[slot + index]
    for index in range(words):
        work[window + past + index] = work[CURRENT + index]
    for index in range(past):
        work[slot + index] = work[window + words + index]
    ring = past * tables[layer + DILATION]
    work[state] = work[state] + 4 * past if slot + past <= state + ring else 0
    return state + 1 + ring


@micropython.viper
def _multiply(work: ptr32, tables: ptr32, at: int) -> None:
    """Fill the sums for the layer at word `at`."""
    first = work[WINDOW_AT]
    end = first + tables[at + COLUMNS]
    row = work[SUMS_AT] >> 2
    last_row = row + tables[at + ROWS]
    window = ptr8(work)
    excess = 0
    for column in range(first, end):
        excess += WEIGHT_OFFSET * window[column]
    at += HEADER_WORDS
    while row < last_row:
        sum0 = sum1 = sum2 = sum3 = 0 - excess
        column = first
        while column < end:
            x0 = window[column]
            x1 = window[column + 1]
            w0 = tables[at]
            w1 = tables[at + 1]
            pair = (w0 & _LANES) * x0 + (w1 & _LANES) * x1
            sum0 += pair & 0xFFFF
            sum2 += (pair >> 16) & 0xFFFF
            pair = ((w0 >> 8) & _LANES) * x0 + ((w1 >> 8) & _LANES) * x1
            sum1 += pair & 0xFFFF
            sum3 += (pair >> 16) & 0xFFFF
            column += 2
            at += 2
        work[row] = sum0
        work[row + 1] = sum1
        work[row + 2] = sum2
        work[row + 3] = sum3
        row += 4


@micropython.viper
def _requantise(frame: ptr32, work: ptr32, tables: ptr32, layer: int) -> int:
    """Turn the sums into the current activations, or the outputs. Return the next layer, or -1."""
    kind = tables[layer + KIND]
    rows = tables[layer + ROWS]
    layer += HEADER_WORDS + (tables[layer + COLUMNS] * rows >> 2)
    high = 32767 if kind & HEAD else 127
    low = 0 if kind & RELU else -1 - high
    sums = work[SUMS_AT] >> 2
    current = ptr8(work)
    for row in range(rows):
        value = tables[layer + row]
        value = (work[sums + row] + (value >> SHIFT_BITS)) >> (value & ((1 << SHIFT_BITS) - 1))
        value = low if value < low else high if value > high else value
        if kind & HEAD:
            frame[(work[OUTPUTS_AT] >> 2) + row] = value
        else:
            value += current[4 * CURRENT + row] if kind & RESIDUAL else ACTIVATION_OFFSET
            current[4 * CURRENT + row] = 255 if value > 255 else value if value > 0 else 0
    return -1 if kind & HEAD else layer + rows


@micropython.viper
def _take_features(frame: ptr32, work: ptr32, tables: ptr32) -> int:
    """Make the features the current activations. Return the first layer's state."""
    current = ptr8(work)
    for index in range(tables[CHANNELS]):
        current[4 * CURRENT + index] = frame[(work[FEATURES_AT] >> 2) + index] + ACTIVATION_OFFSET
    return work[STATE_AT] >> 2


def step(frame: Any, work: Any, tables: Any) -> None:
    state = _take_features(frame, work, tables)
    layer = 0
    while layer >= 0:
        state = _gather(work, tables, layer, state)
        _multiply(work, tables, layer)
        layer = _requantise(frame, work, tables, layer)
