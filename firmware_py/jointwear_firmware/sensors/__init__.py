"""From the chips that the wiring settings name to one sample at a time, at the model's rate."""

from ..compat import Any, const, micropython, ptr32, ticks_add, ticks_diff
from ..errors import InputError
from ..frame import GAP, INSOLE_MISSING, SHANK, SHANK_MISSING, STATUS, THIGH, THIGH_MISSING
from ..store import Store
from .sensor import CAUSE_BITS

_MIN_RATE_HZ = const(25)
_MAX_RATE_HZ = const(200)
_WATCHDOG_MS = const(8000)
_START_US = const(500_000)
_MAX_LAG_US = const(3_000_000)
_MISSING = const(THIGH_MISSING | SHANK_MISSING | INSOLE_MISSING)
# Eighths of a period by which successive samples are fetched late. A FIFO's level tells the chip's
# time only to a whole sample; seen at every phase in turn, it tells the fraction too.
_DITHER = b"\x00\x02\x04\x06\x07\x05\x03\x01"


def driver(settings: dict[str, Any]) -> Any:
    """The class for a chip. Only drivers in use are loaded."""
    return __import__("jointwear_firmware.sensors." + settings["chip"], None, None, ["Driver"]).Driver


def open_rig(store: Store, rate_hz: float, board: Any = None) -> "Rig":
    """The sensors of a device, by its stored settings."""
    wiring = store.read("wiring")
    if board is None:
        from ..board import Board

        board = Board(wiring)
    rig = Rig(wiring, board, rate_hz, store.read("insole"))
    if rig.watchdog.has_fired:
        store.record_fault("the watchdog restarted the device.")
    return rig


class Rig:
    """All of a device's sensors, on the board's clock.

    A sample describes an instant one and a half periods ago or more, so that every chip has measured
    on both sides of it. `absent` has the STATUS bits of sensors that are not in use.
    """

    def __init__(
        self, wiring: dict[str, Any], board: Any, rate_hz: float, calibration: dict[str, Any] | None
    ) -> None:
        if not _MIN_RATE_HZ <= rate_hz <= _MAX_RATE_HZ:
            raise InputError("the sensors run at 25 to 200 Hz, and the model at %g. Flash another." % rate_hz)
        self._board = board
        self._ticks_us = board.ticks_us
        self.vibrate = board.vibrate
        self._period_us = round(1_000_000 / rate_hz)
        self._sensors: list[Any] = []
        for place, at, missing in (("thigh", THIGH, THIGH_MISSING), ("shank", SHANK, SHANK_MISSING)):
            if wiring[place]:
                imu = driver(wiring[place])(board, wiring[place], rate_hz)
                imu.name, imu.at, imu.missing = place, at, missing
                self._sensors.append(imu)
        self._insole = None
        self._has_cells = bool(wiring["insole"])
        if calibration and calibration["cells"] == wiring["insole"]:
            self._insole = driver(wiring["insole"])(board, wiring["insole"], rate_hz)
            self._insole.calibrate(calibration)
            self._sensors.append(self._insole)
        self.absent = _MISSING - sum(sensor.missing for sensor in self._sensors)
        self._span_us = min([_MAX_LAG_US] + [sensor.span_us for sensor in self._sensors])
        self.gap_ms = self._gaps = self._turn = self._gap = self._gap_from_us = 0
        self._restart()
        self.watchdog = board.watchdog(_WATCHDOG_MS)

    def read(self, frame: Any) -> bool:
        """Put the next sample at the start of `frame`, if it is due. Call this until it returns False."""
        instant_us = self._instant_us
        lag_us = ticks_diff(self._ticks_us(), instant_us)
        if not 0 <= lag_us < self._span_us:
            self._skip()
            return False
        is_due = lag_us >= self._due_lag_us
        if self._insole:
            self._insole.poll(instant_us, is_due)
        return is_due and self._sample(frame, instant_us)

    def _sample(self, frame: Any, instant_us: int) -> bool:
        self.watchdog.feed()
        _clear(frame)
        status = self.absent
        for sensor in self._sensors:
            status |= sensor.read(frame, instant_us)
        self._instant_us = ticks_add(instant_us, self._period_us)
        self._turn = (self._turn + 1) & 7
        self._due_lag_us = (12 + _DITHER[self._turn]) * self._period_us >> 3

        if self._starting_us > 0:
            # A sensor that is still starting is not at fault, so there is no sample yet.
            if status & _MISSING != self.absent:
                self._starting_us -= self._period_us
                return False
            self._starting_us = 0
        frame[STATUS] = status | self._gap
        if self._gap:
            self.gap_ms, self._gap = max(0, ticks_diff(instant_us, self._gap_from_us)) // 1000, 0
        return True

    def wait_ms(self) -> int:
        """How long until `read` has work again."""
        now_us = self._ticks_us()
        wait_us = self._due_lag_us - ticks_diff(now_us, self._instant_us)
        if self._insole:
            wait_us = self._insole.wait_us(now_us, wait_us)
        return (wait_us + 999) // 1000 if 0 < wait_us < self._span_us else 0

    def causes(self) -> int:
        """The bits, from `sensor`, of what has been wrong since the last call."""
        causes = 0
        for sensor in self._sensors:
            causes |= sensor.causes
            sensor.causes = sensor.problem & CAUSE_BITS
        return causes

    def status(self) -> dict[str, Any]:
        from . import health

        return health.status(self._sensors, self._has_cells, self._gaps)

    def close(self) -> None:
        self.watchdog.stop()
        self._board.close()

    def _restart(self) -> None:
        self._due_lag_us = 12 * self._period_us >> 3
        self._instant_us = ticks_add(self._ticks_us(), -self._due_lag_us)
        self._starting_us = _START_US
        for sensor in self._sensors:
            sensor.restart()

    def _skip(self) -> None:
        """More time has passed than the FIFOs hold."""
        if not self._gap:
            self._gap, self._gap_from_us = GAP, self._instant_us
            self._gaps += 1
        self._restart()


@micropython.viper
def _clear(frame: ptr32) -> None:
    at = 0
    while at < STATUS:
        frame[at] = 0
        at += 1
