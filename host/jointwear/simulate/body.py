"""A body of seven rigid segments: where each is for given angles.

Axes are x forward, y up, z to the right. Arrays may carry any leading dimensions; time is the last of them.
"""

from dataclasses import dataclass

import numpy as np

# Rows of an array of angles, in radians. The pelvis has the last three; each leg has the first five.
HIP_FLEXION, HIP_ADDUCTION, HIP_ROTATION, KNEE_FLEXION, FOOT_PITCH, TILT, OBLIQUITY, TURN = range(8)


@dataclass(frozen=True)
class Body:
    mass_kg: float
    height_m: float
    varus_rad: float
    toe_out_rad: float


@dataclass(frozen=True)
class Segment:
    rotation: np.ndarray  # from the segment's axes to the room's
    origin_m: np.ndarray  # its proximal joint, from the middle of the pelvis
    centre_m: np.ndarray  # of mass, in its own axes
    mass_kg: float
    gyration_m: float

    def point(self, local_m: np.ndarray) -> np.ndarray:
        return self.origin_m + np.einsum("...ij,...j->...i", self.rotation, local_m)


def turn(axis: int, angle_rad: np.ndarray | float) -> np.ndarray:
    """Rotation matrices about x, y or z."""
    matrix = np.zeros((*np.shape(angle_rad), 3, 3))
    i, j = (axis + 1) % 3, (axis + 2) % 3
    matrix[..., axis, axis] = 1
    matrix[..., i, i] = matrix[..., j, j] = np.cos(angle_rad)
    matrix[..., j, i] = np.sin(angle_rad)
    matrix[..., i, j] = -matrix[..., j, i]
    return matrix


def sole(body: Body, along: np.ndarray) -> np.ndarray:
    """A point under the foot, in its axes: `along` is 0 at the heel and 1 at the toes."""
    x = -0.018 + 0.118 * along
    return body.height_m * np.stack([x, np.full_like(x, -0.04), np.zeros_like(x)], axis=-1)


def segments(body: Body, angles: np.ndarray, other_angles: np.ndarray) -> dict[str, Segment]:
    """Every segment. Proportions and masses are those usual for adults; the trunk carries head and arms."""
    height, mass = body.height_m, body.mass_kg
    down = np.array([0, -height, 0])
    pelvis = turn(1, angles[TURN]) @ turn(0, angles[OBLIQUITY]) @ turn(2, -angles[TILT])
    # The spine takes up most of the pelvis's roll and turn, and its standing tilt.
    trunk = turn(1, 0.6 * angles[TURN]) @ turn(0, 0.3 * angles[OBLIQUITY]) @ turn(2, 0.12 - angles[TILT])
    found = {"trunk": Segment(trunk, np.zeros(3), -0.18 * down, 0.602 * mass, 0.15 * height)}
    for prefix, leg, side in (("", angles, 1), ("other_", other_angles, -1)):
        hip = (
            turn(2, leg[HIP_FLEXION]) @ turn(0, side * leg[HIP_ADDUCTION]) @ turn(1, side * leg[HIP_ROTATION])
        )
        at_hip = pelvis @ np.array([0, 0, side * 0.05 * height])
        thigh = Segment(pelvis @ hip, at_hip, 0.1 * down, 0.142 * mass, 0.08 * height)
        knee = turn(2, -leg[KNEE_FLEXION]) @ turn(0, side * body.varus_rad)
        shank = Segment(
            thigh.rotation @ knee, thigh.point(0.245 * down), 0.11 * down, 0.043 * mass, 0.063 * height
        )
        flat = turn(1, -side * body.toe_out_rad) @ turn(2, leg[FOOT_PITCH])
        centre = height * np.array([0.035, -0.02, 0])
        foot = Segment(flat, shank.point(0.246 * down), centre, 0.014 * mass, 0.038 * height)
        found |= {f"{prefix}thigh": thigh, f"{prefix}shank": shank, f"{prefix}foot": foot}
    return found


def centre_of_mass(body: Body, parts: dict[str, Segment]) -> np.ndarray:
    return (
        np.sum([part.mass_kg * part.point(part.centre_m) for part in parts.values()], axis=0) / body.mass_kg
    )


def rate_of(values: np.ndarray, step_s: float, axis: int = -2) -> np.ndarray:
    return np.gradient(values, step_s, axis=axis)


def point_velocity(part: Segment, local_m: np.ndarray, step_s: float) -> np.ndarray:
    """Of the material point that is at `local_m` at each instant, against the pelvis."""
    spin = np.einsum("...ij,...j->...i", rate_of(part.rotation, step_s, axis=-3), local_m)
    return rate_of(part.origin_m, step_s) + spin
