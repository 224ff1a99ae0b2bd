"""A summary of each stride, from one heel strike to the next, and of each repetition.

A repetition is a chair rise, a sitting down or a squat. The knee says where one begins and ends, since the
classifier's label comes late and flickers; the label says only whether it counts.
"""

from ..compat import const, ints, micropython, ptr32
from ..frame import (
    ACTIVITY,
    ANGLE_PER_DEG,
    ESTIMATES,
    EVENTS,
    FLAGS,
    GAP,
    HEEL_STRIKE,
    KNEE_FLEXION,
    LONGEST_STRIDE_MS,
    POSTURE_KNEE,
    SETTLING,
    STRIDE,
    STRIDE_DONE,
    STRIDE_SIZE,
    TOE_OFF,
    UNKNOWN,
    UNTRAINED,
)
from ..names import ACTIVITIES

# Further bits of EVENTS.
REPETITION_DONE = const(16)  # STRIDE was written on this sample, with a repetition
SUMMARY_SHIFT = const(8)  # from here up, for as long as STRIDE stays: its activity plus one, or 0 if not said

# Places in a summary, which opens in the order of STRIDE_NAMES.
_SAMPLES = const(0)  # 0 while none is under way
_STANCE_SAMPLES = const(1)  # 0 until toe off; of a repetition, until the knee last moved
_KNEE_MIN = const(2)
_KNEE_MAX = const(3)
_LOADS = const(4)  # peaks and impulses, taken over stance
_IMPULSES = const(6)
_IMPULSES_END = const(8)
_VOTES = const(13)  # the samples of each activity; those of none come just before
_SIZE = const(25)
_SOURCES = (0, 0, 0, 0, 4, 3, 4, 3, 6, 5, 7, 9)  # of each load, in ESTIMATE_NAMES
_NO_PEAK = const(-32767)

# In ACTIVITIES.
_STAIRS = const(0b1100)
_SIT = const(4)  # those before it have steps
_SIT_TO_STAND = const(6)
_STAND_TO_SIT = const(7)
_SQUAT = const(9)

_BENT = const(45 * ANGLE_PER_DEG)
_LEAST_RANGE = const(30 * ANGLE_PER_DEG)
_MOVING_PER_S = const(8 * ANGLE_PER_DEG)
_LONGEST_REPETITION_S = const(10)


