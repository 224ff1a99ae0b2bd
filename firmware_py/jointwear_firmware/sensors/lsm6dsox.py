"""ST's LSM6DSOX, at 16 g and 2000 deg/s. It has no 100 Hz, so it runs at 104."""

from ..compat import Any, const
from ..frame import ACC_PER_G, GYR_PER_DPS
from .imu import ALL, EXPECT, Imu
from .resampler import GAIN_ONE, HOLD, Resampler

_FIFO_CTRL3 = const(0x09)
_FIFO_CTRL4 = const(0x0A)
_WHO_AM_I = const(0x0F)
_CTRL1_XL = const(0x10)
_CTRL2_G = const(0x11)
_CTRL3_C = const(0x12)
_FIFO_STATUS = const(0x3A)
_FIFO_DATA = const(0x78)

# A FIFO word opens with its tag in bits 7:3 and a counter in bits 2:1.
_GYR_TAG = const(1)
_ACC_TAG = const(2)
_TAG_COUNTER = const(0x06)
_WORD_BYTES = const(7)
_CAPACITY = const(256)
# 0.488 mg and 70 mdeg/s a count. The second is not the range over 32768.
_ACC_GAIN = const(GAIN_ONE * ACC_PER_G * 488 // 1_000_000)
_GYR_GAIN = const(GAIN_ONE * GYR_PER_DPS * 70 // 1000)


class Driver(Imu):
    flush_steps = 2

    def __init__(self, board: Any, settings: dict[str, Any], rate_hz: float) -> None:
        code, chip_rate_hz = 2, 26  # each further rate code doubles the rate
        while chip_rate_hz < rate_hz:
            code, chip_rate_hz = code + 1, 2 * chip_rate_hz
        super().__init__(
            board, settings, Resampler(rate_hz, chip_rate_hz, (_ACC_GAIN, _GYR_GAIN), False), _CAPACITY
        )
        self.setup = bytes((
            # Register, mask, value, wait_ms.
            _WHO_AM_I, ALL, 0x6C, EXPECT,
            _CTRL3_C, ALL, 0x01, 50,  # reset
            _CTRL3_C, ALL, 0x84, 50,  # reload the trim, auto-increment
            _CTRL3_C, ALL, 0x44, 0,  # block data update, auto-increment
            _CTRL1_XL, ALL, code << 4 | 0x04, 0,  # rate, 16 g
            _CTRL2_G, ALL, code << 4 | 0x0C, 100,  # rate, 2000 deg/s; the first samples are worthless
            _CTRL2_G, ALL, code << 4 | 0x0C, EXPECT,
            _FIFO_CTRL3, ALL, code << 4 | code, 0,  # batch every gyroscope and accelerometer sample
            _FIFO_CTRL4, ALL, 0x00, 0,  # bypass mode, which empties the FIFO
            _FIFO_CTRL4, ALL, 0x06, 0,  # continuous mode
        ))  # fmt: skip
        self._words = bytearray(2 * _WORD_BYTES)
        self._first_word = memoryview(self._words)[:_WORD_BYTES]
        self._carried = 0  # 1 while the second word waits for its partner

    def restart(self, wait_us: int = 0) -> None:
        super().restart(wait_us)
        self._carried = 0

    def level(self) -> int:
        count = self._pair
        self._i2c.readfrom_mem_into(self._address, _FIFO_STATUS, count)
        return ((count[0] | (count[1] & 3) << 8) + self._carried) >> 1  # 10 bits, in words; two to a sample

    def pop(self) -> int:
        words = self._words
        self._i2c.readfrom_mem_into(self._address, _FIFO_DATA, self._first_word if self._carried else words)
        # The two words of one instant have the same counter, and come in either order.
        first, second = words[0], words[_WORD_BYTES]
        if (first ^ second) & _TAG_COUNTER:
            if self._carried:
                return -1
            self._carried = 1
            return self.resampler.push(words, HOLD, HOLD)
        self._carried = 0
        if first >> 3 == _GYR_TAG and second >> 3 == _ACC_TAG:
            return self.resampler.push(words, _WORD_BYTES + 1, 1)
        if first >> 3 == _ACC_TAG and second >> 3 == _GYR_TAG:
            return self.resampler.push(words, 1, _WORD_BYTES + 1)
        return -1
