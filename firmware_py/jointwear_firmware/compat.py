"""What lets one source run as viper code on a board and as plain Python on a host.

The firmware build (`jointwear_hil.link.build`) folds `MICROPYTHON`, `TYPE_CHECKING` and every `const`,
and drops the imports of `Any` and of viper's built-in names.
"""

from array import array
from typing import Any

TYPE_CHECKING = False
MICROPYTHON = False

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    _Function = TypeVar("_Function", bound=Callable[..., Any])

    class micropython:
        @staticmethod
        def viper(function: _Function) -> _Function: ...

    class ptr32:
        def __init__(self, buffer: Any) -> None: ...
        def __getitem__(self, index: Any) -> Any: ...
        def __setitem__(self, index: Any, value: Any) -> None: ...
        def __len__(self) -> int: ...
        def __iter__(self) -> Any: ...

    ptr8 = bytearray
    ptr16 = Any

    def const(value: int) -> int: ...
    def ticks_us() -> int: ...
    def ticks_ms() -> int: ...
    def ticks_add(ticks: int, delta: int) -> int: ...
    def ticks_diff(later: int, earlier: int) -> int: ...
    def sleep_ms(duration_ms: int) -> None: ...

elif MICROPYTHON:
    from time import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

else:
    import time

    _TICKS_PERIOD = 1 << 30

    def _same(value: object) -> object:
        return value

    const = ptr8 = ptr16 = ptr32 = _same

    class micropython:
        viper = staticmethod(_same)

    def ticks_us() -> int:
        return time.monotonic_ns() // 1000 % _TICKS_PERIOD

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1_000_000 % _TICKS_PERIOD

    def ticks_add(ticks: int, delta: int) -> int:
        return (ticks + delta) % _TICKS_PERIOD

    def ticks_diff(later: int, earlier: int) -> int:
        return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2

    def sleep_ms(duration_ms: int) -> None:
        time.sleep(duration_ms / 1000)


def ints(values: Any) -> Any:
    """A buffer of signed 32-bit integers for viper's `ptr32`: `values` is a length, or the contents."""
    if isinstance(values, int):
        values = (0 for _ in range(values))
    # CPython indexes a list about twice as fast as an array.
    return array("i", values) if MICROPYTHON else list(values)
