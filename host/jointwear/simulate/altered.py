"""A recorded walk as it would have been with another gait: sensors, ground force, angles and moments.

A model of the leg is moved both ways, and the difference is added to what was measured. So soft tissue and
noise stay as they were, and any recording serves, with or without the markers that it came from.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from jointwear.recordings import columns
from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.signals.gaps import runs
from jointwear.signals.timing import Floats, between
from jointwear.simulate.body import USUAL_HEIGHT_M, rate_of, turn
from jointwear.simulate.cycle import smooth_step
from jointwear.simulate.gaits import Gait
from jointwear.simulate.leg import (
    LINK_PER_HEIGHT,
    SENSOR_ALONG_LINK,
    UP,
    Leg,
    acceleration,
    pitches_rad,
    smoothed,
    stride_phase_rad,
    upright_leg,
)

_KNEE, _HIP, _HIP_IN, _KNEE_M, _KNEE_IN_M, _HIP_M, _HIP_IN_M, _ANKLE_M, _SUBTALAR_M, _VERTICAL, _AHEAD = (
    range(len(columns.REFERENCES))
)
_MOMENTS = slice(_KNEE_M, _VERTICAL)
_SHORTEST_S = 0.5
_DEEPEST_CROUCH_DEG = 110  # a crouch adds nothing to a knee that is bent this far
_ANKLE_HEIGHT_M, _MEAN_PRESSURE_AHEAD_M = 0.07, 0.06
# A foot turned in bears on its outer edge, and one turned out on its inner: as if it turned about this.
_PIVOT_M = np.array([0.035, 0, 0])
_INWARD_SHARE = 0.04  # of the vertical force
_HIP_GIVES = 0.7  # of what the leg's change asks of it; foot and pelvis take the rest
_PELVIS_PER_LEAN = 0.3
_STRIDES_A_WANDER = 2.7
# For 1 m of the pelvis's sway and 1 rad of the trunk's lean: how far the centre of mass moves, and the
# angular momentum about the ground that comes with their rates, per kg.
_CENTRE_PER = (0.86, 0.19)
_MOMENTUM_PER = (0.9, 0.26)
# Which side bears the weight, as harmonics of the stride: 1 on this foot and -1 on the other.
_SIDE_HARMONICS = {1: -1.2, 3: 0.25}


@dataclass(frozen=True)
class Walk:
    """Evenly spaced samples of a right leg, with the sensors along the bones."""

    imu: Floats  # [sample, 12]
    load_bw: Floats  # the insole's; NaN where unknown, as in the references
    references: Floats
    phase_rad: Floats
    pitch_rad: Floats  # [thigh or shank, sample]
    link_m: float
    step_s: float

    @classmethod
    def of(
        cls, imu: Floats, load_bw: Floats, references: Floats, height_m: float, rate_hz: float
    ) -> "Walk | None":
        """None unless both IMUs are there throughout."""
        if np.isnan(imu).any() or len(imu) < _SHORTEST_S * rate_hz:
            return None
        phase_rad = stride_phase_rad(imu[:, 11])
        link_m = LINK_PER_HEIGHT * float(np.nan_to_num(height_m, nan=USUAL_HEIGHT_M))
        pitch_rad = pitches_rad(imu, link_m, 1 / rate_hz)
        return cls(imu, load_bw, references, phase_rad, pitch_rad, link_m, 1 / rate_hz)

    def part(self, rows: slice) -> "Walk":
        parts = {name: getattr(self, name)[rows] for name in ("imu", "load_bw", "references", "phase_rad")}
        return replace(self, pitch_rad=self.pitch_rad[:, rows], **parts)

    @property
    def vertical_bw(self) -> Floats:
        plate = self.references[:, _VERTICAL]
        return np.where(np.isnan(plate), self.load_bw, plate)


def altered(walk: Walk, gait: Gait) -> Walk:
    if (gait.cadence, gait.limp, gait.unevenness) != (1, 0, 0):
        walk = _retimed(walk, gait)
    sway_m, sway_mps2, outward_npkg = _sway(walk, gait)
    before = upright_leg(walk.pitch_rad, walk.link_m)

    # Flesh makes the sensors' knee differ from the bones', and a knee that keeps still moves no flesh.
    sensed_deg = np.degrees(walk.pitch_rad[0] - walk.pitch_rad[1])
    known_deg = walk.references[:, _KNEE]
    sensed, _ = _posed(walk, gait, sensed_deg, sway_m)
    after, angles_deg = _posed(walk, gait, sensed_deg if np.isnan(known_deg).any() else known_deg, sway_m)

    hip_mps2 = _hip_acceleration(walk, before, after)
    push_npkg = np.c_[hip_mps2[:, :2], outward_npkg]
    hip_mps2[:, 2] = sway_mps2
    references = _reloaded(walk, gait, before, after, hip_mps2, push_npkg)
    references[:, :_KNEE_M] += angles_deg
    load_bw = gait.carried * walk.load_bw * (1 + push_npkg[:, 1] / GRAVITY_MPS2)
    return replace(walk, imu=_sensed(walk, before, sensed, hip_mps2), load_bw=load_bw, references=references)


def _resting_share(force_bw: Floats) -> Floats:
    """What is left of a vertical force if the body does not bounce: all its weight between the two peaks."""
    share = force_bw.copy()
    for run in runs(force_bw > 0):
        force, half = force_bw[run], (run.stop - run.start + 1) // 2
        rising, falling = np.maximum.accumulate(force), np.maximum.accumulate(force[::-1])[::-1]
        share[run] = np.minimum(rising / max(rising[half - 1], 1), falling / max(falling[-half], 1))
    return share


def _retimed(walk: Walk, gait: Gait) -> Walk:
    """The same path at another pace: gravity stays, and accelerations go with the pace's square."""
    step_s, count = walk.step_s, len(walk.imu)
    wander = np.sin(walk.phase_rad / _STRIDES_A_WANDER)
    pace = gait.cadence * np.exp(gait.unevenness * wander - gait.limp * np.cos(walk.phase_rad))
    quickening = pace * np.gradient(pace, step_s)
    leg, imu = upright_leg(walk.pitch_rad, walk.link_m), walk.imu.copy()
    for link, axes in enumerate((leg.thigh, leg.shank)):
        acc, gyr = imu[:, 6 * link : 6 * link + 3], imu[:, 6 * link + 3 : 6 * link + 6]
        gravity = GRAVITY_MPS2 * axes[:, 1] + [0, 0, acc[:, 2].mean()]
        velocity = _own(axes, rate_of(leg.along(link, SENSOR_ALONG_LINK[link]), step_s))
        acc[:] = gravity + pace[:, None] ** 2 * (acc - gravity) + quickening[:, None] * velocity
        gyr *= pace[:, None]

    def slowed(force_bw: Floats) -> Floats:
        resting = _resting_share(force_bw)
        return resting + pace**2 * (force_bw - resting)

    vertical_bw, references = walk.vertical_bw, walk.references.copy()
    ratio = np.where(vertical_bw == 0, pace**2, slowed(vertical_bw) / vertical_bw.clip(1e-6))
    references[:, _KNEE_M:] *= ratio[:, None]
    table = np.c_[imu, slowed(walk.load_bw), walk.phase_rad, walk.pitch_rad.T, references]
    elapsed = np.r_[0, np.cumsum(2 / (pace[1:] + pace[:-1]))]
    table = between(table, np.interp(np.arange(elapsed[-1]), elapsed, np.arange(count)))
    return Walk(
        table[:, :12], table[:, 12], table[:, 16:], table[:, 13], table[:, 14:16].T, walk.link_m, step_s
    )


