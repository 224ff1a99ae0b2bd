"""The layout of a network's tables, and the matrix kernel for any architecture. MicroPython only.

Tables are little-endian words. Each layer has a header, its weights, and one word for each row
that holds `bias << SHIFT_BITS | shift`. Weights are bytes, stored plus WEIGHT_OFFSET, for four
rows at a time, column by column. Activations are bytes, stored plus ACTIVATION_OFFSET. With
both unsigned and weights of 7 bits, two products fit in half a word, so one multiplication
serves two rows.
"""

from .compat import const, micropython, ptr8, ptr32

COLUMNS = const(0)  # CHANNELS times TAPS
ROWS = const(1)
CHANNELS = const(2)
TAPS = const(3)
DILATION = const(4)
KIND = const(5)
HEADER_WORDS = const(6)

# Bits of KIND.
RELU = const(1)
RESIDUAL = const(2)
HEAD = const(4)  # the last layer, with 16-bit outputs

WEIGHT_OFFSET = const(64)
ACTIVATION_OFFSET = const(128)
SHIFT_BITS = const(4)
_LANES = const(0x00FF00FF)


@micropython.viper
def multiply(sums: ptr32, window: ptr8, tables: ptr32, layer: int) -> int:
    """Fill `sums` with the weights of the layer at word `layer` times `window`. Return the window's sum."""
    columns = tables[layer + COLUMNS]
    rows = tables[layer + ROWS]
    at = layer + HEADER_WORDS
    row = 0
    while row < rows:
        sum0 = sum1 = sum2 = sum3 = column = 0
        while column < columns:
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
        sums[row] = sum0
        sums[row + 1] = sum1
        sums[row + 2] = sum2
        sums[row + 3] = sum3
        row += 4
    total = column = 0
    while column < columns:
        total += window[column]
        column += 1
    return total
