"""How a network lies in a microcontroller's memory.

Tables are little-endian words. Each layer has a header, its weights, and one word for each row
that holds `bias << SHIFT_BITS | shift`. Weights are bytes, stored plus WEIGHT_OFFSET, for four
rows at a time, column by column. Activations are bytes, stored plus ACTIVATION_OFFSET. With
both unsigned and weights of 7 bits, two products fit in half a word, so one multiplication
serves two rows.

The workspace has a header, the current activations, the window that a layer multiplies, its sums,
and each layer's state. A layer with dilation d keeps d slots of its past taps, and uses them in
turn; the word before them is the offset of the next one.
"""

import struct

from ..compat import const

# A layer's header, in words.
COLUMNS = const(0)  # CHANNELS times the number of taps
ROWS = const(1)
CHANNELS = const(2)
DILATION = const(3)
KIND = const(4)
HEADER_WORDS = const(5)

# Bits of KIND.
RELU = const(1)
RESIDUAL = const(2)
HEAD = const(4)  # the last layer, with 16-bit outputs

# The workspace's header, in words. Each holds an offset in bytes, the first two into the frame.
FEATURES_AT = const(0)
OUTPUTS_AT = const(1)
WINDOW_AT = const(2)
SUMS_AT = const(3)
STATE_AT = const(4)
CURRENT = const(5)

WEIGHT_OFFSET = const(64)
ACTIVATION_OFFSET = const(128)
SHIFT_BITS = const(4)


def workspace(tables: bytes, features_at: int, outputs_at: int) -> bytearray:
    """The working memory for these tables, as if every past activation had been zero."""
    ring_sizes = []
    widest = offset = 0
    while offset < len(tables):
        columns, rows, channels, dilation = struct.unpack_from("<4i", tables, offset)
        ring_sizes.append((columns - channels) * dilation)
        widest = max(widest, columns, rows)
        offset += 4 * (HEADER_WORDS + rows) + columns * rows
    window_at = 4 * CURRENT + widest
    state_at = window_at + 5 * widest
    work = bytearray(state_at + 4 * len(ring_sizes) + sum(ring_sizes))
    struct.pack_into("<5i", work, 0, 4 * features_at, 4 * outputs_at, window_at, window_at + widest, state_at)
    for size in ring_sizes:
        for index in range(state_at + 4, state_at + 4 + size):
            work[index] = ACTIVATION_OFFSET
        state_at += 4 + size
    return work
