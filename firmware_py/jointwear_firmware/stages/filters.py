"""The sources of features: the signals through fixed-point low-pass biquads, and the wearer's size."""

from ..compat import TYPE_CHECKING, const, ints, micropython, ptr32
from ..frame import (
    ABSENT,
    BODY,
    FLAGS,
    HAS_INSOLE,
    HAS_SHANK,
    HAS_THIGH,
    HEIGHT_MM,
    IMU_SIZE,
    LOAD,
    MASS_HG,
    SHANK,
    SHANK_MISSING,
    SIGNALS,
    SOURCES,
    THIGH_MISSING,
    UNKNOWN,
)

if TYPE_CHECKING:
    from typing import Any

COEFFICIENT_BITS = const(14)
FULL_SCALE = const(32767)
_LOWEST = const(-FULL_SCALE)
_FRACTION = const((1 << COEFFICIENT_BITS) - 1)


def scaled(value: "float | None", factor: int) -> int:
    return round(value * factor) if value else ABSENT


class Sources:
    def __init__(self, wearer: "dict[str, Any]") -> None:
        self._body_size = ints([scaled(wearer.get("height_m"), 1000), scaled(wearer.get("mass_kg"), 10)])

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        has_thigh = 0 if frame[FLAGS] & THIGH_MISSING else 1000
        has_shank = 0 if frame[FLAGS] & SHANK_MISSING else 1000
        for channel in range(IMU_SIZE):
            value = frame[BODY + channel]
            if value > FULL_SCALE:
                value = FULL_SCALE
            elif value < _LOWEST:
                value = _LOWEST
            frame[SOURCES + channel] = value if (has_thigh if channel < SHANK else has_shank) else ABSENT
        load = frame[LOAD]
        frame[SOURCES + IMU_SIZE] = ABSENT if load == UNKNOWN else load
        frame[HAS_THIGH] = has_thigh
        frame[HAS_SHANK] = has_shank
        frame[HAS_INSOLE] = 0 if load == UNKNOWN else 1000
        body_size = ptr32(self._body_size)
        frame[HEIGHT_MM] = body_size[0]
        frame[MASS_HG] = body_size[1]


class Biquad:
    """One direct-form-I section with a gain of exactly 1 at rest, on every signal in place.

    It rounds towards the input, so a steady input is reached exactly and leaves no limit cycle.
    A signal that starts or returns does so as if it had always had its first value.
    """

    def __init__(self, coefficients: "list[int]") -> None:
        self._coefficients = ints(coefficients)  # b0, b1, b2, a1, a2
        self.state = ints([ABSENT] * (4 * SIGNALS))  # x1, x2, y1, y2 of each signal

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        state = ptr32(self.state)
        at = 0
        coefficients = ptr32(self._coefficients)
        b0 = coefficients[0] - (1 << COEFFICIENT_BITS)
        b1 = coefficients[1]
        b2 = coefficients[2]
        a1 = coefficients[3]
        a2 = coefficients[4]
        for signal in range(SOURCES, SOURCES + SIGNALS):
            x = frame[signal]
            x1 = state[at]
            if x == ABSENT or x1 == ABSENT:
                x1 = y1 = y = x
            else:
                y1 = state[at + 2]
                excess = b0 * x + b1 * x1 + b2 * state[at + 1] - a1 * y1 - a2 * state[at + 3]
                if excess < 0:
                    excess += _FRACTION
                frame[signal] = y = x + (excess >> COEFFICIENT_BITS)
            state[at] = x
            state[at + 1] = x1
            state[at + 2] = y
            state[at + 3] = y1
            at += 4
