"""Cutting a stream into the strides or phases that the per-stride methods take, from the shank's gyroscope.

Hosts find a shank's heel strikes with this too. Stored bundles' test vectors and results depend on these
rules and limits, so they stay apart from those of the firmware's gait and stride stages.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from jointwear_edge.runtime.arrays import Floats
from jointwear_firmware.engines.dense import LONGEST_STRIDE_MS, SHORTEST_STRIDE_MS
from jointwear_firmware.names import ACTIVITIES

SWING_DPS = 60.0
LONGEST_TRANSFER_S = 5
GAITS = ("walk", "stairs_up", "stairs_down")
TRANSFERS = ("sit_to_stand", "stand_to_sit")
CATEGORIES = (
    *("left", "right"),
    *("walk", "stairs", *TRANSFERS),
    *("up", "down", "no_direction"),
    *("swing", "stance", "no_phase"),
)
_SHARE_OF_LAST_SWING = 0.4  # climbing stairs also turns the shank forward, more slowly, in stance
_SWING_CONFIRMED_S = 0.05
_TOE_OFF_WITHIN_S = 0.3
_STRIKE_AFTER_CROSSING_S = 0.03
_SHORTEST_PHASE_S = 0.1


@dataclass(frozen=True)
class Span:
    """Samples `start` to `end`, both included. `phase` is stride, stance, swing or no_phase."""

    start: int
    end: int
    phase: str
    activity: str


class Cutter:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._now = -1
        self._recent_dps: deque[float] = deque(maxlen=self._samples(_TOE_OFF_WITHIN_S))
        self._is_swing = False
        self._fast_samples = 0
        self._peak_dps = 0.0
        self.last_strike: int | None = None
        self._toe_off: int | None = None
        self._activity, self._activity_since = "", 0

    def _samples(self, duration_s: float) -> int:
        return max(1, round(duration_s * self._rate_hz))

    def push(self, shank_dps: float, activity_index: int) -> list[Span]:
        """Take one sample, and return the spans that it completes. An index of -1 counts as walking."""
        self._now += 1
        self._recent_dps.append(shank_dps)
        found = []
        activity = ACTIVITIES[activity_index] if 0 <= activity_index < len(ACTIVITIES) else "walk"
        if activity != self._activity:
            if self._activity in TRANSFERS:
                found += self._span(self._activity_since, self._now - 1, "no_phase", _SHORTEST_PHASE_S)
            self._activity, self._activity_since = activity, self._now
        return found + (self._in_swing(shank_dps) if self._is_swing else self._in_stance(shank_dps))

    def _in_stance(self, shank_dps: float) -> list[Span]:
        if self.last_strike is None or self._now - self.last_strike > self._samples(LONGEST_STRIDE_MS / 2000):
            self._peak_dps = 0.0
        is_fast = shank_dps > max(SWING_DPS, _SHARE_OF_LAST_SWING * self._peak_dps)
        self._fast_samples = self._fast_samples + 1 if is_fast else 0
        if self._fast_samples < self._samples(_SWING_CONFIRMED_S):
            return []
        self._is_swing, self._peak_dps, self._fast_samples = True, shank_dps, 0
        # The toe leaves about a third of the way from the fastest backward turn to the reversal.
        recent = np.nan_to_num(self._recent_dps)
        backward = np.flatnonzero(recent < 0)
        if not backward.size:
            self._toe_off = None
            return []
        self._toe_off = self._now - len(recent) + 1 + int(2 * recent.argmin() + backward[-1]) // 3
        return self._span(self.last_strike, self._toe_off, "stance", _SHORTEST_PHASE_S)

    def _in_swing(self, shank_dps: float) -> list[Span]:
        self._peak_dps = max(self._peak_dps, shank_dps)
        if not self._recent_dps[-1 - min(self._samples(_STRIKE_AFTER_CROSSING_S), self._now)] < 0:
            return []
        found = self._span(self._toe_off, self._now, "swing", _SHORTEST_PHASE_S)
        found += self._span(self.last_strike, self._now, "stride", SHORTEST_STRIDE_MS / 1000)
        self._is_swing, self.last_strike = False, self._now
        return found

    def _span(self, start: int | None, end: int, phase: str, shortest_s: float) -> list[Span]:
        """The span, if it lies within one activity and is of a plausible length."""
        if start is None or start < self._activity_since:
            return []
        longest_s = LONGEST_TRANSFER_S if phase == "no_phase" else LONGEST_STRIDE_MS / 1000
        is_plausible = shortest_s <= (end - start) / self._rate_hz <= longest_s
        return [Span(start, end, phase, self._activity)] if is_plausible else []


def is_phase(span: Span) -> bool:
    """Whether a span is one of Tan's eight phases."""
    return span.phase == "no_phase" or (span.phase != "stride" and span.activity in GAITS)


def with_categories(signals: Floats, span: Span, is_left: bool) -> Floats:
    """`signals` followed by one column for each of CATEGORIES."""
    activity, _, direction = (
        span.activity.partition("_") if span.activity in GAITS else (span.activity, "", "")
    )
    present = {"left" if is_left else "right", activity, direction or "no_direction", span.phase}
    return np.hstack([signals, np.tile([name in present for name in CATEGORIES], (len(signals), 1))])
