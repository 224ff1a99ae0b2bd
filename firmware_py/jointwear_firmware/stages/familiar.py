"""Flagging input that is unlike the training data."""

from ..compat import TYPE_CHECKING, const, ints, micropython, ptr32
from ..frame import FLAGS, GAP, NETWORK, UNCALIBRATED, UNFAMILIAR

if TYPE_CHECKING:
    from typing import Any

_EVIDENCE = const(0)
_FLAG = const(1)
_PLACE = const(2)
_THRESHOLD = const(3)
_LARGEST_STEP = const(4)
_LIMIT = const(5)
_DISTURBANCES = const(6)


class Familiar:
    """Sums the network's own score of strangeness, so that one odd moment withholds nothing.

    The flag rises when the sum reaches its limit, and falls when the sum is back at zero.
    """

    def __init__(self, spec: "dict[str, Any]", wearer: "dict[str, Any]") -> None:
        settings = spec["familiar"] or {"output": 0, "threshold": 0, "largest_step": 0, "limit": 1}
        self._state = ints(
            [
                0,
                0,
                NETWORK + settings["output"],
                settings["threshold"],
                settings["largest_step"],
                settings["limit"],
                spec["needs"] | GAP | UNCALIBRATED,
            ]
        )

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        state = ptr32(self._state)
        excess = frame[state[_PLACE]] - state[_THRESHOLD]
        largest = state[_LARGEST_STEP]
        evidence = state[_EVIDENCE] + (
            largest if excess > largest else excess if excess > -largest else -largest
        )
        # A fault has a flag of its own, and the network's input then says nothing about the wearer.
        if evidence <= 0 or frame[FLAGS] & state[_DISTURBANCES]:
            evidence = 0
            state[_FLAG] = 0
        elif evidence >= state[_LIMIT]:
            evidence = state[_LIMIT]
            state[_FLAG] = UNFAMILIAR
        state[_EVIDENCE] = evidence
        frame[FLAGS] |= state[_FLAG]