def _sway(walk: Walk, gait: Gait) -> tuple[Floats, Floats, Floats]:
    """The pelvis's added path and acceleration to the side, and the force that the body then needs.

    They keep the body's angular momentum about the ground in balance, harmonic by harmonic.
    """
    turn_radps = (walk.phase_rad[-1] - walk.phase_rad[0]) / (len(walk.phase_rad) * walk.step_s)
    found = np.zeros((3, len(walk.phase_rad)))
    for harmonic, side in _SIDE_HARMONICS.items():
        square = (harmonic * turn_radps) ** 2
        lean_rad = -np.radians(gait.trunk_lean_deg) if harmonic == 1 else 0
        per_sway, per_lean = GRAVITY_MPS2 * np.array(_CENTRE_PER) + square * np.array(_MOMENTUM_PER)
        sway_m = (GRAVITY_MPS2 * side * gait.foot_out_m - per_lean * lean_rad) / per_sway
        centre_m = np.dot(_CENTRE_PER, [sway_m, lean_rad])
        found += np.outer([sway_m, -square * sway_m, -square * centre_m], np.cos(harmonic * walk.phase_rad))
    return found[0], found[1], found[2]


def _posed(walk: Walk, gait: Gait, knee_deg: Floats, sway_m: Floats) -> tuple[Leg, Floats]:
    """The altered leg, and what that adds to the three joint angles."""
    side = -np.cos(walk.phase_rad)
    standing, swinging = smooth_step(side + 0.6), smooth_step(-side)
    bent_deg = knee_deg - np.quantile(knee_deg, 0.05)
    change_deg = bent_deg * (gait.knee_range * (1 + (gait.stance_flexion - 1) * standing) - 1)
    change_deg += gait.crouch_deg * (1 - (bent_deg + change_deg) / _DEEPEST_CROUCH_DEG)
    change_deg = smoothed(change_deg, 0.01, walk.step_s)
    leg_rad = walk.pitch_rad.mean(axis=0)
    shorter_rad = (gait.step_length - 1) * (leg_rad - leg_rad.mean())
    added_rad = np.outer([gait.thigh_share, gait.thigh_share - 1], np.radians(change_deg)) + shorter_rad
    flat = upright_leg(walk.pitch_rad + added_rad, walk.link_m)

    # The foot turns about the middle of its pressure, which the body's balance keeps where it was.
    ankle_out_m = gait.foot_out_m - np.radians(gait.toe_out_deg) * _MEAN_PRESSURE_AHEAD_M
    inward_rad = (sway_m - ankle_out_m) / (2 * walk.link_m) - np.radians(gait.swing_out_deg) * swinging
    whole = turn(0, inward_rad)
    if gait.knee_out_deg:
        line = flat.along(1, 1) / np.linalg.norm(flat.along(1, 1), axis=1, keepdims=True)
        whole = whole @ Rotation.from_rotvec(np.radians(gait.knee_out_deg) * line).as_matrix()
    half_rad = np.radians(gait.varus_deg + gait.thrust_deg * standing) / 2
    leg = Leg(whole @ flat.thigh @ turn(0, -half_rad), whole @ flat.shank @ turn(0, half_rad), walk.link_m)
    adduction_deg = np.degrees(inward_rad - half_rad) - _PELVIS_PER_LEAN * gait.trunk_lean_deg * side
    return leg, np.c_[change_deg, np.degrees(added_rad[0]), adduction_deg]


