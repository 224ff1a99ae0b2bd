"""Recognising the activity: when the classifier runs, and the decision from its scores."""

from ..compat import TYPE_CHECKING, const, ints, micropython, ptr32
from ..frame import (
    ACTIVITY,
    ACTIVITY_FEATURES,
    CLASSIFY,
    FLAGS,
    SCORES,
    SHANK_MISSING,
    UNCALIBRATED,
    UNTRAINED,
)
from ..names import ACTIVITIES
from .features import Features

if TYPE_CHECKING:
    from typing import Any

_CLASSES = const(9)
# The state: a running mean of each class's score, then these.
_CHOICE = const(9)
_TRAINED = const(10)
_SMOOTHING_BITS = const(11)
_MARGIN = const(12)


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
    """Follows the best smoothed score once it leads by a margin, so that one odd step changes nothing."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        trained = sum(1 << ACTIVITIES.index(name) for name in spec["activities"] or ACTIVITIES)
        classifier = spec["classifier"]
        self._state = ints([0] * _CLASSES + [-1, trained, classifier["smoothing_bits"], classifier["margin"]])

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        state = ptr32(self._state)
        choice = state[_CHOICE]
        if frame[FLAGS] & (SHANK_MISSING | UNCALIBRATED):
            choice = -1
        elif frame[CLASSIFY]:
            bits = state[_SMOOTHING_BITS] if choice >= 0 else 0
            best = 0
            for index in range(_CLASSES):
                state[index] += (frame[SCORES + index] - state[index]) >> bits
                if state[index] > state[best]:
                    best = index
            if choice < 0 or state[best] > state[choice] + state[_MARGIN]:
                choice = best
        state[_CHOICE] = choice
        frame[ACTIVITY] = choice
        if choice >= 0 and not (state[_TRAINED] >> choice) & 1:
            frame[FLAGS] |= UNTRAINED
