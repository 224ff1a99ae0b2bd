"""What a further sensor would add to the adduction peak. No device computes this.

Each sensor gives one angle a walk, and the training people's altered gaits say what a degree of it does.
"""

from collections.abc import Callable

import numpy as np
from benchmarks.model.common import ADDUCTION_MOMENT

from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, as_right_leg
from jointwear.simulate.gaits import Gait
from jointwear.simulate.leg import stride_phase_rad
from jointwear.training.corpus import stretches_of
from jointwear.training.variants import walk_of, with_gait

_STEP_DEG = 3.0
_LEG_PER_TOE = 0.6


def _trunk_lean_deg(recording: Recording) -> float:
    """How far the trunk rolls towards this foot while it is down, from its rate in step with the leg."""
    data = as_right_leg(recording).data.dropna(subset=["trunk_gyr_x_dps", "shank_gyr_z_dps"])
    phase_rad = stride_phase_rad(data["shank_gyr_z_dps"].to_numpy())
    terms = np.c_[np.sin(phase_rad), np.cos(phase_rad), np.ones(len(data))]
    rate_dps = np.linalg.lstsq(terms, data["trunk_gyr_x_dps"])[0][0]
    return rate_dps / (np.gradient(phase_rad).mean() * recording.rate_hz)


def _toe_out_deg(recording: Recording) -> float:
    """A foot pitches about the line across the walk, which a turned foot sees askew."""
    roll, _, pitch = as_right_leg(recording).data[columns.gyr_columns("foot")].dropna().to_numpy().T
    return float(np.degrees(np.arctan2(roll @ pitch, pitch @ pitch)))


SENSORS: dict[str, tuple[Callable[[Recording], float], Callable[[float], Gait]]] = {
    "trunk": (_trunk_lean_deg, lambda angle_deg: Gait(trunk_lean_deg=angle_deg)),
    "foot": (
        _toe_out_deg,
        lambda angle_deg: Gait(toe_out_deg=angle_deg, knee_out_deg=_LEG_PER_TOE * angle_deg),
    ),
}


def peak_per_degree(recordings: list[Recording], gait: Callable[[float], Gait]) -> float:
    changes, column = [], columns.REFERENCES.index(ADDUCTION_MOMENT)
    for stretch in (part for one in recordings for part in stretches_of(one, 100, ["thigh", "shank"])):
        if (walk := walk_of(stretch, 100)) and np.isfinite(stretch.references[:, column]).any():
            less, more = (
                with_gait(stretch, walk, gait(sign * _STEP_DEG)).references[:, column] for sign in (-1, 1)
            )
            changes.append((np.nanmax(more) - np.nanmax(less)) / (2 * _STEP_DEG))
    return float(np.mean(changes))
