"""When a foot is on the ground, by a force or by the shank's gyroscope."""

import numpy as np
from numpy.typing import NDArray

from jointwear.signals.gaps import length, runs
from jointwear.signals.timing import Floats
from jointwear_edge.runtime.phases import Cutter, Span

CONTACT_N = 20.0
_SHORTEST_CONTACT_S = 0.1


def contacts(force: Floats, threshold: float, rate_hz: float) -> list[tuple[int, int]]:
    """The first and last row of each stretch above the threshold that is seen to start and to end."""
    is_known = np.r_[False, np.isfinite(force), False]
    return [
        (run.start, run.stop - 1)
        for run in runs(force > threshold)
        if is_known[run.start] and is_known[run.stop + 1] and length(run) >= _SHORTEST_CONTACT_S * rate_hz
    ]


def shank_spans(swing_dps: Floats, rate_hz: float, activities: NDArray[np.int64]) -> list[Span]:
    """Strides and phases as a Pi finds them, from the shank's forward rate."""
    cutter = Cutter(rate_hz)
    found = map(cutter.push, swing_dps.tolist(), activities.tolist())
    return [span for spans in found for span in spans]


def shank_strikes(swing_dps: Floats, rate_hz: float) -> list[int]:
    """The rows of all heel strikes by the same rules, also of those that complete no span."""
    cutter, rows = Cutter(rate_hz), []
    for row, rate_dps in enumerate(swing_dps.tolist()):
        cutter.push(rate_dps, -1)
        if cutter.last_strike == row:
            rows.append(row)
    return rows
