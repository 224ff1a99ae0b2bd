"""Which way is up for each segment, so that a lasting change of posture reaches the network."""

from ..compat import const, ints, micropython, ptr32
from ..frame import (
    ABSENT,
    ACC_PER_G,
    ANGLE_PER_DEG,
    BODY,
    FLAGS,
    FROM_STANDING,
    GAP,
    GYR,
    GYR_PER_DPS,
    SHANK,
    TILTS,
    UNCALIBRATED,
    VARUS,
)

TILT_MEMORY_S = const(2)
_FINE_BITS = const(8)
_MOST = const(4 * ACC_PER_G << _FINE_BITS)
_TURN_BITS = const(14)  # of radians
_RADIANS_PER_COUNT = const(
    (31416 << (2 * _TURN_BITS - 1)) // (10_000 * 180 * GYR_PER_DPS)
)  # for a sum of two

# The state. For each segment: gravity in its axes, its last angular rate, and the samples behind the first.
_RATE = const(3)
_COUNT = const(6)
_SEGMENT_SIZE = const(7)
_FELT = const(14)  # three values: what turning adds to the acceleration above the sensor
_RATE_HZ = const(17)
_WEARER = const(18)  # the frame's values from VARUS to FROM_STANDING


class Tilts:
    """Writes TILTS, gravity along each segment's x and z, and what is known of the standing pose.

    Gravity is the mean acceleration in axes that the gyroscope holds still: a plain mean at first, then one
    that forgets. It is taken 0.2 m above the sensor, where a walking leg is steadier.
    """

    def __init__(self, spec: dict, wearer: dict) -> None:
        varus_deg = wearer.get("knee_varus_deg")
        varus = ABSENT if varus_deg is None else round(varus_deg * ANGLE_PER_DEG)
        stood = (
            wearer.get("axes") == "sensor" or varus != ABSENT or wearer.get("standing_knee_deg") is not None
        )
        self._state = ints([0] * _RATE_HZ + [spec["rate_hz"], varus, 1000 * (varus != ABSENT), 1000 * stood])

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        s = ptr32(self._state)
        rate_hz = s[_RATE_HZ]
        for at in range(VARUS, FROM_STANDING + 1):
            frame[at] = s[at + (_WEARER - VARUS)]
        for segment in range(2):
            at = segment * _SEGMENT_SIZE
            source = BODY + segment * SHANK
            if frame[FLAGS] & (1 << segment | UNCALIBRATED | GAP):  # a sensor's bit is its missing flag
                s[at + _COUNT] = 0
                x = z = ABSENT
            else:
                count = s[at + _COUNT]
                x = frame[source + GYR]
                y = frame[source + GYR + 1] >> 2
                z = frame[source + GYR + 2]
                # In these units, 0.2 m is 3 / 64 on a rate's change and 13 / 2**14 on a product of quarters.
                s[_FELT] = (x >> 2) * y * 13 >> 14
                s[_FELT + 1] = 0 - (((x >> 2) * (x >> 2) + (z >> 2) * (z >> 2)) * 13 >> 14)
                s[_FELT + 2] = (z >> 2) * y * 13 >> 14
                if count:
                    s[_FELT] -= (z - s[at + _RATE + 2]) * rate_hz * 3 >> 6
                    s[_FELT + 2] += (x - s[at + _RATE]) * rate_hz * 3 >> 6
                # One axis after another, which keeps the vector's length.
                for axis in range(3):
                    rate = frame[source + GYR + axis]
                    turn = (
                        (rate + s[at + _RATE + axis]) * (_RADIANS_PER_COUNT // rate_hz) + 8192
                    ) >> _TURN_BITS
                    s[at + _RATE + axis] = rate
                    first = at + (axis + 1 if axis < 2 else 0)
                    second = at + (axis - 1 if axis else 2)
                    s[first] += (s[second] >> _FINE_BITS) * turn >> (_TURN_BITS - _FINE_BITS)
                    s[second] -= (s[first] >> _FINE_BITS) * turn >> (_TURN_BITS - _FINE_BITS)
                if count < TILT_MEMORY_S * rate_hz:
                    count += 1
                s[at + _COUNT] = count
                for axis in range(3):
                    x = s[at + axis]
                    x += (((frame[source + axis] + s[_FELT + axis]) << _FINE_BITS) - x) // count
                    s[at + axis] = _MOST if x > _MOST else -_MOST if x < -_MOST else x
                x = s[at] >> _FINE_BITS
                z = s[at + 2] >> _FINE_BITS
            frame[TILTS + 2 * segment] = x
            frame[TILTS + 2 * segment + 1] = z
