"""What every sensor has: a place on a bus, and a state of health."""

from ..compat import Any, const

RETRY_US = const(250_000)

# Problems. The low four bits are the cause, which the log stores; `health` has the words.
NO_ANSWER = const(1)
STUCK_BUS = const(2)
FROZEN = const(4)
BAD_DATA = const(8)
CAUSE_BITS = const(15)
STARTING = const(0x10)
STALLED = const(0x10 | FROZEN)
PINNED = const(0x20 | FROZEN)
NUMB = const(0x30 | FROZEN)
OVERFLOW = const(0x10 | BAD_DATA)
WRONG_IDENTITY = const(0x20 | BAD_DATA)
WRONG_SETTING = const(0x30 | BAD_DATA)


class Sensor:
    """`problem` is 0 while all is well, and `faults` counts how often that has stopped being so."""

    def __init__(self, board: Any, settings: dict[str, Any]) -> None:
        self._board = board
        self.settings = settings
        self._ticks_us = board.ticks_us
        self._address = settings.get("address")
        self.problem = STARTING
        self.faults = self.causes = 0

    def note(self, problem: int) -> None:
        if problem == NO_ANSWER and self._board.is_held(self.settings["bus"]):
            problem = STUCK_BUS
        if not self.problem & CAUSE_BITS:
            self.faults += 1
        self.problem = problem
        self.causes |= problem & CAUSE_BITS
