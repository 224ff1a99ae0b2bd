"""A summary of each stride, from one heel strike to the next."""

from ..compat import const, ints, micropython, ptr32
from ..frame import (
    ESTIMATES,
    EVENTS,
    FLAGS,
    GAP,
    HEEL_STRIKE,
    KNEE_FLEXION,
    LONGEST_STRIDE_MS,
    STRIDE,
    STRIDE_DONE,
    STRIDE_SIZE,
    TOE_OFF,
    UNKNOWN,
)

# Places in a stride, which is in the order of STRIDE_NAMES.
_SAMPLES = const(0)  # 0 while no stride is under way
_STANCE_SAMPLES = const(1)  # 0 until toe off
_KNEE_MIN = const(2)
_KNEE_MAX = const(3)
_LOADS = const(4)  # peaks and impulses, taken over stance
_IMPULSES = const(6)
_IMPULSES_END = const(8)
_SOURCES = (0, 0, 0, 0, 4, 3, 4, 3, 6, 5, 7, 9)  # of each load, in ESTIMATE_NAMES


class Strides:
    """Writes STRIDE. A value is UNKNOWN if its estimate was, on any sample that it covers."""

    def __init__(self, spec: dict, wearer: dict) -> None:
        self._rate_hz = spec["rate_hz"]
        self._stride = [0] * STRIDE_SIZE
        self._finished = ints([UNKNOWN] * STRIDE_SIZE)

    def step(self, frame: ptr32) -> None:
        stride = self._stride
        if frame[FLAGS] & GAP or 1000 * stride[_SAMPLES] > LONGEST_STRIDE_MS * self._rate_hz:
            stride[_SAMPLES] = 0
        if frame[EVENTS] & HEEL_STRIKE:
            if stride[_SAMPLES] and stride[_STANCE_SAMPLES]:
                self._finish(stride)
                frame[EVENTS] |= STRIDE_DONE
            _begin(stride)
        elif stride[_SAMPLES]:
            if frame[EVENTS] & TOE_OFF:
                stride[_STANCE_SAMPLES] = stride[_SAMPLES]
            stride[_SAMPLES] += 1

        if stride[_SAMPLES]:
            knee = frame[ESTIMATES + KNEE_FLEXION]
            if knee < stride[_KNEE_MIN]:  # UNKNOWN is below every angle, so it stays
                stride[_KNEE_MIN] = knee
            if knee > stride[_KNEE_MAX]:
                stride[_KNEE_MAX] = knee
            if not stride[_STANCE_SAMPLES]:
                _add_loads(stride, frame)
        self._show(frame)

    @micropython.viper
    def _show(self, frame: ptr32) -> None:
        finished = ptr32(self._finished)
        for i in range(STRIDE_SIZE):
            frame[STRIDE + i] = finished[i]

    def _finish(self, stride: list) -> None:
        if stride[_KNEE_MIN] == UNKNOWN:
            stride[_KNEE_MAX] = UNKNOWN
        for i in range(STRIDE_SIZE):
            value = stride[i]
            if i <= _STANCE_SAMPLES:
                value = value * 1000 // self._rate_hz
            elif _IMPULSES <= i < _IMPULSES_END and value != UNKNOWN:
                value = min((value + self._rate_hz // 2) // self._rate_hz, 32767)
            self._finished[i] = value


def _begin(stride: list) -> None:
    for i in range(_KNEE_MAX, STRIDE_SIZE):
        stride[i] = 0 if _IMPULSES <= i < _IMPULSES_END else -32767
    stride[_SAMPLES], stride[_STANCE_SAMPLES], stride[_KNEE_MIN] = 1, 0, 32767


def _add_loads(stride: list, frame: ptr32) -> None:
    for i in range(_LOADS, STRIDE_SIZE):
        value = frame[ESTIMATES + _SOURCES[i]]
        if value == UNKNOWN or stride[i] == UNKNOWN:
            stride[i] = UNKNOWN
        elif _IMPULSES <= i < _IMPULSES_END:
            if value > 0:
                stride[i] += value
        elif value > stride[i]:
            stride[i] = value
