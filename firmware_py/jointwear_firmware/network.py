"""A causal convolutional network, one sample at a time, from its tables. MicroPython only."""

import struct

from .compat import TYPE_CHECKING, ptr32
from .layout import ACTIVATION_OFFSET, CURRENT, HEADER_WORDS

if TYPE_CHECKING:
    from typing import Any

try:
    from .kernels_thumb import step
except ImportError:
    from .kernels import step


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


class Network:
    def __init__(self, tables: bytes, features_at: int, outputs_at: int, kernel: "Any" = step) -> None:
        self._tables = tables
        self._work = workspace(tables, features_at, outputs_at)
        self._kernel = kernel

    def step(self, frame: ptr32) -> None:
        self._kernel(frame, self._work, self._tables)
