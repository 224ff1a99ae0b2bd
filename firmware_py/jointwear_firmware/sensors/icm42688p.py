"""TDK's ICM-42688-P, at 16 g and 2000 deg/s."""

from ..compat import Any, const
from ..frame import GYR_PER_DPS
from .imu import ALL, EXPECT, Imu
from .resampler import GAIN_ONE, HOLD, Resampler

_DEVICE_CONFIG = const(0x11)
_FIFO_CONFIG = const(0x16)
_INT_STATUS = const(0x2D)
_FIFO_COUNT = const(0x2E)
_FIFO_DATA = const(0x30)
_SIGNAL_PATH_RESET = const(0x4B)
_INTF_CONFIG1 = const(0x4D)
_PWR_MGMT0 = const(0x4E)
_GYRO_CONFIG0 = const(0x4F)
_ACCEL_CONFIG0 = const(0x50)
_FIFO_CONFIG1 = const(0x5F)
_WHO_AM_I = const(0x75)

_PACKET_BYTES = const(16)
_ACC_AT = const(1)
_GYR_AT = const(7)
_CAPACITY = const(2048 // _PACKET_BYTES)
_GYR_GAIN = const(GAIN_ONE * GYR_PER_DPS * 10 // 164)  # 16.4 counts a deg/s


class Driver(Imu):
    flush_steps = 1

    def __init__(self, board: Any, settings: dict[str, Any], rate_hz: float) -> None:
        code = 7 if rate_hz > 100 else 8 if rate_hz > 50 else 9  # 200, 100 or 50 Hz
        chip_rate_hz = 200 >> (code - 7)
        super().__init__(
            board, settings, Resampler(rate_hz, chip_rate_hz, (GAIN_ONE, _GYR_GAIN), True), _CAPACITY
        )
        self.setup = bytes((
            # Register, mask, value, wait_ms.
            _WHO_AM_I, ALL, 0x47, EXPECT,
            _DEVICE_CONFIG, ALL, 0x01, 2,  # reset
            _INT_STATUS, 0x10, 0x10, EXPECT,  # the reset is done
            _INTF_CONFIG1, 0xC0, 0x40, 0,  # no auto-range: it freezes the gyroscope near 100 deg/s
            _GYRO_CONFIG0, ALL, code, 0,  # rate; the range bits at 0 are 2000 deg/s
            _ACCEL_CONFIG0, ALL, code, 0,  # rate; the range bits at 0 are 16 g
            _FIFO_CONFIG1, ALL, 0x07, 0,  # accelerometer, gyroscope and temperature
            _PWR_MGMT0, ALL, 0x0F, 60,  # both in low-noise mode; the gyroscope has to start
            _PWR_MGMT0, ALL, 0x0F, EXPECT,
            _FIFO_CONFIG, ALL, 0x40, 0,  # stream mode
            _SIGNAL_PATH_RESET, ALL, 0x02, 0,  # empty the FIFO
        ))  # fmt: skip
        self._packet = bytearray(_PACKET_BYTES)

    def level(self) -> int:
        """The first count after a reset is a false 0, which only puts the start off by a sample."""
        count = self._pair
        self._i2c.readfrom_mem_into(self._address, _FIFO_COUNT, count)
        return (count[0] << 8 | count[1]) // _PACKET_BYTES

    def pop(self) -> int:
        packet = self._packet
        self._i2c.readfrom_mem_into(self._address, _FIFO_DATA, packet)
        if packet[0] & 0xF0 != 0x60:  # the header of a 16-byte packet with both sensors
            return -1
        # -32768 stands for no valid sample.
        acc_at = HOLD if packet[_ACC_AT] == 0x80 and packet[_ACC_AT + 1] == 0 else _ACC_AT
        gyr_at = HOLD if packet[_GYR_AT] == 0x80 and packet[_GYR_AT + 1] == 0 else _GYR_AT
        return self.resampler.push(packet, acc_at, gyr_at)
