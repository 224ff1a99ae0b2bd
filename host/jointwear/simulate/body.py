"""A body of seven rigid segments: where each is for given angles.

Axes are x forward, y up, z to the right. Arrays may carry any leading dimensions; time is the last of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# Rows of an array of angles, in radians. The pelvis has the last three; each leg has the first five.
HIP_FLEXION, HIP_ADDUCTION, HIP_ROTATION, KNEE_FLEXION, FOOT_PITCH, TILT, OBLIQUITY, TURN = range(8)
USUAL_HEIGHT_M = 1.72
THIGH, SHANK, ANKLE = 0.245, 0.246, 0.04  # two lengths and a height, in body heights
SIDES = {"": 1, "other_": -1}  # how each leg's segments are named, and its side of the pelvis


@dataclass(frozen=True)
class Body:
    mass_kg: float
    height_m: float
    varus_rad: float
    toe_out_rad: float

    @classmethod
    def random(cls, random: np.random.Generator) -> "Body":
        height_m = round(float(np.clip(random.normal(USUAL_HEIGHT_M, 0.08), 1.52, 1.95)), 2)
        mass_kg = round(random.uniform(19.5, 28) * height_m**2, 1)
        return cls(mass_kg, height_m, np.radians(random.normal(0, 2)), np.radians(random.normal(7, 3)))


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
    return body.height_m * np.stack([x, np.full_like(x, -ANKLE), np.zeros_like(x)], axis=-1)


def hip_m(body: Body, pelvis: np.ndarray, side: int) -> np.ndarray:
    """From the middle of the pelvis. `side` is 1 for the right leg and -1 for the left."""
    return pelvis @ np.array([0, 0, side * 0.05 * body.height_m])


def knee_turn(body: Body, flexion_rad: np.ndarray, side: int) -> np.ndarray:
    return turn(2, -flexion_rad) @ turn(0, side * body.varus_rad)


def assembled(
    body: Body, trunk: np.ndarray, pelvis: np.ndarray, legs: Sequence[Sequence[np.ndarray]]
) -> dict[str, Segment]:
    """Every segment, from rotations: each leg has its thigh's, shank's and foot's.

    Proportions and masses are those usual for adults; the trunk carries head and arms.
    """
    height, mass = body.height_m, body.mass_kg
    down = np.array([0, -height, 0])
    found = {"trunk": Segment(trunk, np.zeros(3), -0.18 * down, 0.602 * mass, 0.15 * height)}
    for (prefix, side), (upper, lower, flat) in zip(SIDES.items(), legs, strict=True):
        thigh = Segment(upper, hip_m(body, pelvis, side), 0.1 * down, 0.142 * mass, 0.08 * height)
        shank = Segment(lower, thigh.point(THIGH * down), 0.11 * down, 0.043 * mass, 0.063 * height)
        centre = height * np.array([0.035, -0.02, 0])
        foot = Segment(flat, shank.point(SHANK * down), centre, 0.014 * mass, 0.038 * height)
        found |= {f"{prefix}thigh": thigh, f"{prefix}shank": shank, f"{prefix}foot": foot}
    return found


def segments(body: Body, angles: np.ndarray, other_angles: np.ndarray) -> dict[str, Segment]:
    """Every segment, from each leg's angles."""
    pelvis = turn(1, angles[TURN]) @ turn(0, angles[OBLIQUITY]) @ turn(2, -angles[TILT])
    # The spine takes up most of the pelvis's roll and turn, and its standing tilt.
    trunk = turn(1, 0.6 * angles[TURN]) @ turn(0, 0.3 * angles[OBLIQUITY]) @ turn(2, 0.12 - angles[TILT])
    legs = []
    for leg, side in ((angles, 1), (other_angles, -1)):
        thigh = pelvis @ (
            turn(2, leg[HIP_FLEXION]) @ turn(0, side * leg[HIP_ADDUCTION]) @ turn(1, side * leg[HIP_ROTATION])
        )
        foot = turn(1, -side * body.toe_out_rad) @ turn(2, leg[FOOT_PITCH])
        legs.append((thigh, thigh @ knee_turn(body, leg[KNEE_FLEXION], side), foot))
    return assembled(body, trunk, pelvis, legs)


def centre_of_mass(body: Body, parts: dict[str, Segment]) -> np.ndarray:
    return (
        np.sum([part.mass_kg * part.point(part.centre_m) for part in parts.values()], axis=0) / body.mass_kg
    )


def rate_of(values: np.ndarray, step_s: float, axis: int = -2) -> np.ndarray:
    return np.gradient(values, step_s, axis=axis)


def angular_velocity(part: Segment, step_s: float) -> np.ndarray:
    skew = rate_of(part.rotation, step_s, axis=0) @ part.rotation.transpose(0, 2, 1)
    return (skew[:, [2, 0, 1], [1, 2, 0]] - skew[:, [1, 2, 0], [2, 0, 1]]) / 2


def point_velocity(part: Segment, local_m: np.ndarray, step_s: float) -> np.ndarray:
    """Of the material point that is at `local_m` at each instant, against the pelvis."""
    spin = np.einsum("...ij,...j->...i", rate_of(part.rotation, step_s, axis=-3), local_m)
    return rate_of(part.origin_m, step_s) + spin
