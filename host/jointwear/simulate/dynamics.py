"""What sensors and a gait lab would measure of a motion.

The pelvis moves so that the loaded feet stay put. The ground force is what accelerates the centre of mass,
and the moments follow by Newton-Euler from the foot up. Angular momentum of the whole body is not balanced.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from jointwear.recordings import columns
from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.simulate.body import (
    HIP_ADDUCTION,
    HIP_FLEXION,
    KNEE_FLEXION,
    Body,
    Segment,
    centre_of_mass,
    point_velocity,
    rate_of,
    segments,
    sole,
)
from jointwear.simulate.motion import Motion

CUSHION_S = 0.015
UP = np.array([0, GRAVITY_MPS2, 0])
EARTH_FIELD_UT = np.array([19.0, -44.0, 7.0])
# Where each IMU sits on its segment, in body heights.
IMU_AT = {
    "thigh": (0.02, -0.13, 0.03),
    "shank": (0.015, -0.12, 0.015),
    "foot": (0.04, -0.01, 0),
    "trunk": (-0.06, 0.06, 0),
    "other_thigh": (0.02, -0.13, -0.03),
    "other_shank": (0.015, -0.12, -0.015),
}
# The subtalar axis points forward, up and inward; eversion turns against it.
EVERSION_AXIS = -np.array([0.714, 0.669, -0.205])


def _in_axes_of(part: Segment, vector: np.ndarray) -> np.ndarray:
    return np.einsum("...ji,...j->...i", part.rotation, vector)


def _angular_velocity(part: Segment, step_s: float) -> np.ndarray:
    skew = rate_of(part.rotation, step_s, axis=0) @ part.rotation.transpose(0, 2, 1)
    return (skew[:, [2, 0, 1], [1, 2, 0]] - skew[:, [1, 2, 0], [2, 0, 1]]) / 2


def measure(body: Body, motion: Motion, step_s: float) -> dict[str, np.ndarray]:
    """Every numeric column of a right leg's recording but the time, free of noise."""
    leg, other = motion.legs
    parts = segments(body, leg.angles, other.angles)
    pelvis_velocity = -np.sum(
        [
            each.share[:, None] * point_velocity(parts[name], sole(body, each.along_foot), step_s)
            for name, each in (("foot", leg), ("other_foot", other))
        ],
        axis=0,
    )
    # Heel pads and shoes give a little, which takes the jolt out of a change of foot.
    pelvis_velocity = gaussian_filter1d(pelvis_velocity, CUSHION_S / step_s, axis=0, mode="nearest")

    def specific_force(point_m: np.ndarray) -> np.ndarray:
        return rate_of(pelvis_velocity + rate_of(point_m, step_s), step_s) + UP

    found: dict[str, np.ndarray] = {}
    spin = {name: _angular_velocity(parts[name], step_s) for name in IMU_AT}
    for place, at in IMU_AT.items():
        part = parts[place]
        for names, vector in (
            (columns.acc_columns(place), specific_force(part.point(body.height_m * np.array(at)))),
            (columns.gyr_columns(place), np.degrees(spin[place])),
            (columns.mag_columns(place), EARTH_FIELD_UT),
        ):
            found |= zip(names, _in_axes_of(part, vector).T, strict=True)

    centre_m = centre_of_mass(body, parts)
    pressure_m = parts["foot"].point(sole(body, leg.along_foot))
    other_m = parts["other_foot"].point(sole(body, other.along_foot))
    support = body.mass_kg * motion.on_feet[:, None] * specific_force(centre_m)
    # With both feet down each pushes along its own leg, against the other: the sum stays the same.
    apart = (other_m - pressure_m) * [1, 0, 0.6] / body.height_m
    force_n = leg.share[:, None] * (support + other.share[:, None] * support[:, 1:2] * 1.6 * apart)

    def external_moment(*distal: str) -> np.ndarray:
        """About the first segment's joint, in that segment's axes, per kg."""
        joint_m = parts[distal[0]].origin_m
        moment = np.cross(pressure_m - joint_m, force_n)
        for name in distal:
            part = parts[name]
            at_m = part.point(part.centre_m)
            moment -= part.mass_kg * np.cross(at_m - joint_m, specific_force(at_m))
            moment -= part.mass_kg * part.gyration_m**2 * rate_of(spin[name], step_s) * [1, 0.2, 1]
        return _in_axes_of(parts[distal[0]], moment) / body.mass_kg

    hip, knee = external_moment("thigh", "shank", "foot"), external_moment("shank", "foot")
    ankle = external_moment("foot")
    weight_n = body.mass_kg * GRAVITY_MPS2
    return found | {
        columns.INSOLE: np.maximum(force_n[:, 1], 0),
        "knee_flexion_deg": np.degrees(leg.angles[KNEE_FLEXION]),
        "hip_flexion_deg": np.degrees(leg.angles[HIP_FLEXION]),
        "hip_adduction_deg": np.degrees(leg.angles[HIP_ADDUCTION]),
        "knee_flexion_moment_nmkg": -knee[:, 2],
        "knee_adduction_moment_nmkg": knee[:, 0],
        "hip_flexion_moment_nmkg": hip[:, 2],
        "hip_adduction_moment_nmkg": hip[:, 0],
        "ankle_dorsiflexion_moment_nmkg": ankle[:, 2],
        "subtalar_eversion_moment_nmkg": ankle @ EVERSION_AXIS,
        "grf_vertical_bw": force_n[:, 1] / weight_n,
        "grf_anterior_bw": force_n[:, 0] / weight_n,
    }
