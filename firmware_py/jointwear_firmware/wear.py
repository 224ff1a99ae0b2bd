"""The standalone job: from the sensors, through the engine, to the log and the vibration pin."""

from .compat import TYPE_CHECKING, const, ticks_diff, ticks_us
from .errors import DeviceError
from .frame import EVENTS, GAP, INSOLE_MISSING, STATUS, VIBRATE
from .log import FOLDER, Log
from .pages import CAUSES_SHIFT, FIRMWARE_ERROR, WATCHDOG_RESET, Page
from .sensors import open_rig as open_board_rig

if TYPE_CHECKING:
    from typing import Any

    from .server import Server

# While catching up after a flash write, the host still gets its turn.
_SAMPLES_A_STEP = const(10)


class Wear:
    """Allocates nothing while it measures, except to store a new mounting calibration."""

    def __init__(self, server: "Server", open_rig: "Any") -> None:
        self._store = store = server.store
        self._wearer = wearer = store.read("wearer")
        if not wearer:
            raise DeviceError("the device does not know its wearer. Run `jointwear flash --wearer FILE`.")
        self.engine = engine = server.engine(wearer)
        if engine.spec["kind"] != "stream":
            raise DeviceError("a published method's bundle only replays. Flash one from `jointwear train`.")
        self._rate_hz = round(engine.spec["rate_hz"])
        self._revision = engine.mounting.revision
        self._recorder: Any = None
        self._samples = self._seconds = self._step_us_max = self._write_us_max = self._vibrating = 0
        page = Page(wearer["side"] == "left", bytes.fromhex(server.slots.state["active"]["digest"][:8]))
        self._rig = rig = open_rig(store, self._rate_hz)
        try:
            unfitted = rig.absent | (0 if wearer.get("mass_kg") else INSOLE_MISSING)
            self._log = Log(store.path(FOLDER), page, self._rate_hz, unfitted)
        except BaseException:
            rig.close()
            raise
        if rig.watchdog.has_fired:
            self._log.flags |= WATCHDOG_RESET

    def step(self) -> int:
        """Work off the samples that are due, and return the milliseconds until the next."""
        try:
            return self._work()
        except Exception:
            self._log.note(FIRMWARE_ERROR)
            raise

    def record(self, seconds: int) -> None:
        """Also keep the raw samples of the next seconds."""
        from .recorder import Recorder

        if self._recorder:
            raise DeviceError("the device is already recording. Wait, or end it with `jointwear pull`.")
        settings = {name: self._wearer.get(name) for name in ("axes", "mass_kg", "height_m")}
        settings["rate_hz"] = self._rate_hz
        self._recorder = Recorder(self._store.path(FOLDER), self._log, seconds, settings)

    def status(self) -> "dict[str, Any]":
        log = self._log
        status = {
            "samples": self._seconds * self._rate_hz + self._samples,
            "strides": log.strides,
            "step_us_max": self._step_us_max,
            "write_us_max": self._write_us_max,
            "log_room_bytes": max(0, log.room_bytes),
            "log_full": log.is_full,
            "unlogged_s": log.unlogged_s,
            "recording_left_s": self._recorder.samples_left / self._rate_hz if self._recorder else 0,
        }
        status.update(self._rig.status())
        return status

    def stop(self) -> None:
        try:
            self._rig.close()
        finally:
            self._log.close()
            self._stop_recording()

    def _work(self) -> int:
        rig, engine, log = self._rig, self.engine, self._log
        frame = engine.frame
        for _ in range(_SAMPLES_A_STEP):
            started_us = ticks_us()
            if not rig.read(frame):
                return rig.wait_ms()
            engine.step()
            if frame[EVENTS] & VIBRATE != self._vibrating:
                self._vibrating ^= VIBRATE
                rig.vibrate(self._vibrating != 0)
            computed_us = ticks_us()
            if frame[STATUS] != rig.absent:
                self._note_fault(frame[STATUS])
            log.add(frame)
            if self._recorder:
                self._recorder.add(frame)
                if not self._recorder.samples_left:
                    self._stop_recording()
            self._samples += 1
            if self._samples == self._rate_hz:
                self._each_second()
            self._step_us_max = max(self._step_us_max, ticks_diff(computed_us, started_us))
            self._write_us_max = max(self._write_us_max, ticks_diff(ticks_us(), computed_us))
        return 0

    def _note_fault(self, status: int) -> None:
        if status & GAP:
            self._log.skip(self._rig.gap_ms)
        self._log.flags |= self._rig.causes() << CAUSES_SHIFT

    def _each_second(self) -> None:
        self._samples = 0
        self._seconds += 1
        self._rig.causes()  # Forget those that are over, or the next fault would be blamed on them.
        mounting = self.engine.mounting
        if mounting.revision != self._revision:
            self._revision = mounting.revision
            self._wearer["calibration"] = mounting.calibration()
            self._store.write("wearer", self._wearer)

    def _stop_recording(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            recorder.close()


def start(server: "Server", open_rig: "Any" = None) -> Wear:
    """`open_rig(store, rate_hz)` gives the sensors; by default, those of a MicroPython board."""
    return Wear(server, open_rig or open_board_rig)
