"""A recorded leg as a chain of two links, rebuilt from its IMUs alone.

It is only good to a few degrees, which is enough for its one use: the difference that a change makes.
Axes are x forward, y up and z outward, as of a right leg. Time is the first axis.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.signals.gaps import length, runs
from jointwear.signals.timing import Floats
from jointwear.simulate.body import rate_of, turn

UP = np.array([0.0, 1.0, 0.0])
LINK_PER_HEIGHT = 0.245
SENSOR_ALONG_LINK = (0.55, 0.4)  # from the upper joint, of thigh and shank
# Shares of body mass, for the thigh and for shank and foot together, and where along its link each lies.
_MASSES, _MASS_ALONG_LINK = (0.145, 0.059), (0.385, 0.58)
_LEVELLING_S = 1.0
_LEAST_SWING_DPS = 60.0
_SWINGS_IN_A_STRIDE = 3.0


@dataclass(frozen=True)
class Leg:
    thigh: Floats  # [sample, 3, 3], from the segment's axes to the room's
    shank: Floats
    link_m: float

    def along(self, link: int, share: float) -> Floats:
        """A point of the thigh (0) or the shank (1), from the hip."""
        down = -self.link_m * self.thigh[:, :, 1]
        return down - share * self.link_m * self.shank[:, :, 1] if link else share * down

    def moments(self, force_npkg: Floats, pressure_m: Floats, hip_mps2: Floats, step_s: float) -> Floats:
        """[knee or hip, sample, 3] in the room's axes, for a ground force at `pressure_m` from the ankle."""
        knee, at = self.along(0, 1), self.along(1, 1) + pressure_m
        moments = np.array([np.cross(at - knee, force_npkg), np.cross(at, force_npkg)])
        for link, (mass, share) in enumerate(zip(_MASSES, _MASS_ALONG_LINK, strict=True)):
            centre = self.along(link, share)
            load = -mass * (hip_mps2 + acceleration(centre, step_s) + GRAVITY_MPS2 * UP)
            moments[0] += link * np.cross(centre - knee, load)
            moments[1] += np.cross(centre, load)
        return moments


def upright_leg(pitch_rad: Floats, link_m: float) -> Leg:
    """A leg in the sagittal plane. `pitch_rad` is [thigh or shank, sample], positive with the foot ahead."""
    return Leg(turn(2, pitch_rad[0]), turn(2, pitch_rad[1]), link_m)


def acceleration(path_m: Floats, step_s: float) -> Floats:
    return rate_of(rate_of(path_m, step_s), step_s)


def smoothed(values: Floats, width_s: float, step_s: float, mode: str = "nearest") -> Floats:
    return gaussian_filter1d(values, width_s / step_s, axis=0, mode=mode, truncate=3)


def pitches_rad(imu: Floats, link_m: float, step_s: float) -> Floats:
    """Each segment's pitch: its gyroscope, levelled by the mean acceleration of a joint."""
    rates = np.radians(imu[:, [5, 11]])
    turned = (np.cumsum(rates, axis=0) - rates / 2) * step_s
    # In the plane, vectors are complex numbers, and these are in axes that the gyroscopes hold still.
    axes = np.exp(1j * turned)
    felt = (imu[:, [0, 6]] + 1j * imu[:, [1, 7]]) * axes
    arms = 1j * link_m * axes
    hip, knee = (felt + acceleration(arms * SENSOR_ALONG_LINK, step_s)).T
    thigh_knee = hip - acceleration(arms, step_s)[:, 0]

    def mean_angle(vectors: Floats) -> Floats:
        return np.unwrap(np.angle(smoothed(vectors, _LEVELLING_S, step_s, "constant")))

    level = -mean_angle(hip / 1j)
    return turned.T + np.array([level, level + mean_angle(thigh_knee * knee.conj())])


def stride_phase_rad(swing_dps: Floats) -> Floats:
    """An angle that makes one turn a stride and is zero in mid-swing. Without a swing, all is mid-stance."""
    swings = [
        run
        for run in runs(swing_dps > 0)
        if swing_dps[run].max() > _LEAST_SWING_DPS and run.start and run.stop < len(swing_dps)
    ]
    if not swings:
        return np.full(len(swing_dps), np.pi)
    middles = np.array([(run.start + run.stop) / 2 for run in swings])
    stride = np.median(np.diff(middles)) if len(swings) > 1 else _SWINGS_IN_A_STRIDE * length(swings[0])
    rows = np.arange(len(swing_dps))
    beyond = (rows - rows.clip(middles[0], middles[-1])) / stride
    return 2 * np.pi * (np.interp(rows, middles, np.arange(len(middles))) + beyond)
