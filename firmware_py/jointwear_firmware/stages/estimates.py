"""Deciding which of the network's outputs may be given as estimates."""

from ..compat import TYPE_CHECKING, const, ints, micropython, ptr32
from ..frame import (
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
from ..names import ESTIMATE_NAMES

if TYPE_CHECKING:
    from typing import Any

_SETTLE_MS = const(300)
# The state: where each estimate comes from (0 if the bundle lacks it), then these.
_DISTURBANCES = const(11)
_SETTLE_SAMPLES = const(12)
_WAIT = const(13)
_HOLD_SAMPLES = const(14)
_HOLD = const(15)


class Estimates:
    """Withholds what the network cannot know. The knee angle falls back on gyroscopes and gravity."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        outputs = spec["outputs"]
        places = [NETWORK + outputs.index(name) if name in outputs else 0 for name in ESTIMATE_NAMES]
        hold_samples = spec["rate_hz"] * _SETTLE_MS // 1000
        settle_samples = spec["delay_samples"] + hold_samples
        disturbances = spec["needs"] | GAP | UNCALIBRATED
        self._state = ints(places + [disturbances, settle_samples, settle_samples, hold_samples, 0])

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
        # A jump or a shuffle can pass for walking for a moment, and the network's knee is then far off.
        if withheld & UNTRAINED:
            state[_HOLD] = state[_HOLD_SAMPLES]
        elif state[_HOLD]:
            state[_HOLD] -= 1
        # Gravity's angle too can be 20 degrees out just after a start in mid-swing.
        knee = UNKNOWN if withheld & SETTLING else frame[POSTURE_KNEE]
        if knee != UNKNOWN and (state[_HOLD] or frame[ESTIMATES + KNEE_FLEXION] == UNKNOWN):
            frame[ESTIMATES + KNEE_FLEXION] = knee
