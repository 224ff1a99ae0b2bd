"""Sums over a stretch of movement, in the sensors' own axes, from which any mounting can be tried."""

from ...compat import const, ints, micropython, ptr32
from ...frame import ACC, GYR, GYR_PER_DPS, RAW, SHANK
from .vectors import vector

BLOCK = const(250)  # samples; the sums of so many fit in 30 bits
_FASTEST_DPS = const(511)
_MOVING_DPS = const(25)
SKEW_BITS = const(8)

# Rows of three sums. With w and v the two sensors' angular rates, and w' and v' their recent past:
POWER = const(0)  # three rows of w w, then three of v v
TOGETHER = const(6)  # three rows of w v
LEAD = const(9)  # three rows of w' v - w v'
SKEW = const(12)  # w |w|^2, then v |v|^2
GRAVITY = const(14)  # each sensor's acceleration
_ROWS = const(16)

# The state: the sums, then these.
_NOW = const(48)
_PAST = const(54)
_SPEED = const(60)
_SIZE = const(62)


class Movement:
    def __init__(self) -> None:
        self._state = ints(_SIZE)
        self.count = 0
        self.means = [vector() for _ in range(_ROWS)]

    def clear(self) -> None:
        self.count = 0
        for i in range(_NOW):
            self._state[i] = 0

    def take_means(self) -> None:
        """Fill `means`, which then stay as they are while more samples are added."""
        state = self._state
        count = self.count
        at = 0
        for row in self.means:
            row[0] = state[at] // count
            row[1] = state[at + 1] // count
            row[2] = state[at + 2] // count
            at += 3

    @micropython.viper
    def add(self, frame: ptr32, bias: ptr32) -> None:
        """Count a sample if the leg moves. Rates are smoothed first, against the wobble of soft tissue."""
        s = ptr32(self._state)
        s[_SPEED] = 0
        s[_SPEED + 1] = 0
        for i in range(6):
            at = GYR + i if i < 3 else SHANK + GYR - 3 + i
            rate = (s[_NOW + i] * GYR_PER_DPS + frame[RAW + at] - bias[at] + GYR_PER_DPS) >> 5
            rate = _FASTEST_DPS if rate > _FASTEST_DPS else -_FASTEST_DPS if rate < -_FASTEST_DPS else rate
            s[_NOW + i] = rate
            s[_PAST + i] += (rate - s[_PAST + i] + 2) >> 2
            s[_SPEED + i // 3] += rate * rate
        count = int(self.count)
        if count == BLOCK or s[_SPEED] + s[_SPEED + 1] < _MOVING_DPS * _MOVING_DPS:
            return
        self.count = count + 1
        at = 0
        for i in range(3):
            w = s[_NOW + i]
            v = s[_NOW + 3 + i]
            s[3 * SKEW + i] += w * (s[_SPEED] >> SKEW_BITS)
            s[3 * SKEW + 3 + i] += v * (s[_SPEED + 1] >> SKEW_BITS)
            s[3 * GRAVITY + i] += frame[RAW + ACC + i]
            s[3 * GRAVITY + 3 + i] += frame[RAW + SHANK + ACC + i]
            for j in range(_NOW, _NOW + 3):
                other = s[j + 3]
                s[3 * POWER + at] += w * s[j]
                s[3 * POWER + 9 + at] += v * other
                s[3 * TOGETHER + at] += w * other
                s[3 * LEAD + at] += s[_PAST + i] * other - w * s[j + (_PAST - _NOW + 3)]
                at += 1
