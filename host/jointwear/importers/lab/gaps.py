"""Filling in markers that were out of the cameras' sight."""

import numpy as np

from jointwear.importers.lab.geometry import fit_pose
from jointwear.signals.gaps import bridge, known
from jointwear.signals.timing import Floats

LONGEST_SPLINE_S = 0.2
_BLINK_S = 0.04  # over a gap this short, a spline beats the neighbours
_LEAST_DONOR_WIDTH_M = 0.01


def fill_gaps(shape: Floats, points: Floats, markers: int, rate_hz: float) -> Floats:
    """The `points` [frame, point, 3] of a rigid `shape`, with gaps in the first `markers` of them filled.

    A marker follows its neighbours for as long as three are in view. Failing that, short gaps get a spline.
    """
    hidden = [index for index in range(markers) if not known(points[:, index]).all()]
    filled = points.copy()
    for index in hidden:
        filled[:, index] = bridge(points[:, index], round(_BLINK_S * rate_hz))
    for index in hidden:
        filled[:, index] = bridge(_from_neighbours(shape, filled, index), round(LONGEST_SPLINE_S * rate_hz))
    return filled


def _from_neighbours(shape: Floats, points: Floats, index: int) -> Floats:
    path = points[:, index]
    others = np.arange(len(shape)) != index
    pose, _ = fit_pose(shape[others], points[:, others], _LEAST_DONOR_WIDTH_M)
    local = pose.locate(path)
    seen = np.flatnonzero(known(local))
    if not len(seen):
        return path
    # Skin is not rigid. Going from where the marker was last seen to where it returns avoids a jump.
    local = np.column_stack([np.interp(np.arange(len(path)), seen, axis[seen]) for axis in local.T])
    return np.where(np.isfinite(path), path, pose.carry(local))
