"""What every sensor has: a place on a bus, and a state of health."""

from ..compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

RETRY_US = const(250_000)

# Causes of a fault, as bits. The log stores them.
NO_ANSWER = const(1)
STUCK_BUS = const(2)
FROZEN = const(4)
BAD_DATA = const(8)

_STARTING = "starting"


class Sensor:
    """`problem` is None while all is well, and `faults` counts how often that has stopped being so."""

    def __init__(self, board: "Any", settings: "dict[str, Any]") -> None:
        self._board = board
        self._settings = settings
        self._ticks_us = board.ticks_us
        self._address = settings.get("address")
        self.problem: str | None = _STARTING
        self.faults = self.cause = 0

    def note(self, cause: int, problem: str) -> None:
        if self.problem is None or self.problem is _STARTING:
            self.faults += 1
        self.cause, self.problem = cause, problem

    def note_bus_error(self) -> None:
        if self._board.is_held(self._settings["bus"]):
            self.note(STUCK_BUS, "the bus is held low")
        else:
            self.note(NO_ANSWER, "no answer")

    def describe(self) -> str:
        if self.problem is None:
            return "ok"
        where = " (%(chip)s at 0x%(address)02x on bus %(bus)d)" % self._settings if self._address else ""
        return self.problem + where
