"""From the sensors' axes to those of a right leg's segments."""

from .compat import ints, micropython, ptr32
from .frame import BODY, FLAGS, IMU_SIZE, RAW, UNCALIBRATED


class Mounting:
    def __init__(self, spec: dict, wearer: dict) -> None:
        mirror = -1 if wearer["side"] == "left" else 1
        self._signs = ints((1, 1, mirror, mirror, mirror, 1) * 2)
        self._flags = UNCALIBRATED if wearer["axes"] == "sensor" else 0
        self.settled = not self._flags

    def calibration(self) -> "dict | None":
        return None

    @micropython.viper
    def step(self, frame: list) -> None:
        f = ptr32(frame)
        signs = ptr32(self._signs)
        for i in range(IMU_SIZE):
            value = f[RAW + i] * signs[i]
            f[BODY + i] = value if value < 32767 else 32767
        f[FLAGS] |= int(self._flags)