def _hip_acceleration(walk: Walk, before: Leg, after: Leg) -> Floats:
    """The ankle stays put while this foot alone is down, and the hip keeps its path while it swings."""
    alone = smooth_step(-np.cos(walk.phase_rad) / 0.8)[:, None]
    velocity = rate_of(before.along(1, 1) - after.along(1, 1), walk.step_s)
    # A change of mean speed is no acceleration.
    velocity -= (alone * velocity).sum(axis=0) / max(alone.sum(), 1)
    return _HIP_GIVES * rate_of(smoothed(alone * velocity, 0.04, walk.step_s), walk.step_s)


def _own(axes: Floats, vectors: Floats) -> Floats:
    return (vectors[:, None] @ axes)[:, 0]


def _sensed(walk: Walk, before: Leg, after: Leg, hip_mps2: Floats) -> Floats:
    parts = []
    for link, (old, new) in enumerate(((before.thigh, after.thigh), (before.shank, after.shank))):
        share, turned = SENSOR_ALONG_LINK[link], old.mT @ new
        moved_mps2 = hip_mps2 + acceleration(
            after.along(link, share) - before.along(link, share), walk.step_s
        )
        spin = turned.mT @ rate_of(turned, walk.step_s, axis=0)
        acc, gyr = (_own(turned, walk.imu[:, at : at + 3]) for at in (6 * link, 6 * link + 3))
        parts += [acc + _own(new, moved_mps2), gyr + np.degrees(spin[:, [2, 0, 1], [1, 2, 0]])]
    return np.hstack(parts)


def _reloaded(walk: Walk, gait: Gait, before: Leg, after: Leg, hip_mps2: Floats, push_npkg: Floats) -> Floats:
    """The references with the altered gait's forces and moments; unknown where the vertical force is."""
    given, vertical_bw = walk.references, walk.vertical_bw
    zero = np.zeros(len(given))
    force_npkg = (
        GRAVITY_MPS2 * np.c_[np.nan_to_num(given[:, _AHEAD]), vertical_bw, -_INWARD_SHARE * vertical_bw]
    )
    ahead_m = (given[:, _ANKLE_M] - _ANKLE_HEIGHT_M * force_npkg[:, 0]) / force_npkg[:, 1].clip(0.5)
    ahead_m = np.nan_to_num(ahead_m, nan=_MEAN_PRESSURE_AHEAD_M).clip(-0.06, 0.2)
    pressure_m = np.c_[ahead_m, zero, zero] - _ANKLE_HEIGHT_M * UP
    new_npkg = gait.carried * (
        force_npkg * [gait.step_length, 1, 1] + vertical_bw.clip(0, 1)[:, None] * push_npkg
    )
    new_m = (pressure_m - _PIVOT_M) @ turn(1, np.radians(gait.toe_out_deg)) + _PIVOT_M
    old = before.moments(force_npkg, pressure_m, 0 * hip_mps2, walk.step_s)
    new = after.moments(new_npkg, new_m, hip_mps2, walk.step_s)

    # What the model misses of the measured moments is an error of lever, which goes with the force.
    factor = np.where(vertical_bw > 0, new_npkg[:, 1] / force_npkg[:, 1].clip(1e-6), 1)
    missed = np.c_[given[:, _KNEE_IN_M], zero * np.nan, -given[:, _KNEE_M]] - _own(before.thigh, old[0])
    knee = _own(after.thigh, new[0] + factor[:, None] * _own(before.thigh.mT, np.nan_to_num(missed)))
    references = given.copy()
    references[:, _MOMENTS] *= factor[:, None]
    references[:, [_KNEE_IN_M, _KNEE_M]] = knee[:, [0, 2]] * [1, -1]
    references[:, [_HIP_IN_M, _HIP_M]] += (new[1] - factor[:, None] * old[1])[:, [0, 2]]
    references[:, _ANKLE_M] += _ANKLE_HEIGHT_M * (new_npkg[:, 0] - factor * force_npkg[:, 0])
    references[:, [_AHEAD, _VERTICAL]] = new_npkg[:, :2] / GRAVITY_MPS2
    references[np.isnan(vertical_bw), _KNEE_M:] = np.nan
    references[np.isnan(given)] = np.nan
    return references
