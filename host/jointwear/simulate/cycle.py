"""A gait cycle: textbook curves, varied by person and speed, then bent until the feet do not slip."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.simulate.body import (
    FOOT_PITCH,
    HIP_ADDUCTION,
    HIP_FLEXION,
    KNEE_FLEXION,
    TILT,
    USUAL_HEIGHT_M,
    Body,
    centre_of_mass,
    point_velocity,
    rate_of,
    segments,
    sole,
)

HARMONICS = 10
POINTS = 100
# Degrees at percentages of the cycle, in the order of the body's angles.
CURVES: tuple[dict[int, float], ...] = (
    {0: 31, 10: 29, 20: 19, 30: 7, 40: -3, 52: -10, 60: -4, 70: 16, 80: 30, 88: 34},
    {0: -1, 8: 3, 17: 6.5, 30: 4.5, 45: 3.5, 55: -1, 65: -6.5, 78: -3, 90: -1},
    {0: -4, 12: 2, 30: 0, 48: 3, 62: -2, 76: 2, 90: -1},
    {0: 4, 6: 11, 14: 18, 26: 11, 40: 5, 50: 12, 60: 37, 66: 55, 72: 62, 80: 51, 88: 22, 96: 2.5},
    {
        0: 21,
        5: 10,
        10: 1.5,
        16: 0,
        28: -1,
        40: -6,
        50: -19,
        57: -43,
        64: -70,
        72: -56,
        82: -20,
        91: 12,
        97: 23,
    },
    {0: 8.5, 13: 7.5, 37: 9.3, 50: 8.5, 63: 7.5, 87: 9.3},
    {0: -0.5, 14: -4, 32: 0, 50: 0.5, 64: 4, 82: 0},
    {4: 5, 29: 0, 54: -5, 79: 0},
)
FITTED = [HIP_FLEXION, HIP_ADDUCTION, KNEE_FLEXION, FOOT_PITCH]
_ALONG_FOOT = PchipInterpolator([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1], [0, 0.06, 0.27, 0.56, 0.8, 0.87, 0.95])


def harmonics(phase: np.ndarray) -> np.ndarray:
    angle = 2 * np.pi * np.arange(1, HARMONICS + 1)[:, None] * phase
    return np.concatenate([np.ones((1, len(phase))), np.cos(angle), np.sin(angle)])


def smooth_step(x: np.ndarray) -> np.ndarray:
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(x, 0, 1))


@dataclass(frozen=True)
class Cycle:
    """Phase counts strides, and is whole at each heel strike."""

    body: Body
    stride_s: float
    stance: float  # as a share of the stride
    coefficients: np.ndarray

    def angles(self, phase: np.ndarray) -> np.ndarray:
        return np.moveaxis(self.coefficients @ harmonics(phase), -2, 0)

    def share(self, phase: np.ndarray) -> np.ndarray:
        """The part of the ground force that this foot carries."""
        both = self.stance - 0.5
        taken, given = smooth_step(phase % 1 / both), smooth_step((phase % 1 - 0.5) / both)
        # A foot takes weight quickly, and sheds the last of it slowly.
        return (1 - given) ** 2 - (1 - taken) ** 2

    def along_foot(self, phase: np.ndarray) -> np.ndarray:
        """The centre of pressure, from heel (0) to toes (1). In swing it returns, to stay continuous."""
        returned = smooth_step((phase % 1 - self.stance) / (1 - self.stance))
        return _ALONG_FOOT(np.minimum(phase % 1 / self.stance, 1)) * (1 - returned)


def _textbook(random: np.random.Generator, pace: float, stance: float) -> np.ndarray:
    phase = np.arange(POINTS) / POINTS
    warped = np.interp(phase, [0, stance, 1], [0, 62, 100])
    rows = []
    for row, curve in enumerate(CURVES):
        at, degrees = np.array(list(curve)), np.array(list(curve.values()), float)
        values = CubicSpline([*at, at[0] + 100], [*degrees, degrees[0]], bc_type="periodic")(warped)
        rest = {KNEE_FLEXION: 3, FOOT_PITCH: 0}.get(row, values.mean())
        gain = pace ** (0.25 if row == KNEE_FLEXION else 0.45) * random.normal(
            1, 0.04 if row in FITTED else 0.2
        )
        values = rest + gain * (values - rest) + (random.normal(0, 1.5) if row in (KNEE_FLEXION, TILT) else 0)
        rows.append(values if row <= FOOT_PITCH else _as_either_leg_leads(values, row))
    return np.linalg.lstsq(harmonics(phase).T, np.radians(rows).T)[0].T


def _as_either_leg_leads(values: np.ndarray, row: int) -> np.ndarray:
    return (values + (1 if row == TILT else -1) * np.roll(values, POINTS // 2)) / 2


def _centre_velocity(phase: np.ndarray, stride_s: float, pace: float) -> np.ndarray:
    """How the centre of mass swings about its mean velocity: what gives the ground force its two humps."""

    def swing(harmonic: int, peak_g: float, peak_phase: float) -> np.ndarray:
        angular = 2 * np.pi * harmonic
        return peak_g * GRAVITY_MPS2 * stride_s / angular * np.sin(angular * (phase - peak_phase))

    forward = swing(2, -0.125 * pace, 0.175) + swing(4, -0.06 * pace, 0.13) + swing(6, -0.02 * pace, 0.11)
    up = swing(2, 0.21 * pace**1.5, 0.06) + swing(4, -0.01, 0.06)
    return np.stack([forward, up, swing(1, -0.055, 0.3) + swing(3, 0.015, 0.3)], axis=-1)


def _without_slip(cycle: Cycle, pace: float) -> np.ndarray:
    """The nearest angles for which the loaded point of the foot is at rest, by Gauss-Newton."""
    phase = np.arange(-1, POINTS + 1) / POINTS
    step_s, body = cycle.stride_s / POINTS, cycle.body
    weight = (cycle.share(phase) ** 0.35)[1:-1, None]
    swing = _centre_velocity(phase, cycle.stride_s, pace)
    contact = sole(body, cycle.along_foot(phase))

    def changed(changes: np.ndarray) -> np.ndarray:
        coefficients = np.repeat(cycle.coefficients[None], len(changes), axis=0)
        coefficients[:, FITTED] += changes.reshape(len(changes), len(FITTED), -1)
        return coefficients

    def misfit(changes: np.ndarray) -> np.ndarray:
        trial = Cycle(body, cycle.stride_s, cycle.stance, changed(changes))
        parts = segments(body, trial.angles(phase), trial.angles(phase + 0.5))
        slip = (
            swing
            - rate_of(centre_of_mass(body, parts), step_s)
            + point_velocity(parts["foot"], contact, step_s)
        )
        slip = slip[:, 1:-1]
        slip[..., 0] -= np.average(slip[..., 0], axis=1, weights=weight[:, 0] ** 2)[:, None]
        # Mid-stance with the foot under the body's midline would topple it sideways.
        ankle = parts["foot"].origin_m[:, 30] - centre_of_mass(body, parts)[:, 30]
        width = 30 * (ankle[:, 2:] - 0.03 * body.height_m)
        return np.concatenate([(weight * slip).reshape(len(changes), -1), width], axis=1)

    order = np.array([3, *range(1, HARMONICS + 1), *range(1, HARMONICS + 1)])
    stiffness = np.tile(3 + 0.25 * order**2, len(FITTED))
    changes = np.zeros(len(stiffness))
    probes = misfit(np.vstack([changes, 1e-5 * np.eye(len(changes))]))
    system = np.vstack([(probes[1:] - probes[0]).T / 1e-5, np.diag(stiffness)])
    for _ in range(3):
        changes -= np.linalg.lstsq(system, np.concatenate([misfit(changes[None])[0], stiffness * changes]))[0]
    return changed(changes[None])[0]


@lru_cache(maxsize=256)
def gait_cycle(person: int, pace: float) -> Cycle:
    random = np.random.default_rng([person, 0])
    body = Body.random(random)
    stride_s = 1.08 * np.sqrt(body.height_m / USUAL_HEIGHT_M) * pace**-0.5 * random.normal(1, 0.035)
    stance = 0.62 - 0.05 * np.log(pace) + random.normal(0, 0.005)
    textbook = Cycle(body, stride_s, stance, _textbook(random, pace, stance))
    return Cycle(body, stride_s, stance, _without_slip(textbook, pace))
