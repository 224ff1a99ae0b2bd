"""A summary of each stride, from one heel strike to the next."""

from .compat import const, ints, micropython, ptr32
from .frame import (
    ESTIMATES,
    EVENTS,
    FLAGS,
    GAP,
    HEEL_STRIKE,
    KNEE_FLEXION,
    STRIDE,
    STRIDE_DONE,
    STRIDE_SIZE,
    TOE_OFF,
    UNKNOWN,
)
from .names import ESTIMATE_NAMES, STRIDE_NAMES

_LONGEST_STRIDE_S = const(3)

# The state opens with the stride under way and the last finished one, each in the order of STRIDE_NAMES.
_SAMPLES = const(0)  # 0 while no stride is under way
_STANCE_SAMPLES = const(1)  # 0 until toe off
_KNEE_MIN = const(2)
_KNEE_MAX = const(3)
_LOADS = const(4)  # peaks and impulses, taken over stance
_IMPULSES = const(6)
_IMPULSES_END = const(8)
_FINISHED = const(12)
_RATE_HZ = const(24)
_SOURCES = const(25 - _LOADS)  # for each load, its estimate's place in the frame


class Strides:
    """Writes STRIDE. A value is UNKNOWN if its estimate was, on any sample that it covers."""

    def __init__(self, spec: dict, wearer: dict) -> None:
        sources = [
            ESTIMATES + ESTIMATE_NAMES.index(name.replace("_peak", "").replace("impulse_nms", "moment_nm"))
            for name in STRIDE_NAMES[_LOADS:]
        ]
        self._state = ints([0] * STRIDE_SIZE + [UNKNOWN] * STRIDE_SIZE + [round(spec["rate_hz"])] + sources)

    @micropython.viper
    def step(self, frame: list) -> None:
        s = ptr32(self._state)
        f = ptr32(frame)
        if f[FLAGS] & GAP or s[_SAMPLES] > _LONGEST_STRIDE_S * s[_RATE_HZ]:
            s[_SAMPLES] = 0
        if f[EVENTS] & HEEL_STRIKE:
            if s[_SAMPLES] > 0 and s[_STANCE_SAMPLES] > 0:
                self._finish()
                f[EVENTS] |= STRIDE_DONE
            self._begin()
        elif s[_SAMPLES]:
            if f[EVENTS] & TOE_OFF:
                s[_STANCE_SAMPLES] = s[_SAMPLES]
            s[_SAMPLES] += 1

        if s[_SAMPLES]:
            value = f[ESTIMATES + KNEE_FLEXION]
            if value < s[_KNEE_MIN]:  # UNKNOWN is below every angle, so it stays
                s[_KNEE_MIN] = value
            if value > s[_KNEE_MAX]:
                s[_KNEE_MAX] = value
            if s[_STANCE_SAMPLES] == 0:
                for i in range(_LOADS, STRIDE_SIZE):
                    value = f[s[_SOURCES + i]]
                    if value == UNKNOWN or s[i] == UNKNOWN:
                        s[i] = UNKNOWN
                    elif i >= _IMPULSES and i < _IMPULSES_END:
                        if value > 0:
                            s[i] += value
                    elif value > s[i]:
                        s[i] = value
        for i in range(STRIDE_SIZE):
            f[STRIDE + i] = s[_FINISHED + i]

    def _begin(self) -> None:
        s = self._state
        for i in range(_KNEE_MAX, STRIDE_SIZE):
            s[i] = 0 if _IMPULSES <= i < _IMPULSES_END else -32767
        s[_SAMPLES] = 1
        s[_STANCE_SAMPLES] = 0
        s[_KNEE_MIN] = 32767

    def _finish(self) -> None:
        s = self._state
        if s[_KNEE_MIN] == UNKNOWN:
            s[_KNEE_MAX] = UNKNOWN
        for i in range(STRIDE_SIZE):
            value = s[i]
            if i <= _STANCE_SAMPLES:
                value = value * 1000 // s[_RATE_HZ]
            elif _IMPULSES <= i < _IMPULSES_END and value != UNKNOWN:
                value = min((value + s[_RATE_HZ] // 2) // s[_RATE_HZ], 32767)
            s[_FINISHED + i] = value