class Strides:
    """Writes STRIDE. A value is UNKNOWN if its estimate was, on any sample that it covers.

    A repetition passes over the samples that a wrong label left without loads.
    """

    def __init__(self, spec: dict, wearer: dict) -> None:
        self._rate_hz = spec["rate_hz"]
        self._stride = [0] * _SIZE
        self._bend = [0] * _SIZE
        self._finished = ints([UNKNOWN] * STRIDE_SIZE)
        self._named = self._about = self._knee = self._from = self._deepest = 0
        for name in spec.get("activities", ()):
            self._named |= 1 << ACTIVITIES.index(name)

    def step(self, frame: ptr32) -> None:
        stride = self._stride
        if frame[FLAGS] & GAP or 1000 * stride[_SAMPLES] > LONGEST_STRIDE_MS * self._rate_hz:
            stride[_SAMPLES] = 0
        if frame[EVENTS] & HEEL_STRIKE:
            if stride[_SAMPLES] and stride[_STANCE_SAMPLES]:
                most = frame[ACTIVITY]
                for activity in range(_SIT):
                    if stride[_VOTES + activity] > stride[_VOTES + most]:
                        most = activity
                # A bundle that knows no stairs gives the same results as it always has.
                self._finish(stride, most if self._named & _STAIRS else -1)
                frame[EVENTS] |= STRIDE_DONE
            _begin(stride)
            _add(stride, frame, False)
        elif stride[_SAMPLES]:
            if frame[EVENTS] & TOE_OFF:
                stride[_STANCE_SAMPLES] = stride[_SAMPLES]
            _add(stride, frame, stride[_STANCE_SAMPLES])
        if self._named >> _SIT_TO_STAND and not frame[EVENTS] & STRIDE_DONE:
            self._follow(self._bend, frame, self._rate_hz)
        frame[EVENTS] |= self._about
        self._show(frame)

    def _follow(self, bend: list, frame: ptr32, rate_hz: int) -> None:
        knee, activity = frame[POSTURE_KNEE], frame[ACTIVITY]
        speed = (knee - self._knee) * rate_hz
        self._knee = knee
        is_flexing, is_extending = speed > _MOVING_PER_S, speed < -_MOVING_PER_S
        if frame[FLAGS] & SETTLING or bend[_SAMPLES] > _LONGEST_REPETITION_S * rate_hz:
            bend[_SAMPLES] = 0
            return
        if not bend[_SAMPLES]:
            # Leaning forward loads the knee before it moves.
            if not (is_flexing if knee < _BENT else is_extending or activity == _SIT_TO_STAND):
                return
            _begin(bend)
            self._from = self._deepest = knee
        if knee > self._deepest:  # the estimate's own maximum has the network's correction in it
            self._deepest = knee
        _add(bend, frame, frame[FLAGS] & UNTRAINED)
        if is_flexing or is_extending:
            bend[_STANCE_SAMPLES] = bend[_SAMPLES]
        votes = bend[_VOTES + _SQUAT]
        kind = _SQUAT if self._from < _BENT else _SIT_TO_STAND
        if knee < _BENT:
            # Upright, the knee is still on its way up, or down.
            if is_extending if self._deepest >= _BENT else is_flexing:
                return
        elif kind == _SIT_TO_STAND:
            if activity == _SIT and not is_extending:
                bend[_SAMPLES] = 0
            return
        elif is_flexing:
            return
        # Seated at last, or up again at once. A squat goes on until the knee is upright.
        elif 3 * bend[_VOTES + _SIT] > rate_hz or (is_extending and 3 * votes < bend[_VOTES + _STAND_TO_SIT]):
            kind = _STAND_TO_SIT
        else:
            return
        if kind != _SQUAT:
            votes += bend[_VOTES + kind]
        samples = bend[_SAMPLES] = bend[_STANCE_SAMPLES]
        # The label must have held for a fifth of a second, and of the movement.
        is_wide = bend[_KNEE_MAX] - bend[_KNEE_MIN] > _LEAST_RANGE
        if is_wide and 5 * votes > max(rate_hz, samples) and self._named >> kind & 1:
            self._finish(bend, kind)
            frame[EVENTS] |= REPETITION_DONE
        bend[_SAMPLES] = 0

    @micropython.viper
    def _show(self, frame: ptr32) -> None:
        finished = ptr32(self._finished)
        for i in range(STRIDE_SIZE):
            frame[STRIDE + i] = finished[i]

    def _finish(self, stride: list, activity: int) -> None:
        self._about = activity + 1 << SUMMARY_SHIFT
        if stride[_KNEE_MIN] == UNKNOWN:
            stride[_KNEE_MAX] = UNKNOWN
        for i in range(STRIDE_SIZE):
            value = stride[i]
            if i <= _STANCE_SAMPLES:
                value = value * 1000 // self._rate_hz
            elif _IMPULSES <= i < _IMPULSES_END and value != UNKNOWN:
                value = min((value + self._rate_hz // 2) // self._rate_hz, 32767)
            self._finished[i] = UNKNOWN if value == _NO_PEAK else value


def _begin(stride: list) -> None:
    for i in range(_SIZE):
        stride[i] = _NO_PEAK if _KNEE_MAX <= i < _IMPULSES or _IMPULSES_END <= i < STRIDE_SIZE else 0
    stride[_KNEE_MIN] = 32767


def _add(stride: list, frame: ptr32, is_unloaded: int) -> None:
    stride[_SAMPLES] += 1
    stride[_VOTES + frame[ACTIVITY]] += 1
    knee = frame[ESTIMATES + KNEE_FLEXION]
    if knee < stride[_KNEE_MIN]:  # UNKNOWN is below every angle, so it stays
        stride[_KNEE_MIN] = knee
    if knee > stride[_KNEE_MAX]:
        stride[_KNEE_MAX] = knee
    if is_unloaded:
        return
    for i in range(_LOADS, STRIDE_SIZE):
        value = frame[ESTIMATES + _SOURCES[i]]
        if value == UNKNOWN or stride[i] == UNKNOWN:
            stride[i] = UNKNOWN
        elif _IMPULSES <= i < _IMPULSES_END:
            if value > 0:
                stride[i] += value
        elif value > stride[i]:
            stride[i] = value
