"""Anatomical frames from landmarks, and where each marker sits in them."""

from dataclasses import dataclass

import numpy as np

from jointwear.importers.lab.geometry import UP, Pose, axes_from, dot, norm, unit
from jointwear.importers.lab.marker_set import MarkerSet
from jointwear.importers.lab.standing import Standing, standing_of
from jointwear.importers.lab.trial import SIDES, Capture
from jointwear.signals.gaps import known, typical
from jointwear.signals.timing import Floats

_MARKER_RADIUS_M = 0.007
# From the lateral marker to the joint centre, as a share of the segment above, where nothing better is known.
_HALF_WIDTH = {"knee": 0.13, "ankle": 0.10}


class MissingLandmarkError(Exception):
    """Its argument names the markers that are needed and never seen."""


@dataclass(frozen=True)
class Shape:
    """Fixed points in a segment's frame."""

    markers: dict[str, Floats]
    points: dict[str, Floats]


class Anatomy:
    """A person's segments, measured in a static trial, or in any trial that shows the landmarks.

    A side in `wand_turns_rad` has its knee's axis turned by so much from its thigh wand, about the thigh,
    and its ankle's axis follows the knee's.
    """

    def __init__(
        self,
        capture: Capture,
        marker_set: MarkerSet,
        notes: list[str],
        wand_turns_rad: dict[str, float] | None = None,
    ) -> None:
        self._wand_turns_rad = wand_turns_rad or {}
        self.by_wand: set[str] = set()  # the sides whose knee's axis rests on a wand
        self._capture, self._marker_set, self._notes = capture, marker_set, notes
        pelvis, hips = self._pelvis() if marker_set.hip_role == "asis" else self._pelvis_by_trochanters()
        self.pelvis = self._shape(pelvis, hips)
        # The trunk has no landmarks of its own, so it counts as upright in these frames.
        trunk = Pose(axes_from(UP, pelvis.rotation[:, :, 2]), pelvis.origin)
        self.trunk = self._shape(trunk, {"hips": (hips["left"] + hips["right"]) / 2})
        self.upright = unit(typical(pelvis.to_own_axes(UP)))
        self.standing: dict[str, Standing | None] = {}
        self.legs = {side: self._leg(side, pelvis, hips[side]) for side in SIDES}

    def _landmark(self, role: str, *sides: str) -> Floats | None:
        """The mean of the markers that have this role."""
        labels = self._marker_set.labels([role], sides)
        paths = [self._capture.markers[label] for label in labels if label in self._capture.markers]
        return np.mean(paths, axis=0) if paths else None

    def _needed(self, role: str, *sides: str) -> Floats:
        path = self._landmark(role, *sides)
        if path is None:
            raise MissingLandmarkError(" or ".join(self._marker_set.labels([role], sides)))
        return path

    def _shape(self, pose: Pose, points: dict[str, Floats]) -> Shape:
        if not known(pose.rotation).any():
            raise MissingLandmarkError("the landmarks of a whole leg in one frame")
        markers = {label: typical(pose.locate(path)) for label, path in self._capture.markers.items()}
        return Shape(
            {label: place for label, place in markers.items() if np.isfinite(place).all()},
            {name: typical(pose.locate(path)) for name, path in points.items()},
        )

    def _pelvis(self) -> tuple[Pose, dict[str, Floats]]:
        left, right = self._needed("asis", "left"), self._needed("asis", "right")
        front = (left + right) / 2
        forward = front - self._needed("psis", *SIDES)
        pelvis = Pose(axes_from(np.cross(right - left, forward), right - left), front)
        width, depth = typical(norm(right - left)), typical(norm(forward))
        hips = {}
        for side, outward in SIDES.items():
            stored = self._landmark("hip_centre", side)
            # Harrington et al. 2007, J Biomech 40:595, with the markers' own thickness taken off.
            behind = 0.24 * (depth - 2 * _MARKER_RADIUS_M) + 0.0099 + _MARKER_RADIUS_M
            regression = np.array([-behind, -0.30 * width - 0.0109, outward * (0.33 * width + 0.0073)])
            hips[side] = pelvis.carry(regression) if stored is None else stored
        return pelvis, hips

    def _pelvis_by_trochanters(self) -> tuple[Pose, dict[str, Floats]]:
        self._notes.append("Without iliac spines the pelvis counts as level: hip flexion lacks its tilt.")
        left, right = self._needed("trochanter", "left"), self._needed("trochanter", "right")
        middle = Pose(axes_from(UP, right - left), (left + right) / 2)
        # A quarter of the way across (Weinhandl and O'Connor 2010).
        hips = {"left": 0.75 * left + 0.25 * right, "right": 0.25 * left + 0.75 * right}
        return middle.moved_to(np.array([0.06, 0.08, 0.0])), hips

    def _leg(self, side: str, pelvis: Pose, hip: Floats) -> dict[str, Shape]:
        knee = self._centre(side, "knee", "thigh_wand", hip, pelvis)
        thigh = Pose(axes_from(hip - knee, SIDES[side] * (self._needed("knee_lateral", side) - knee)), hip)
        ankle = self._centre(side, "ankle", "shank_wand", knee, thigh)
        # The shank takes the knee's axis, since the ankle's is twisted outward by a varying amount.
        shank = Pose(axes_from(knee - ankle, thigh.rotation[:, :, 2]), knee)
        self.standing[side] = standing_of(thigh, shank, SIDES[side])
        heel, toe = self._needed("heel", side), self._needed("toe", side)
        # The foot's frame is level when the foot is flat, which is when heel and toe are both lowest.
        height = heel[:, 1] + toe[:, 1] + 0 * ankle[:, 1]
        flat = height <= np.quantile(height[known(height)], 0.15) if known(height).any() else known(height)
        foot = Pose(axes_from(UP, np.cross(np.where(flat[:, None], toe - heel, np.nan), UP)), ankle)
        return {
            "thigh": self._shape(thigh, {"end": knee}),
            "shank": self._shape(shank, {"end": ankle}),
            "foot": self._shape(foot, {"heel": heel, "toe": toe}),
        }

    def _centre(self, side: str, joint: str, wand_role: str, top: Floats, parent: Pose) -> Floats:
        """The centre of the joint below the one at `top`."""
        lateral = self._needed(f"{joint}_lateral", side)
        centre = self._landmark(f"{joint}_centre", side)
        medial = self._landmark(f"{joint}_medial", side)
        if centre is None and medial is not None:
            centre = (lateral + medial) / 2
        if centre is None:
            wand = self._landmark(wand_role, side)
            if wand is None:
                self._notes.append(
                    f"Assumed the {side} {joint}'s axis, for want of a medial marker. Give one with --static."
                )
            outward = SIDES[side] * parent.rotation[:, :, 2] if wand is None else wand - lateral
            if wand is not None and joint == "knee":
                self.by_wand.add(side)
                outward = _turned(outward, unit(top - lateral), self._wand_turns_rad.get(side, 0.0))
            elif side in self._wand_turns_rad:
                outward = SIDES[side] * parent.rotation[:, :, 2]
            width = self._capture.widths_m.get((side, joint))
            guess = _HALF_WIDTH[joint] * float(typical(norm(top - lateral)))
            centre = _chord(top, lateral, outward, width / 2 + _MARKER_RADIUS_M if width else guess)
        return centre


def _turned(vectors: Floats, axis: Floats, angle_rad: float) -> Floats:
    along = dot(vectors, axis)[:, None] * axis
    return vectors + (np.cos(angle_rad) - 1) * (vectors - along) + np.sin(angle_rad) * np.cross(axis, vectors)


def _chord(top: Floats, lateral: Floats, outward: Floats, offset_m: float) -> Floats:
    """The point `offset_m` inward of `lateral` from which `top` and `lateral` are at a right angle."""
    along = unit(top - lateral)
    across = unit(outward - dot(outward, along)[:, None] * along)
    sine = np.minimum(offset_m / norm(top - lateral), 1)[:, None]
    return lateral + offset_m * (sine * along - np.sqrt(1 - sine**2) * across)
