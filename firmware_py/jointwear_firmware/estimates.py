"""Deciding which of the network's outputs may be given as estimates."""

from .compat import TYPE_CHECKING, const, ints, micropython, ptr32
from .frame import (
    ESTIMATE_SIZE,
    ESTIMATES,
    FLAGS,
    GAP,
    KNEE_FLEXION,
    NETWORK,
    POSTURE_KNEE,
    SETTLING,
    UNCALIBRATED,
    UNFAMILIAR,
    UNKNOWN,
    UNTRAINED,
)
from .names import ESTIMATE_NAMES

if TYPE_CHECKING:
    from typing import Any

_SETTLE_MS = const(300)
# The state: where each estimate comes from (0 if the bundle lacks it), then these.
_DISTURBANCES = const(11)
_SETTLE_SAMPLES = const(12)
_WAIT = const(13)


class Estimates:
    """Withholds what the network cannot know. The knee angle then comes from gyroscopes and gravity."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        outputs = spec["outputs"]
        places = [NETWORK + outputs.index(name) if name in outputs else 0 for name in ESTIMATE_NAMES]
        settle_samples = spec["delay_samples"] + spec["rate_hz"] * _SETTLE_MS // 1000
        self._state = ints(places + [spec["needs"] | GAP | UNCALIBRATED, settle_samples, settle_samples])

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        state = ptr32(self._state)
        if frame[FLAGS] & state[_DISTURBANCES]:
            state[_WAIT] = state[_SETTLE_SAMPLES]
        if state[_WAIT]:
            state[_WAIT] -= 1
            frame[FLAGS] |= SETTLING
        withheld = frame[FLAGS] & (SETTLING | UNFAMILIAR | UNTRAINED)
        for index in range(ESTIMATE_SIZE):
            place = state[index]
            frame[ESTIMATES + index] = frame[place] if place and not withheld else UNKNOWN
        if frame[ESTIMATES + KNEE_FLEXION] == UNKNOWN:
            frame[ESTIMATES + KNEE_FLEXION] = frame[POSTURE_KNEE]
