"""What sensors and a gait lab would measure of a motion.

The ground force is what accelerates the centre of mass, and the moments follow by Newton-Euler.
"""

from dataclasses import dataclass, replace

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
    angular_velocity,
    centre_of_mass,
    point_velocity,
    rate_of,
    segments,
    sole,
    turn,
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


@dataclass(frozen=True)
class Moving:
    """A body's segments over time. Points are given from the middle of the pelvis."""

    body: Body
    parts: dict[str, Segment]
    pelvis_mps: np.ndarray
    step_s: float

    def specific_force(self, point_m: np.ndarray) -> np.ndarray:
        return rate_of(self.pelvis_mps + rate_of(point_m, self.step_s), self.step_s) + UP

    def sensors(self, *, varus_hidden: bool = False) -> dict[str, np.ndarray]:
        """Along the bones, or with the right leg's turned so that its varus does not show in standing."""
        half_rad = self.body.varus_rad / 2
        rolls_rad = {"thigh": half_rad, "shank": -half_rad} if varus_hidden else {}
        found: dict[str, np.ndarray] = {}
        for place, at in IMU_AT.items():
            part = self.parts[place]
            at_m = part.point(self.body.height_m * np.array(at))
            if place in rolls_rad:
                part = replace(part, rotation=part.rotation @ turn(0, rolls_rad[place]))
            for names, vector in (
                (columns.acc_columns(place), self.specific_force(at_m)),
                (columns.gyr_columns(place), np.degrees(angular_velocity(part, self.step_s))),
                (columns.mag_columns(place), EARTH_FIELD_UT),
            ):
                found |= zip(names, _in_axes_of(part, vector).T, strict=True)
        return found

    def support_npkg(self) -> np.ndarray:
        return self.specific_force(centre_of_mass(self.body, self.parts))

    def foot_force_n(
        self, both_n: np.ndarray, shares: tuple[np.ndarray, np.ndarray], to_other_m: np.ndarray
    ) -> np.ndarray:
        """On the foot with the first of `shares`. `to_other_m` joins the two centres of pressure."""
        # With both feet down each pushes along its own leg, against the other: the sum stays the same.
        apart = to_other_m * [1, 0, 0.6] / self.body.height_m
        return shares[0][:, None] * (both_n + shares[1][:, None] * both_n[:, 1:2] * 1.6 * apart)

    def left_over_nm(self, moment_nm: np.ndarray, about_m: np.ndarray, *names: str) -> np.ndarray:
        """What remains of an outside moment once it has held up and moved these segments."""
        for name in names:
            part = self.parts[name]
            at_m, spin = part.point(part.centre_m), angular_velocity(part, self.step_s)
            moment_nm = moment_nm - part.mass_kg * np.cross(at_m - about_m, self.specific_force(at_m))
            moment_nm -= part.mass_kg * part.gyration_m**2 * rate_of(spin, self.step_s) * [1, 0.2, 1]
        return moment_nm

    def references(self, angles: np.ndarray, force_n: np.ndarray, at_m: np.ndarray) -> dict[str, np.ndarray]:
        """The insole's and the lab's columns, for the right leg's angles and the force on its foot."""

        def external_moment(*distal: str) -> np.ndarray:
            """About the first segment's joint, in that segment's axes, per kg."""
            part = self.parts[distal[0]]
            moment_nm = self.left_over_nm(np.cross(at_m - part.origin_m, force_n), part.origin_m, *distal)
            return _in_axes_of(part, moment_nm) / self.body.mass_kg

        hip, knee = external_moment("thigh", "shank", "foot"), external_moment("shank", "foot")
        ankle = external_moment("foot")
        weight_n = self.body.mass_kg * GRAVITY_MPS2
        return {
            columns.INSOLE: np.maximum(force_n[:, 1], 0),
            "knee_flexion_deg": np.degrees(angles[KNEE_FLEXION]),
            "hip_flexion_deg": np.degrees(angles[HIP_FLEXION]),
            "hip_adduction_deg": np.degrees(angles[HIP_ADDUCTION]),
            "knee_flexion_moment_nmkg": -knee[:, 2],
            "knee_adduction_moment_nmkg": knee[:, 0],
            "hip_flexion_moment_nmkg": hip[:, 2],
            "hip_adduction_moment_nmkg": hip[:, 0],
            "ankle_dorsiflexion_moment_nmkg": ankle[:, 2],
            "subtalar_eversion_moment_nmkg": ankle @ EVERSION_AXIS,
            "grf_vertical_bw": force_n[:, 1] / weight_n,
            "grf_anterior_bw": force_n[:, 0] / weight_n,
        }


def measure(body: Body, motion: Motion, step_s: float) -> dict[str, np.ndarray]:
    """Every numeric column of a right leg's recording but the time, free of noise.

    The pelvis moves so that the loaded feet stay put. Angular momentum of the whole body is not balanced.
    """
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
    moving = Moving(body, parts, pelvis_velocity, step_s)
    pressure_m = parts["foot"].point(sole(body, leg.along_foot))
    other_m = parts["other_foot"].point(sole(body, other.along_foot))
    both_n = body.mass_kg * motion.on_feet[:, None] * moving.support_npkg()
    force_n = moving.foot_force_n(both_n, (leg.share, other.share), other_m - pressure_m)
    return moving.sensors() | moving.references(leg.angles, force_n, pressure_m)
