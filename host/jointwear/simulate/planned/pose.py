"""A plan at given instants, and the legs that join a pelvis to its feet (inverse kinematics)."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from jointwear.simulate.body import (
    ANKLE,
    SHANK,
    SIDES,
    THIGH,
    Body,
    Segment,
    assembled,
    hip_m,
    knee_turn,
    sole,
    turn,
)
from jointwear.simulate.cycle import smooth_step
from jointwear.simulate.leg import smoothed
from jointwear.simulate.motion import wander
from jointwear.simulate.planned.plan import BALL, Foot, Plan
from jointwear.simulate.planned.track import Track, arch

OUTLINE = np.linspace(-0.2, 1.1, 6)  # along the sole, from the back of the shoe to its tip
_CLEARANCE_M = 0.015
_ROUNDED_S = 0.02  # takes the corners out of a foot's acceleration
_GIVE_M, _GIVE_IN_SWING_M, _EASED_S = 0.0004, 0.005, 0.02
_PELVIS_TILT_DEG = 7.0


@dataclass(frozen=True)
class Limb:
    """Time is the first axis of every field, here and in `Pose`."""

    ankle_m: np.ndarray
    foot: np.ndarray  # its rotation
    along: np.ndarray  # the centre of pressure
    free: np.ndarray  # how far it may leave the planned pressure: 0 on heel or ball, 1 when flat
    knee_axis: np.ndarray
    swinging: np.ndarray  # 1 in mid-swing, and 0 on the ground
    raised_rad: np.ndarray
    share: np.ndarray


@dataclass(frozen=True)
class Pose:
    """All but the place of the pelvis."""

    time_s: np.ndarray
    trunk: np.ndarray
    pelvis: np.ndarray
    on_feet: np.ndarray
    seated: np.ndarray
    limbs: dict[int, Limb]

    @property
    def step_s(self) -> float:
        return float(self.time_s[1] - self.time_s[0])

    def every(self, nth: int) -> "Pose":
        def thinned(whole: Any) -> Any:
            names = [field.name for field in fields(whole) if field.name != "limbs"]
            return replace(whole, **{name: getattr(whole, name)[::nth] for name in names})

        return replace(thinned(self), limbs={side: thinned(limb) for side, limb in self.limbs.items()})


def _limb(plan: Plan, side: int, time_s: np.ndarray, facing_rad: np.ndarray) -> Limb:
    body, foot, step_s = plan.body, plan.feet[side], time_s[1] - time_s[0]

    def rounded(track: Track) -> np.ndarray:
        return smoothed(track.at(time_s), _ROUNDED_S, step_s)

    heel_up, toes_up = np.radians([rounded(foot.heel_up_deg), rounded(foot.toes_up_deg)])
    heading_rad = np.radians(rounded(foot.heading_deg))
    flat = turn(2, np.arctan(plan.ground.grade)) @ turn(1, heading_rad - side * np.radians(plan.toe_out_deg))
    heel_m, ball_m = sole(body, np.array([0, BALL]))
    rolled_m = ball_m - turn(2, -heel_up) @ ball_m + heel_m - turn(2, toes_up) @ heel_m
    above_m = rolled_m + np.array([0, ANKLE * body.height_m, 0])
    ankle_m = rounded(foot.place_m) + (flat @ above_m[..., None])[..., 0]
    rotation = flat @ turn(2, toes_up - heel_up)
    swinging = _lift_clear(plan, foot, time_s, ankle_m, rotation)

    on_ball, along = smooth_step(heel_up / np.radians(12)), foot.along.at(time_s)
    knee_rad = (facing_rad + heading_rad) / 2 - side * np.radians(plan.knees_out_deg)
    knee_rad += np.radians(1.0) * wander(plan.random, time_s, 1.5)
    return Limb(
        ankle_m,
        rotation,
        along + on_ball * (BALL - along),
        (1 - on_ball) * (1 - smooth_step(toes_up / np.radians(5))),
        turn(1, knee_rad)[..., 2],
        swinging,
        np.radians(rounded(foot.raised_deg)),
        (0.5 + side * (plan.share.at(time_s) - 0.5)).round(12).clip(0, 1),
    )


def _lift_clear(
    plan: Plan, foot: Foot, time_s: np.ndarray, ankle_m: np.ndarray, rotation: np.ndarray
) -> np.ndarray:
    """Raise `ankle_m` in each swing by as much as keeps the shoe off the ground. Gives `Limb.swinging`."""
    swinging = np.zeros(len(time_s))
    # Toes bend, so the shoe's tip is no lower than its ball.
    outline_m = ankle_m[:, None] + sole(plan.body, OUTLINE) @ rotation.mT
    ball_m = ankle_m + rotation @ sole(plan.body, np.array(BALL))
    outline_m[:, OUTLINE > BALL, 1] = np.maximum(outline_m[:, OUTLINE > BALL, 1], ball_m[:, 1:2])
    lacking_m = (plan.ground.height_m(outline_m[..., 0]) - outline_m[..., 1]).max(axis=1)
    for start_s, end_s in foot.swings_s:
        rows = slice(*np.searchsorted(time_s, [start_s, end_s]))
        swinging[rows] = level = arch((time_s[rows] - start_s) / (end_s - start_s))
        needed_m = lacking_m[rows] / level.clip(0.25) + _CLEARANCE_M
        ankle_m[rows, 1] += level * needed_m[level > 0.25].max(initial=0)
    return swinging


def pose_of(plan: Plan, time_s: np.ndarray) -> Pose:
    step_s, right, left = time_s[1] - time_s[0], plan.feet[1], plan.feet[-1]
    headings_deg = right.heading_deg.at(time_s) + left.heading_deg.at(time_s)
    facing_rad = smoothed(np.radians(headings_deg / 2), 0.12, step_s)
    limbs = {side: _limb(plan, side, time_s, facing_rad) for side in SIDES.values()}

    # The pelvis turns with the leading leg, drops on the unloaded side, and rolls back as both hips bend.
    ahead_m = np.sum((limbs[1].ankle_m - limbs[-1].ankle_m) * turn(1, facing_rad)[..., 0], axis=1)
    turn_rad = 0.13 * smoothed(ahead_m, 0.06, step_s)
    borne = smoothed(2 * limbs[1].share - 1, 0.1, step_s)
    drop_rad, list_rad = np.outer(np.radians([-plan.drop_deg, plan.list_deg]), borne)
    lean_deg = smoothed(plan.lean_deg.at(time_s), 0.06, step_s) + 0.4 * wander(plan.random, time_s, 0.7)
    tilt_deg = _PELVIS_TILT_DEG + 0.6 * lean_deg - 0.15 * plan.knee_deg.at(time_s)
    return Pose(
        time_s,
        turn(1, facing_rad + 0.3 * turn_rad) @ turn(0, list_rad) @ turn(2, -np.radians(lean_deg)),
        turn(1, facing_rad + turn_rad) @ turn(0, drop_rad) @ turn(2, -np.radians(tilt_deg)),
        plan.on_feet.at(time_s),
        plan.seated.at(time_s).clip(0, 1),
        limbs,
    )


def leg_length_m(body: Body, knee_deg: np.ndarray | float) -> np.ndarray:
    """From hip to ankle."""
    bent = np.cos(np.radians(knee_deg)) * np.cos(body.varus_rad)
    return body.height_m * np.sqrt(THIGH**2 + SHANK**2 + 2 * THIGH * SHANK * bent)


def _knee_rad(body: Body, reach_m: np.ndarray, swinging: np.ndarray, step_s: float) -> np.ndarray:
    """A knee that is nearly straight would snap to follow the last millimetres. Soft tissue gives instead."""
    give_m, longest_m = _GIVE_M + _GIVE_IN_SWING_M * smoothed(swinging, 0.1, step_s), leg_length_m(body, 0)
    length_m = longest_m - give_m * np.logaddexp(0, (longest_m - reach_m) / give_m)
    bent = ((length_m / body.height_m) ** 2 - THIGH**2 - SHANK**2) / (2 * THIGH * SHANK)
    exact_rad = np.arccos((bent / np.cos(body.varus_rad)).clip(-1, 1))
    eased_rad = smoothed(smoothed(exact_rad, _EASED_S, step_s), _EASED_S, step_s)
    return eased_rad + smooth_step(np.degrees(eased_rad) / 40 - 0.5) * (exact_rad - eased_rad)


def _axes(down: np.ndarray, right: np.ndarray) -> np.ndarray:
    up = -down / np.linalg.norm(down, axis=1, keepdims=True)
    ahead = np.cross(up, right)
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
    return np.stack([ahead, up, np.cross(ahead, up)], axis=-1)


def joined(body: Body, pose: Pose, pelvis_m: np.ndarray) -> tuple[dict[str, Segment], np.ndarray]:
    """Every segment, and the right leg's hip flexion, adduction and rotation and knee flexion."""
    legs, knees_rad = [], []
    for side, limb in pose.limbs.items():
        reach_m = limb.ankle_m - pelvis_m - hip_m(body, pose.pelvis, side)
        knee_rad = _knee_rad(body, np.linalg.norm(reach_m, axis=1), limb.swinging, pose.step_s)
        own = -SHANK * knee_turn(body, knee_rad, side)[..., 1] - [0, THIGH, 0]
        thigh = _axes(reach_m, limb.knee_axis) @ _axes(own, np.array([0, 0, 1])).mT
        foot = limb.foot
        if limb.raised_rad.any():
            flexion, abduction, bend = limb.raised_rad.T
            at_ankle = (thigh @ knee_turn(body, knee_rad, side)).mT @ foot
            thigh, knee_rad = thigh @ turn(2, flexion) @ turn(0, -side * abduction), knee_rad + bend
            foot = thigh @ knee_turn(body, knee_rad, side) @ at_ankle
        legs.append((thigh, thigh @ knee_turn(body, knee_rad, side), foot))
        knees_rad.append(knee_rad)
    hip = pose.pelvis.mT @ legs[0][0]
    angles = [np.arctan2(-hip[:, 0, 1], hip[:, 1, 1]), np.arcsin(hip[:, 2, 1])]
    angles += [np.arctan2(-hip[:, 2, 0], hip[:, 2, 2]), knees_rad[0]]
    return assembled(body, pose.trunk, pose.pelvis, legs), np.array(angles)
