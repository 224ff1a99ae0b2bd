"""Following one chip's clock, and interpolating its samples at the board's instants.

Positions count the chip's samples: the older of the two that are held is at 0, the newer at 1, and
those in the FIFO follow. Each look at the FIFO's level says where the wanted instant should lie, and
a second-order loop steers position and rate towards that, so no error builds up.
"""

from ..compat import const, ints, micropython, ptr8, ptr32
from ..frame import GYR

# What `advance` and `write` return in place of a count or of health.
EARLY = const(-1)  # there are not yet two samples around the instant
STARVED = const(-2)
# Bits of health.
IS_SATURATED = const(1)
IS_FROZEN = const(2)
IS_PINNED = const(4)
# An offset for `push`: the chip gave no valid value, so the last one stands.
HOLD = const(-1)
GAIN_ONE = const(1 << 14)

_BITS = const(20)
_ONE = const(1 << _BITS)
_LOCKING_SAMPLES = const(256)
_RAIL = const(32764)
_FROZEN_AFTER = const(20)
_PINNED_AFTER = const(100)
_JOLT = const(100)  # 0.05 g between two samples: a leg that does this also turns

# The state.
_NEWER = const(0)
_OLDER = const(6)
_POSITION = const(12)
_STEP = const(13)
_AGE = const(14)
_VALID = const(15)
_SAME_ACC = const(16)
_SAME_GYR = const(17)
_AT_RAIL = const(18)
_RAILS = const(19)  # one bit for each of the two samples
_EMPTY_LOOKS = const(20)
_PERIOD_US = const(21)
_HIGH_BYTE = const(22)
_GAINS = const(23)


class Resampler:
    """The gains turn the chip's counts into the frame's units, in steps of 1 / GAIN_ONE."""

    def __init__(
        self, rate_hz: float, chip_rate_hz: float, gains: "tuple[int, int]", is_big_endian: bool
    ) -> None:
        self.chip_period_us = round(1_000_000 / chip_rate_hz)
        self._nominal_step = round(_ONE * chip_rate_hz / rate_hz)
        self._state = ints(
            [0] * _PERIOD_US + [round(1_000_000 / rate_hz), 0 if is_big_endian else 1] + list(gains)
        )

    def restart(self, keeps_rate: bool) -> None:
        for at in range(_AGE, _PERIOD_US):
            self._state[at] = 0
        if not keeps_rate:
            self._state[_STEP] = self._nominal_step

    @micropython.viper
    def advance(self, level: int, lag_us: int) -> int:
        """Move on to the instant `lag_us` before the FIFO had `level` samples. Returns how many to push."""
        s = ptr32(self._state)
        lag = ((lag_us << 8) // s[_PERIOD_US]) * (s[_STEP] >> 8)
        position = (level << _BITS) + (_ONE + _ONE // 2) - lag
        age = s[_AGE]
        if age > 0:
            predicted = s[_POSITION] + s[_STEP]
            # A late look at the clock must not throw the loop.
            error = position - predicted
            error = _ONE if error > _ONE else error if error > -_ONE else -_ONE
            shift = 4 if age < _LOCKING_SAMPLES else 6
            position = predicted + (error >> shift)
            s[_STEP] += error >> (shift + shift + 2)
        elif position < 2 * _ONE:
            s[_EMPTY_LOOKS] += 1 if level == 0 else 0
            return STARVED if s[_EMPTY_LOOKS] > _FROZEN_AFTER else EARLY
        if age < _LOCKING_SAMPLES:
            s[_AGE] = age + 1
        count = position >> _BITS
        if count > level:
            count = level
        s[_POSITION] = position = position - (count << _BITS)
        return count if position < 2 * _ONE else STARVED

    @micropython.viper
    def push(self, data: ptr8, acc_at: int, gyr_at: int) -> int:
        """Take the chip's next sample from these offsets of `data`, and return its health."""
        s = ptr32(self._state)
        channel = 0
        at = acc_at
        high = s[_HIGH_BYTE]
        gain = s[_GAINS]
        rail = change = acc_change = 0
        while channel < _OLDER:
            if channel == GYR:
                at = gyr_at
                gain = s[_GAINS + 1]
                acc_change = change
                change = 0
            s[_OLDER + channel] = value = s[channel]
            if at != HOLD:
                counts = ((data[at + high] << 8 | data[at + 1 - high]) ^ 0x8000) - 0x8000
                at += 2
                scaled = (counts * gain + GAIN_ONE // 2) >> 14
                if counts >= _RAIL or counts <= -_RAIL or scaled >= _RAIL or scaled <= -_RAIL:
                    rail = IS_SATURATED
                    scaled = _RAIL if scaled > _RAIL else scaled if scaled > -_RAIL else -_RAIL
                s[channel] = scaled
                change += scaled - value if scaled > value else value - scaled
            channel += 1

        if s[_VALID] < 2:
            s[_VALID] = 0 if acc_at == HOLD or gyr_at == HOLD else s[_VALID] + 1
        s[_RAILS] = (s[_RAILS] << 1 | rail) & 3
        s[_AT_RAIL] = (s[_AT_RAIL] + 1) * rail
        # Noise always moves a working accelerometer, but a gyroscope at rest can read the same for long.
        s[_SAME_ACC] = 0 if acc_change else s[_SAME_ACC] + 1
        if change:
            s[_SAME_GYR] = 0
        elif acc_change > _JOLT or gyr_at == HOLD:
            s[_SAME_GYR] += 1
        if s[_SAME_ACC] > _FROZEN_AFTER or s[_SAME_GYR] > _FROZEN_AFTER:
            return IS_FROZEN
        return IS_PINNED if s[_AT_RAIL] > _PINNED_AFTER else 0

    @micropython.viper
    def write(self, frame: ptr32, at: int) -> int:
        """Interpolate six values into the frame, and return their health."""
        s = ptr32(self._state)
        channel = 0
        weight = s[_POSITION] >> (_BITS - 12)
        if s[_VALID] < 2:
            return EARLY
        if weight > 1 << 12:
            weight = 1 << 12
        while channel < _OLDER:
            older = s[_OLDER + channel]
            frame[at + channel] = older + (((s[_NEWER + channel] - older) * weight + (1 << 11)) >> 12)
            channel += 1
        return IS_SATURATED if s[_RAILS] else 0
