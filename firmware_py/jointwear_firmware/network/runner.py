"""A causal convolutional network, one sample at a time, from its tables. MicroPython only."""

from ..compat import Any, ptr32
from .layout import workspace

try:
    from .kernels_thumb import step
except ImportError:
    from .kernels import step


class Network:
    def __init__(self, tables: bytes, features_at: int, outputs_at: int, kernel: Any = step) -> None:
        self._tables = tables
        self._work = workspace(tables, features_at, outputs_at)
        self._kernel = kernel

    def step(self, frame: ptr32) -> None:
        self._kernel(frame, self._work, self._tables)
