"""One knee angle in every activity: the filter's, with a bounded correction from the network."""

from ..compat import const, ints, micropython, ptr32
from ..frame import (
    ANGLE_PER_DEG,
    ESTIMATES,
    FLAGS,
    KNEE_FLEXION,
    NETWORK,
    POSTURE_KNEE,
    SETTLING,
    UNFAMILIAR,
    UNKNOWN,
    UNTRAINED,
)
from ..names import ESTIMATE_NAMES

_FADE_MS = const(500)
_FULL_RANGE = const(30 * ANGLE_PER_DEG)  # a knee that moves this far gets all of its correction
_FORGETTING_PER_S = const(6 * ANGLE_PER_DEG)  # at each end of the range

_PLACE = const(0)
_BOUND = const(1)
_OFFSET = const(2)
_FULL = const(3)
_SHARE = const(4)  # of the correction, out of _FULL
_FORGETTING = const(5)
_LEAST = const(6)
_MOST = const(7)


class Knee:
    """The correction is for flesh that moves with the knee, so a knee that has hardly moved gets little.

    It also fades out where the network cannot know, and in again, so that the angle makes no step.
    """

    def __init__(self, spec: dict) -> None:
        place = NETWORK + spec["outputs"].index(ESTIMATE_NAMES[KNEE_FLEXION])
        fade_samples = spec["rate_hz"] * _FADE_MS // 1000
        settings = [place, spec["knee_bound"], spec.get("knee_offset", 0), fade_samples]
        self._state = ints(settings + [0, _FORGETTING_PER_S // spec["rate_hz"], 0, 0])

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        s = ptr32(self._state)
        goal = 0 if frame[FLAGS] & (UNFAMILIAR | UNTRAINED) else s[_FULL]
        knee = frame[POSTURE_KNEE]
        if knee == UNKNOWN or frame[FLAGS] & SETTLING:
            s[_SHARE] = goal
            # A start may be in mid-walk, so the knee counts as moving until it has shown otherwise.
            s[_LEAST] = 0 if knee == UNKNOWN else knee - _FULL_RANGE // 2
            s[_MOST] = s[_LEAST] + _FULL_RANGE
            knee = UNKNOWN
        else:
            least = s[_LEAST] + s[_FORGETTING]
            most = s[_MOST] - s[_FORGETTING]
            s[_LEAST] = least = least if least < knee else knee
            s[_MOST] = most = most if most > knee else knee
            if goal and most - least < _FULL_RANGE:
                goal = goal * (most - least) // _FULL_RANGE
            s[_SHARE] += 1 if s[_SHARE] < goal else -1 if s[_SHARE] > goal else 0
            bound = s[_BOUND]
            correction = frame[s[_PLACE]]
            correction = bound if correction > bound else 0 - bound if correction + bound < 0 else correction
            knee += s[_OFFSET] + correction * s[_SHARE] // s[_FULL]
        frame[ESTIMATES + KNEE_FLEXION] = knee
