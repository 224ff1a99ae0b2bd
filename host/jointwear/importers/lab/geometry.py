"""Moving frames. In the lab y is up; in a segment x is forward, y up the segment and z to the right."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from jointwear.signals.filters import derivative, lowpass
from jointwear.signals.gaps import known
from jointwear.signals.timing import Floats

UP = np.array([0.0, 1.0, 0.0])
HORIZONTAL = [0, 2]


def norm(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=-1)


def dot(a: Floats, b: Floats) -> Floats:
    return np.sum(a * b, axis=-1)


def unit(vectors: Floats) -> Floats:
    size = norm(vectors)[..., None]
    return vectors / np.where(size > 0, size, np.nan)


def axes_from(y: Floats, towards_z: Floats) -> Floats:
    """Rotation matrices with exactly this y axis, and z as near to `towards_z` as that allows."""
    x = unit(np.cross(y, towards_z))
    y = np.broadcast_to(unit(y), x.shape)
    return np.stack([x, y, np.cross(x, y)], axis=-1)


def nearest_rotation(matrices: Floats) -> Floats:
    rotations = np.full(matrices.shape, np.nan)
    present = known(matrices)
    u, _, vt = np.linalg.svd(matrices[present])
    u[:, :, 2] *= np.sign(np.linalg.det(u @ vt))[:, None]
    rotations[present] = u @ vt
    return rotations


@dataclass(frozen=True)
class Pose:
    rotation: Floats  # [frame, 3, 3]; the columns are the frame's axes in the lab
    origin: Floats  # [frame, 3], m

    def to_lab_axes(self, vectors: Floats) -> Floats:
        return (self.rotation @ vectors[..., None])[..., 0]

    def to_own_axes(self, vectors: Floats) -> Floats:
        return (vectors[..., None, :] @ self.rotation)[..., 0, :]

    def carry(self, local: Floats) -> Floats:
        """Where a point fixed in this frame is in the lab."""
        return self.origin + self.to_lab_axes(local)

    def locate(self, points: Floats) -> Floats:
        """Where points of the lab are in this frame."""
        return self.to_own_axes(points - self.origin)

    def moved_to(self, local: Floats) -> "Pose":
        return Pose(self.rotation, self.carry(local))

    def smoothed(self, rate_hz: float, cutoff_hz: float) -> "Pose":
        rotation = nearest_rotation(lowpass(self.rotation, rate_hz, cutoff_hz))
        return Pose(rotation, lowpass(self.origin, rate_hz, cutoff_hz))

    def angular_velocity(self, rate_hz: float) -> Floats:
        """In rad/s, in the frame's own axes."""
        spin = self.rotation.transpose(0, 2, 1) @ derivative(self.rotation, rate_hz)
        return (spin[:, [2, 0, 1], [1, 2, 0]] - spin[:, [1, 2, 0], [2, 0, 1]]) / 2

    def angles_from_deg(self, parent: "Pose") -> Floats:
        """Cardan angles about the parent's z, the floating x and this frame's y."""
        relative = parent.rotation.transpose(0, 2, 1) @ self.rotation
        angles = np.full((len(relative), 3), np.nan)
        present = known(relative)
        if present.any():
            angles[present] = Rotation.from_matrix(relative[present]).as_euler("ZXY", degrees=True)
        return angles


def fit_pose(shape: Floats, points: Floats, least_width_m: float = 0.004) -> tuple[Pose, Floats]:
    """The least-squares pose of a rigid `shape` [point, 3] seen at `points` [frame, point, 3].

    Also gives the RMS misfit in each frame. A frame needs three points, `least_width_m` (RMS) off a line.
    """
    seen = np.isfinite(points).all(axis=2, keepdims=True)
    share = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
    points = np.where(seen, points, 0.0)
    centre, shape_centre = (share * points).sum(axis=1), (share * shape).sum(axis=1)
    spread, shape_spread = points - centre[:, None], shape - shape_centre[:, None]
    weighted = share * shape_spread
    width_m2 = np.linalg.eigvalsh(shape_spread.transpose(0, 2, 1) @ weighted)[:, 1]
    covariance = spread.transpose(0, 2, 1) @ weighted
    covariance[width_m2 < least_width_m**2] = np.nan
    rotation = nearest_rotation(covariance)
    error = spread - shape_spread @ rotation.transpose(0, 2, 1)
    misfit = np.sqrt((share * error**2).sum(axis=(1, 2)))
    return Pose(rotation, centre - (rotation @ shape_centre[..., None])[..., 0]), misfit
