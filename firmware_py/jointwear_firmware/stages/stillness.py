"""Noticing that the leg is still, and learning the gyroscopes' bias while it is."""

from ..compat import const, ints, ptr32
from ..frame import ACC_PER_G, GYR, GYR_PER_DPS, IMU_SIZE, RAW, SHANK

WATCH_HZ = const(25)  # mounting needs no more than this of the samples
_WINDOW = const(20)
LONGEST_EPISODE = const(8)  # windows
# How far a still sensor strays from its first reading of a window. Any bias passes this test.
_ACC_SPREAD = const(ACC_PER_G // 11)
_GYR_SPREAD = const(12 * GYR_PER_DPS)
_MOST_BIAS = const(25 * GYR_PER_DPS)
_BIAS_WINDOWS = const(16)
_BIAS_STEP = const(2 * GYR_PER_DPS * _WINDOW)


class Stillness:
    """`episode` holds the sums of the latest rest's readings, and `windows` its length so far."""

    def __init__(self) -> None:
        self._first = ints(IMU_SIZE)
        self._bias_sums = ints(IMU_SIZE)
        self._bias_windows = [0, 0]
        self._sums = ints(IMU_SIZE)
        self.episode = ints(IMU_SIZE)
        self.bias = ints(IMU_SIZE)  # laid out as a sample; 0 for the accelerometers
        self.restart()

    def restart(self) -> None:
        self._count = self.windows = 0

    def add(self, frame: ptr32) -> bool:
        """True when this sample completes a still window."""
        first, sums, count = self._first, self._sums, self._count
        for i in range(IMU_SIZE):
            if not count:
                first[i] = sums[i] = frame[RAW + i]
            elif abs(frame[RAW + i] - first[i]) > (_ACC_SPREAD if i % SHANK < GYR else _GYR_SPREAD):
                self.restart()
                return False
            else:
                sums[i] += frame[RAW + i]
        self._count = (count + 1) % _WINDOW
        return not self._count

    def learn(self, sensors: int) -> bool:
        """Take a still window of `sensors` (a bit each). False if it was a steady turn, not rest."""
        sums = self._sums
        for i in range(GYR, SHANK):
            if abs(sums[i]) > _MOST_BIAS * _WINDOW or abs(sums[SHANK + i]) > _MOST_BIAS * _WINDOW:
                self.windows = 0
                return False
        if self.windows < LONGEST_EPISODE:
            for i in range(IMU_SIZE):
                self.episode[i] = self.episode[i] + sums[i] if self.windows else sums[i]
        if self.windows <= LONGEST_EPISODE:
            self.windows += 1
        for sensor in range(2):
            if sensors >> sensor & 1:
                count = self._bias_windows[sensor] = min(self._bias_windows[sensor] + 1, _BIAS_WINDOWS)
                for i in range(sensor * SHANK + GYR, sensor * SHANK + SHANK):
                    change = sums[i] - self._bias_sums[i]
                    if count > 2:  # a vehicle's gentle turn must not undo what is known
                        change = max(-_BIAS_STEP, min(change, _BIAS_STEP))
                    self._bias_sums[i] += (change + count // 2) // count
                    self.bias[i] = (self._bias_sums[i] + _WINDOW // 2) // _WINDOW
        return True
