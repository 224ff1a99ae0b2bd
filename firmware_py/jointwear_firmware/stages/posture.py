"""Knee flexion in any posture, from gyroscopes and accelerometers alone.

The gyroscopes give the change. The knee's centre has one acceleration, gravity included, which both
segments feel; the angle between their two views of it is the knee's, and takes out the drift
(Seel, Raisch and Schauer 2014, Sensors 14:6891, here with the sensors at a fixed distance from the knee).
"""

from ..compat import const, ints, micropython, ptr32
from ..frame import (
    ABSENT,
    ACC,
    ANGLE_PER_DEG,
    BODY,
    FLAGS,
    GAP,
    GYR,
    GYR_PER_DPS,
    KNEE_NOW,
    POSTURE_KNEE,
    SHANK,
    SHANK_MISSING,
    THIGH,
    THIGH_MISSING,
    UNCALIBRATED,
    UNKNOWN,
)

_FINE_BITS = const(8)  # the state's angle has this many more bits than the frame's
_HALF_TURN = const(180 * ANGLE_PER_DEG)
LEAST_KNEE_DEG = const(-30)
MOST_KNEE_DEG = const(170)
_LOWEST = const(LEAST_KNEE_DEG * ANGLE_PER_DEG << _FINE_BITS)
_HIGHEST = const(MOST_KNEE_DEG * ANGLE_PER_DEG << _FINE_BITS)
_FULL_WEIGHT = const(256)  # of a view in which both segments feel 1 g across the knee's axis
_LEAST_WEIGHT = const(20)  # below it, that axis is within 16 degrees of the vertical
KNEE_MEMORY_S = const(2)
_DRIFT_MEMORY_S = const(20)
_RESTING = const(2 * GYR_PER_DPS)
_MOST_DRIFT = const(40 * GYR_PER_DPS << _FINE_BITS)

# The state. It opens with each segment's last angular rate and its view of the knee's acceleration.
_RATE = const(0)
_X = const(1)
_Y = const(2)
_SEGMENT_SIZE = const(3)
_ANGLE = const(6)
_WEIGHT = const(7)  # of the views that the angle rests on; 0 while there is no angle
_DRIFT = const(8)  # what is left of the gyroscopes' bias
_RUNNING = const(9)
_RATE_HZ = const(10)
_NEXT = const(11)
_END = const(12)
_DELAYED = const(13)


class Posture:
    """Writes KNEE_NOW and POSTURE_KNEE. Lying on one side, it has only the gyroscopes to follow."""

    def __init__(self, spec: dict, wearer: dict) -> None:
        line = [UNKNOWN] * (spec["delay_samples"] + 1)
        self._state = ints([0] * _RATE_HZ + [spec["rate_hz"], _DELAYED, _DELAYED + len(line)] + line)

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        s = ptr32(self._state)
        angle = UNKNOWN
        if frame[FLAGS] & (THIGH_MISSING | SHANK_MISSING | UNCALIBRATED | GAP):
            s[_RUNNING] = 0
            s[_WEIGHT] = 0
        else:
            turned = s[_RATE] - s[_SEGMENT_SIZE + _RATE]
            at = 0
            source = BODY + THIGH
            side = 1  # the knee is below the thigh's sensor and above the shank's, by 0.2 m
            while side >= -1:
                rate = frame[source + GYR + 2]
                x = frame[source + ACC]
                y = frame[source + ACC + 1] + side * ((rate >> 2) * (rate >> 2) * 13 >> 14)
                if s[_RUNNING]:
                    x += side * ((rate - s[at + _RATE]) * s[_RATE_HZ] * 3 >> 6) + s[at + _X]
                    x >>= 1
                    y = (y + s[at + _Y]) >> 1
                s[at + _RATE] = rate
                s[at + _X] = x
                s[at + _Y] = y
                at += _SEGMENT_SIZE
                source += SHANK
                side -= 2
            s[_RUNNING] = 1
            turned += s[_RATE] - s[_SEGMENT_SIZE + _RATE]
            # The smoothed views lag by a sample, so they correct the angle before it moves on.
            if self._correct() or turned > 2 * _RESTING or turned < -2 * _RESTING:
                turned = (turned << (_FINE_BITS - 1)) - s[_DRIFT]
                angle = s[_ANGLE] + turned * (ANGLE_PER_DEG // 4) // (s[_RATE_HZ] * (GYR_PER_DPS // 4))
                s[_ANGLE] = _LOWEST if angle < _LOWEST else _HIGHEST if angle > _HIGHEST else angle
            angle = s[_ANGLE] >> _FINE_BITS if s[_WEIGHT] else UNKNOWN

        frame[KNEE_NOW] = ABSENT if angle == UNKNOWN else angle
        at = s[_NEXT]
        s[at] = angle
        at = at + 1 if at + 1 < s[_END] else _DELAYED
        s[_NEXT] = at
        frame[POSTURE_KNEE] = s[at]

    @micropython.viper
    def _correct(self) -> bool:
        """Move the angle towards that between the two views. False if they say nothing."""
        s = ptr32(self._state)
        thigh_x = s[_X]
        thigh_y = s[_Y]
        shank_x = s[_SEGMENT_SIZE + _X]
        shank_y = s[_SEGMENT_SIZE + _Y]
        if (thigh_x + 16384 | thigh_y + 16384 | shank_x + 16384 | shank_y + 16384) >> 15:
            return False  # an impact beyond 8 g
        cosine = (thigh_x * shank_x + thigh_y * shank_y) >> 10
        sine = (thigh_x * shank_y - thigh_y * shank_x) >> 10
        along = cosine if cosine > 0 else 0 - cosine
        across = sine if sine > 0 else 0 - sine
        longer = along if along > across else across
        shorter = along + across - longer
        weight = (longer + (shorter * 3 >> 3)) >> 4
        if weight < _LEAST_WEIGHT:
            return False
        if weight > _FULL_WEIGHT:
            weight = _FULL_WEIGHT

        # The arctangent, within 0.1 degrees, by 45 t + t (1 - t) (14.02 + 3.80 t).
        t = (shorter << 11) // longer
        seen = t * (4500 + ((2048 - t) * (1402 + (380 * t >> 11)) >> 11)) >> 11
        if across > along:
            seen = _HALF_TURN // 2 - seen
        if cosine < 0:
            seen = _HALF_TURN - seen
        if sine < 0:
            seen = 0 - seen
        error = (seen - (s[_ANGLE] >> _FINE_BITS) + _HALF_TURN) % (2 * _HALF_TURN) - _HALF_TURN

        # A plain mean at first, so that a start in mid-walk settles quickly; then one that forgets.
        total = s[_WEIGHT] + weight
        most = _FULL_WEIGHT * KNEE_MEMORY_S * s[_RATE_HZ]
        change = (error * weight << _FINE_BITS) // (total if total < most else most)
        s[_ANGLE] += change
        if total < most:
            s[_WEIGHT] = total
        else:
            per_count = ANGLE_PER_DEG * _DRIFT_MEMORY_S // GYR_PER_DPS
            drift = s[_DRIFT] - (change + per_count // 2) // per_count
            if drift < _MOST_DRIFT and drift > -_MOST_DRIFT:
                s[_DRIFT] = drift
        return True
