"""OpenSim's results in our terms: its signs, and a body moved by its coordinates."""

import re

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from jointwear.importers.lab.dynamics import SUBTALAR_AXIS
from jointwear.importers.lab.geometry import Pose
from jointwear.importers.lab.series import Series
from jointwear.importers.lab.trial import SIDES, Body, Leg
from jointwear.importers.lab.virtual import leg_sensors, trunk_sensor
from jointwear.recordings.columns import TIME
from jointwear.signals.gaps import known
from jointwear.signals.timing import Floats
from jointwear_firmware.errors import InputError

# The proportions of OpenSim's gait models, in metres, for a person of this height.
_MODEL_HEIGHT_M = 1.75
_HIP = np.array([-0.065, -0.072, 0.08])
_THIGH_M, _SHANK_M, _ANKLE_HEIGHT_M = 0.40, 0.42, 0.06
_HEEL, _TOE = np.array([-0.055, -0.035, 0.0]), np.array([0.13, -0.035, 0.01])
_FOOT_ERROR_M = 0.06  # these proportions are not the person's own

_PELVIS_TURNS = ("pelvis_tilt", "pelvis_list", "pelvis_rotation")
_PELVIS_SHIFTS = ("pelvis_tx", "pelvis_ty", "pelvis_tz")
_X, _Y, _Z = np.eye(3)


class Coordinates:
    """An inverse-kinematics result, with angles in degrees and knee flexion positive."""

    def __init__(self, series: Series, notes: list[str]) -> None:
        data = series.data.copy()
        knees = [name for name in ("knee_angle_l", "knee_angle_r") if name in data]
        angles = [n for n in data if re.fullmatch(r"(hip|knee|ankle|subtalar)_[a-z]+_[lr]", n)]
        if data[knees].isna().all(axis=None):
            raise InputError(f"{series.path}: its knee angles are all empty. Export it again.")
        in_degrees = bool(data[angles].abs().max(axis=None) > np.pi)
        if series.in_degrees is None or (in_degrees and not series.in_degrees):
            notes.append(f"By their size, the angles are in {'degrees' if in_degrees else 'radians'}.")
        if not (in_degrees or series.in_degrees):
            turns = [n for n in data if n in (*angles, *_PELVIS_TURNS) or n.startswith("lumbar_")]
            data[turns] = np.degrees(data[turns])
        # A knee bends far in one direction only; gait2392 calls that negative, Rajagopal's model positive.
        extremes = np.nanpercentile(data[knees], [1, 99])
        self.knee_sign = 1 if extremes.sum() >= 0 or has_patella(series) else -1
        data[knees] *= self.knee_sign
        notes.append(
            f"Knee flexion is {'positive' if self.knee_sign > 0 else 'negative'} in {series.path.name}."
        )
        self._data: pd.DataFrame = data
        self.time_s = data[TIME].to_numpy()

    def angles(self, side: str) -> dict[str, Floats]:
        names = {"knee_flexion": "knee_angle", "hip_flexion": "hip_flexion", "hip_adduction": "hip_adduction"}
        wanted = {f"{ours}_deg": f"{theirs}_{side[0]}" for ours, theirs in names.items()}
        return {
            ours: self._data[theirs].to_numpy() for ours, theirs in wanted.items() if theirs in self._data
        }

    def body(self, height_m: float | None) -> Body | None:
        """The model's body, if the file places the pelvis and both legs."""
        joints = (f"{name}_{side}" for name in ("hip_flexion", "knee_angle", "ankle_angle") for side in "lr")
        if not all(name in self._data for name in ("pelvis_tilt", "pelvis_tx", "pelvis_ty", *joints)):
            return None
        return self._body(height_m / _MODEL_HEIGHT_M if height_m else self._scale_to_reach_floor())

    def _scale_to_reach_floor(self) -> float:
        body = self._body(1.0)
        pelvis_m = body.pelvis.origin[:, 1]
        reach_m = (
            pelvis_m - np.minimum(*(leg.foot.origin[:, 1] for leg in body.legs.values())) + _ANKLE_HEIGHT_M
        )
        scale = float(np.nanmedian(pelvis_m / reach_m))
        return scale if 0.5 < scale < 1.3 else 1.0

    def _turn(self, name: str, axis: Floats) -> Floats:
        degrees = self._data[name].to_numpy() if name in self._data else np.zeros(len(self._data))
        turn = Rotation.from_rotvec(np.nan_to_num(degrees)[:, None] * axis, degrees=True).as_matrix()
        return np.where(known(degrees)[:, None, None], turn, np.nan)

    def _body(self, scale: float) -> Body:
        tilt, lean, turn = map(self._turn, _PELVIS_TURNS, (_Z, _X, _Y))
        pelvis = Pose(
            tilt @ lean @ turn, self._data.reindex(columns=_PELVIS_SHIFTS, fill_value=0.0).to_numpy()
        )
        bend, lean, turn = map(
            self._turn, ("lumbar_extension", "lumbar_bending", "lumbar_rotation"), (_Z, _X, _Y)
        )
        trunk = Pose(pelvis.rotation @ bend @ lean @ turn, trunk_sensor(pelvis).origin)
        legs = {side: self._leg(side, pelvis, scale) for side in SIDES}
        return Body(self.time_s, pelvis, legs, trunk.moved_to(0.25 * scale * _Y), _FOOT_ERROR_M)

    def _leg(self, side: str, pelvis: Pose, scale: float) -> Leg:
        outward = SIDES[side]
        mirror = np.array([1, 1, outward])

        def joint(parent: Pose, place: Floats, **axes: Floats) -> Pose:
            rotation = parent.rotation
            for name, axis in axes.items():
                rotation = rotation @ self._turn(f"{name}_{side[0]}", axis)
            return Pose(rotation, parent.carry(scale * place * mirror))

        thigh = joint(pelvis, _HIP, hip_flexion=_Z, hip_adduction=outward * _X, hip_rotation=outward * _Y)
        shank = joint(thigh, -_THIGH_M * _Y, knee_angle=-_Z)
        foot = joint(shank, -_SHANK_M * _Y, ankle_angle=_Z, subtalar_angle=outward * SUBTALAR_AXIS * mirror)
        heel, toe = scale * _HEEL * mirror, scale * _TOE * mirror
        segments = {"thigh": thigh, "shank": shank, "foot": foot}
        sensors = leg_sensors(segments, side, scale * _THIGH_M, scale * _SHANK_M, toe)
        return Leg(thigh, shank, foot, heel, toe, sensors)


def has_patella(series: Series) -> bool:
    """Models that couple a patella to the knee descend from Rajagopal's, where flexion is positive."""
    return any(re.search(r"knee_angle_[lr]_beta", name) for name in series.data)


def external_moments(series: Series, side: str, knee_sign: int | None, mass_kg: float) -> dict[str, Floats]:
    """OpenSim's moments are the body's own, along each coordinate; the external ones oppose them."""
    coordinates = {
        "knee_flexion": ("knee_angle", knee_sign),
        "knee_adduction": ("knee_adduction", 1),
        "hip_flexion": ("hip_flexion", 1),
        "hip_adduction": ("hip_adduction", 1),
        "ankle_dorsiflexion": ("ankle_angle", 1),
        "subtalar_eversion": ("subtalar_angle", -1),
    }
    return {
        f"{ours}_moment_nmkg": -sign * series.data[column].to_numpy() / mass_kg
        for ours, (theirs, sign) in coordinates.items()
        if sign and (column := f"{theirs}_{side[0]}_moment") in series.data
    }
