"""The standing pose of a static trial, which a device takes for its zero."""

from dataclasses import dataclass

import numpy as np

from jointwear.importers.lab.geometry import UP, Pose, axes_from
from jointwear.signals.gaps import typical
from jointwear.signals.timing import Floats

_MOST_SWAY_DEG = 4.0
_MOST_TILT_DEG = 35.0


@dataclass(frozen=True)
class Standing:
    knee_deg: float
    varus_deg: float  # between the lines from hip to knee and from knee to ankle; bow legs are positive
    axes: dict[str, Floats]  # by segment, in its own frame: y is where up was


def standing_of(thigh: Pose, shank: Pose, outward: int) -> Standing | None:
    """None unless the leg is upright and keeps still."""
    ups = {"thigh": thigh.to_own_axes(UP), "shank": shank.to_own_axes(UP)}
    for up in ups.values():
        sway = typical(np.linalg.norm(up - typical(up), axis=1))
        if not (sway < np.radians(_MOST_SWAY_DEG) and typical(up)[1] > np.cos(np.radians(_MOST_TILT_DEG))):
            return None
    extension_deg, adduction_deg, _ = typical(shank.angles_from_deg(thigh))
    return Standing(
        round(-float(extension_deg), 1),
        round(outward * float(adduction_deg), 1),
        {segment: axes_from(typical(up), np.array([0.0, 0.0, 1.0])) for segment, up in ups.items()},
    )
