"""Telling when a person keeps still, and the standing with which a trial opens."""

from dataclasses import replace

import numpy as np

from jointwear.importers.lab.anatomy import Anatomy, MissingLandmarkError
from jointwear.importers.lab.marker_set import MarkerSet
from jointwear.importers.lab.tracking import Tracker
from jointwear.importers.lab.trial import Capture
from jointwear.signals.gaps import known

_OPENING_M = 0.04
_MOVING_M = 0.3
_STARTING_S = 0.5  # a first step is prepared for this long
_SHORTEST_OPENING_S = 1.0


def still_frames(capture: Capture, within_m: float) -> int:
    """For how long from the start most markers stay within this range."""
    paths = np.array(list(capture.markers.values()))
    ranges = np.nan_to_num(np.fmax.accumulate(paths, axis=1) - np.fmin.accumulate(paths, axis=1))
    return int((np.quantile(ranges.max(axis=2), 0.8, axis=0) < within_m).sum())


def _opening(capture: Capture) -> slice | None:
    """The still frames with which a moving trial opens, if they are enough for a static."""
    if still_frames(capture, _MOVING_M) == len(capture.time_s):
        return None
    frames = still_frames(capture, _OPENING_M) - round(_STARTING_S * capture.rate_hz)
    return slice(frames) if frames >= _SHORTEST_OPENING_S * capture.rate_hz else None


def opening_standing(capture: Capture, marker_set: MarkerSet) -> Capture | None:
    """The upright standing with which a trial opens, if it does and all the landmarks can be placed."""
    frames = _opening(capture)
    if frames is None:
        return None
    try:
        if not all(known(path[frames]).any() for path in capture.markers.values()):
            # The rest of the trial shows where a hidden marker lies among its neighbours.
            tracker = Tracker(capture, marker_set, Anatomy(capture, marker_set, []), [])
            tracker.body()
            capture = tracker.filled
        markers = {label: path[frames] for label, path in capture.markers.items()}
        opening = replace(capture, time_s=capture.time_s[frames], markers=markers)
        return opening if all(Anatomy(opening, marker_set, []).standing.values()) else None
    except MissingLandmarkError:
        return None
