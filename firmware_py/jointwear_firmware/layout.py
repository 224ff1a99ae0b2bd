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

from .compat import const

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
