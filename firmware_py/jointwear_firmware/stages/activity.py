"""Recognising the activity: when the classifier runs, and the decision from its scores."""

from ..compat import TYPE_CHECKING, const, ints, micropython, ptr32
from ..frame import (
    ACTIVITY,
    ACTIVITY_FEATURES,
    CLASSIFY,
    FLAGS,
    MAX_OUTPUTS,
    MODELLED,
    SCORES,
    SHANK_MISSING,
    UNCALIBRATED,
    UNTRAINED,
)
from ..names import ACTIVITIES
from .features import Features

if TYPE_CHECKING:
    from typing import Any

# The state: a running mean of each class's score, then these.
_CHOICE = const(12)
_LED = const(13)  # runs of the classifier for which the choice has been behind
_CLASSES = const(14)
_SMOOTHING_BITS = const(15)
_MARGIN = const(16)
_RAISES = const(17)  # the flags of each of ACTIVITIES
_WAITS = const(29)  # the runs that each class waits; just before them, those before the first choice


class ActivityFeatures:
    """Makes the classifier's inputs at its own, lower rate, and marks those samples."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        self._make = Features(spec["classifier"]["features"], ACTIVITY_FEATURES).step
        self._step_hz = spec["classifier"]["rate_hz"]
        self._rate_hz = spec["rate_hz"]
        self._phase = 0

    def step(self, frame: ptr32) -> None:
        self._phase -= self._step_hz
        frame[CLASSIFY] = 1 if self._phase < 0 else 0
        if self._phase < 0:
            self._phase += self._rate_hz
            self._make(frame)


class Activity:
    """Follows the best smoothed score once it has led by a margin for a while, so that labels are steady."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        classifier = spec["classifier"]
        state = [0] * MAX_OUTPUTS
        state += [-1, 0, classifier.get("classes", 9), classifier["smoothing_bits"], classifier["margin"]]
        for name in ACTIVITIES:
            flags = 0 if name in (spec["activities"] or ACTIVITIES) else UNTRAINED
            state.append(flags | MODELLED if name in spec.get("modelled", ()) else flags)
        self._state = ints(state + classifier.get("waits", [0] * MAX_OUTPUTS))

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        state = ptr32(self._state)
        choice = state[_CHOICE]
        led = state[_LED]
        if frame[FLAGS] & (SHANK_MISSING | UNCALIBRATED):
            choice = -1
            led = 0
        elif frame[CLASSIFY]:
            bits = state[_SMOOTHING_BITS] if choice >= 0 else 0
            best = 0
            for index in range(state[_CLASSES]):
                state[index] += (frame[SCORES + index] - state[index]) >> bits
                if state[index] > state[best]:
                    best = index
            led = led + 1 if choice < 0 or state[best] > state[choice] + state[_MARGIN] else 0
            if led > state[_WAITS + (best if choice >= 0 else -1)]:
                choice = best
                led = 0
        state[_CHOICE] = choice
        state[_LED] = led
        frame[ACTIVITY] = choice
        if choice >= 0:
            frame[FLAGS] |= state[_RAISES + choice]
