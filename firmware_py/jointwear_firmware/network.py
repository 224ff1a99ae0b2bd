"""A causal convolutional network, one sample at a time, from its tables. MicroPython only."""

import struct

from .compat import TYPE_CHECKING, ints, micropython, ptr8, ptr32
from .kernels import (
    ACTIVATION_OFFSET,
    CHANNELS,
    COLUMNS,
    DILATION,
    HEAD,
    HEADER_WORDS,
    KIND,
    RELU,
    RESIDUAL,
    ROWS,
    SHIFT_BITS,
    TAPS,
    WEIGHT_OFFSET,
)

if TYPE_CHECKING:
    from typing import Any

try:
    from .kernels_thumb import multiply
except ImportError:
    from .kernels import multiply


class Network:
    def __init__(self, tables: bytes, features_at: int, outputs_at: int, kernel: "Any" = multiply) -> None:
        layers = history_bytes = widest = offset = 0
        while offset < len(tables):
            columns, rows, channels, taps, dilation = struct.unpack_from("<5i", tables, offset)
            layers += 1
            history_bytes += (taps - 1) * dilation * channels
            widest = max(widest, columns, rows)
            offset += 4 * (HEADER_WORDS + rows) + columns * rows
        self._tables = tables
        self._multiply = kernel
        self._features_at = features_at
        self._outputs_at = outputs_at
        self._oldest = ints(layers)  # for each layer, the word of its ring that is next to be replaced
        self._history = bytearray(ACTIVATION_OFFSET for _ in range(history_bytes)) or bytearray(4)
        self._current = bytearray(widest)
        self._window = bytearray(widest)
        self._sums = ints(widest)

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        # Viper keeps the first few locals in registers, so the busiest come first.
        value = 0
        tables = ptr32(self._tables)
        current = ptr8(self._current)
        current_words = ptr32(self._current)
        window = ptr32(self._window)
        history = ptr32(self._history)
        oldest = ptr32(self._oldest)
        sums = ptr32(self._sums)
        at = int(self._features_at)
        index = 0
        while index < tables[CHANNELS]:
            current[index] = frame[at + index] + ACTIVATION_OFFSET
            index += 1

        layer = number = ring = kind = 0
        while not kind & HEAD:
            # Gather the window: the taps from this layer's ring, oldest first, then the current input.
            words = tables[layer + CHANNELS] >> 2
            spacing = tables[layer + DILATION] * words
            ring_words = (tables[layer + TAPS] - 1) * spacing
            index = 0
            offset = 0
            while offset < ring_words:
                at = oldest[number] + offset
                at += ring if at < ring_words else ring - ring_words
                end = index + words
                while index < end:
                    window[index] = history[at]
                    index += 1
                    at += 1
                offset += spacing
            at = ring + oldest[number]
            offset = 0
            while offset < words:
                value = current_words[offset]
                window[index + offset] = value
                if ring_words:
                    history[at + offset] = value
                offset += 1
            oldest[number] = oldest[number] + words if oldest[number] + words < ring_words else 0

            excess = WEIGHT_OFFSET * int(self._multiply(self._sums, self._window, self._tables, layer))

            kind = tables[layer + KIND]
            rows = tables[layer + ROWS]
            layer += HEADER_WORDS + (tables[layer + COLUMNS] * rows >> 2)
            high = 32767 if kind & HEAD else 127
            low = 0 if kind & RELU else -1 - high
            at = int(self._outputs_at)
            index = 0
            while index < rows:
                value = tables[layer + index]
                value = (sums[index] - excess + (value >> SHIFT_BITS)) >> (value & ((1 << SHIFT_BITS) - 1))
                if value < low:
                    value = low
                elif value > high:
                    value = high
                if kind & RESIDUAL:
                    value += current[index]
                    current[index] = 255 if value > 255 else value if value > 0 else 0
                elif kind & HEAD:
                    frame[at + index] = value
                else:
                    current[index] = value + ACTIVATION_OFFSET
                index += 1
            layer += rows
            ring += ring_words
            number += 1
