"""Three-element integer vectors, changed in place so that nothing is allocated."""

from ...compat import TYPE_CHECKING, const, ints, micropython, ptr32

if TYPE_CHECKING:
    from typing import Any

ONE_BITS = const(14)
ONE = const(1 << ONE_BITS)


def vector() -> "Any":
    return ints((0, 0, 0))


@micropython.viper
def dot(any_size: ptr32, unit: ptr32) -> int:
    """The part of a vector, with elements below 2**22, that lies along a unit vector."""
    total = 64
    for i in range(3):
        value = any_size[i]
        total += (value >> 7) * unit[i] + ((value & 127) * unit[i] >> 7)
    return total >> (ONE_BITS - 7)


def cross(out: ptr32, a: ptr32, b: ptr32) -> None:
    """For unit vectors, of which `out` is neither."""
    for i in range(3):
        out[i] = (a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2]) >> ONE_BITS


def mix(out: ptr32, a: ptr32, a_share: int, b: ptr32, b_share: int) -> None:
    """The direction of a weighted sum of two unit vectors, with weights up to ONE in size."""
    for i in range(3):
        out[i] = a[i] * a_share + b[i] * b_share
    normalise(out)


def copy(out: ptr32, source: ptr32, at: int = 0) -> None:
    for i in range(3):
        out[i] = source[at + i]


def square_root(value: int) -> int:
    """Rounded down, for values below 2**30."""
    root = 32768 if value >> 20 else 1024
    while root and value // root < root:
        root = (root + value // root) >> 1
    return root


def normalise(v: ptr32) -> None:
    """Scale to length ONE. A zero vector stays."""
    x = v[0]
    y = v[1]
    z = v[2]
    size = abs(x) | abs(y) | abs(z)
    if size:
        shift = 0
        while size >> shift >= ONE:
            shift += 1
        gain = ONE // ((size >> shift) + 1)
        x = (x >> shift) * gain
        y = (y >> shift) * gain
        z = (z >> shift) * gain
        length = square_root(x * x + y * y + z * z)
        v[0] = x * ONE // length
        v[1] = y * ONE // length
        v[2] = z * ONE // length
