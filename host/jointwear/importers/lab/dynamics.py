"""Joint angles, and joint moments by Newton-Euler inverse dynamics."""

import numpy as np

from jointwear.importers.lab.geometry import UP, Pose, dot, norm, unit
from jointwear.importers.lab.ground import Ground
from jointwear.importers.lab.inertia import leg_segments
from jointwear.importers.lab.trial import SIDES, Body
from jointwear.recordings.columns import GRAVITY_MPS2, INSOLE
from jointwear.signals.filters import lowpass, moving_mean
from jointwear.signals.timing import Floats

# Motion and ground force get the same filter; otherwise heel strike leaves a false spike at knee and hip.
CUTOFF_HZ = 10.0

# In a right foot's frame, pointing so that a positive turn is inversion (Delp et al. 1990).
SUBTALAR_AXIS = np.array([0.787, 0.605, -0.121])
_SUBTALAR_POINT = np.array([-0.049, -0.042, 0.008]) / 0.19  # from the ankle, in heel-to-toe lengths


def joint_angles(body: Body, side: str) -> dict[str, Floats]:
    leg = body.legs[side]
    pelvis, thigh, shank = (p.smoothed(body.rate_hz, CUTOFF_HZ) for p in (body.pelvis, leg.thigh, leg.shank))
    hip = thigh.angles_from_deg(pelvis)
    return {
        "knee_flexion_deg": -shank.angles_from_deg(thigh)[:, 0],
        "hip_flexion_deg": hip[:, 0],
        "hip_adduction_deg": SIDES[side] * hip[:, 1],
    }


def joint_moments(body: Body, side: str, ground: Ground, mass_kg: float) -> dict[str, Floats]:
    """External moments per kg, each in the axes of the segment above the joint."""
    rate_hz, leg, outward = body.rate_hz, body.legs[side], SIDES[side]
    pelvis = body.pelvis.smoothed(rate_hz, CUTOFF_HZ)
    segments = leg_segments(leg, rate_hz, CUTOFF_HZ)
    foot, shank, thigh = (segment.pose for segment in segments)
    of_foot, of_shank, of_thigh = (segment.own_load(rate_hz) for segment in segments)
    sole = leg.toe - leg.heel
    # The load on everything below a joint: force, then moment about the lab's origin.
    load = lowpass(np.hstack([ground.force_n, ground.moment_nm]), rate_hz, CUTOFF_HZ) / mass_kg
    load += of_foot
    ankle = _moment(load, foot.origin, shank)
    mirror = np.array([1, 1, outward])
    subtalar = _moment(load, foot.carry(_SUBTALAR_POINT * mirror * norm(sole)), foot)
    load += of_shank
    knee = _moment(load, shank.origin, thigh)
    load += of_thigh
    hip = _moment(load, thigh.origin, pelvis)
    moments = {
        "knee_flexion_moment_nmkg": -knee[:, 2],
        "knee_adduction_moment_nmkg": outward * knee[:, 0],
        "hip_flexion_moment_nmkg": hip[:, 2],
        "hip_adduction_moment_nmkg": outward * hip[:, 0],
        "ankle_dorsiflexion_moment_nmkg": ankle[:, 2],
    }
    if leg.foot_roll_known:
        moments["subtalar_eversion_moment_nmkg"] = -outward * dot(subtalar, SUBTALAR_AXIS * mirror)
    return moments


def ground_columns(body: Body, ground: Ground, mass_kg: float) -> dict[str, Floats]:
    """The ground force in body weights, and the virtual insole."""
    vertical_n = np.maximum(ground.force_n[:, 1], 0)
    # Forward is where the pelvis faces over a stride, which also holds on a treadmill and through turns.
    forward = unit(np.cross(UP, moving_mean(body.pelvis.rotation[:, :, 2], 1.2 * body.rate_hz)))
    force_bw = lowpass(ground.force_n, body.rate_hz, CUTOFF_HZ) / (mass_kg * GRAVITY_MPS2)
    force_bw[vertical_n == 0] = 0
    return {
        INSOLE: vertical_n,
        "grf_vertical_bw": np.maximum(force_bw[:, 1], 0),
        "grf_anterior_bw": dot(force_bw, forward),
    }


def _moment(load: Floats, about: Floats, axes: Pose) -> Floats:
    return axes.to_own_axes(load[:, 3:] - np.cross(about, load[:, :3]))
