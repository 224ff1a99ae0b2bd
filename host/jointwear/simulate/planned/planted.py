"""Scripts in which both feet stay flat: standing, squats and chairs."""

from dataclasses import dataclass

import numpy as np

from jointwear.simulate.body import ANKLE, SHANK, THIGH
from jointwear.simulate.planned.plan import RESTING, Plan
from jointwear.simulate.planned.track import Track, arch, gently

_HIP_ABOVE_SEAT_M = 0.085
_SEATED_ON_FEET = 0.18  # about the weight of the legs


def _press(plan: Plan, along: float, start_s: float, end_s: float) -> None:
    for foot in plan.feet.values():
        foot.along.to(along, start_s, end_s)


def _uneven(plan: Plan) -> float:
    """The right foot's share of the load."""
    return plan.sometimes(0.6, 0.25, 0.75, plan.about(0.5))


def stand(plan: Plan, end_s: float) -> str:
    """With sway, shifts of weight, and knees that are not always straight."""
    uniform, lean_deg = plan.random.uniform, float(plan.lean_deg.last)
    while plan.now_s < end_s - 2:
        times_s = plan.take(uniform(0.7, 1.5))
        plan.share.to(plan.sometimes(0.6, 0.05, 0.95, 0.5), *times_s)
        plan.knee_deg.to(plan.sometimes(0.35, 8, 25, plan.straight_deg), *times_s, gently)
        plan.lean_deg.to(lean_deg + plan.sometimes(0.3, -3, 15), *times_s, gently)
        _press(plan, uniform(0.2, 0.65), *times_s)
        plan.take(min(uniform(0, 1.2), max(end_s - 0.8 - plan.now_s, 0)))
    times_s = plan.take(max(end_s - plan.now_s, 0.8))
    plan.share.to(0.5, *times_s)
    plan.knee_deg.to(plan.straight_deg, *times_s, gently)
    plan.lean_deg.to(lean_deg, *times_s, gently)
    _press(plan, RESTING, *times_s)
    return "standing"


def squat(plan: Plan, end_s: float) -> str:
    uniform, upright_deg = plan.random.uniform, float(plan.lean_deg.last)
    width_m, share = plan.size * uniform(0.16, 0.5), _uneven(plan)
    plan.toe_out_deg += 40 * (width_m - 0.2)
    plan.knees_out_deg = plan.toe_out_deg + uniform(-8, 5)
    plan.place_feet(width_m)
    depth_deg, hips_back, along = uniform(45, 125), uniform(0, 1), uniform(0.2, 0.55)
    move_s, hold_s = np.sqrt(depth_deg / 90) * 0.7 * np.exp(uniform(0, 1.1)), plan.sometimes(0.35, 0.3, 2)
    pause_s = plan.sometimes(0.6, 0.2, 1)
    plan.share.to(share, plan.now_s - 0.6, plan.now_s + 0.4)
    while True:
        knee_deg = plan.about(depth_deg, 0.08)
        start_s, low_s = plan.take(plan.about(move_s, 0.1))
        plan.take(hold_s)
        rising = plan.take(plan.about(0.9 * move_s, 0.1))
        # The further the trunk leans, the further back balance puts hips and knees.
        lean_deg = min(knee_deg, 105) * (0.2 + 0.4 * hips_back)
        for track, low, high in (
            (plan.knee_deg, knee_deg, plan.straight_deg),
            (plan.lean_deg, lean_deg, upright_deg),
        ):
            track.to(low, start_s, low_s)
            track.to(high, *rising)
        _press(plan, plan.about(along, 0.2), start_s, low_s)
        _press(plan, RESTING, *rising)
        plan.label("squat", start_s + 0.1 * move_s)
        if pause_s:
            plan.label("stand", rising[1] - 0.1 * move_s)
        if plan.now_s > end_s - move_s - pause_s:
            break
        plan.take(plan.about(pause_s, 0.3))
    plan.label("stand", rising[1] - 0.1 * move_s)
    style = "hips back" if hips_back > 0.5 else "knees forward"
    return f"squats to {depth_deg:.0f} degrees, {style}, feet {width_m:.2f} m apart, {share:.0%} on this leg"


@dataclass(frozen=True)
class _Chair:
    knee_deg: float  # seated
    resting_deg: float  # the trunk's lean, seated
    lean_deg: float  # and as the seat is left
    rise_s: float
    arms: float  # the share of the weight that they take
    share: float
    along: float


def _rise(plan: Plan, chair: _Chair) -> None:
    rise_s = plan.about(chair.rise_s, 0.08)
    start_s, _ = plan.take(rise_s)

    def during(first: float, last: float) -> tuple[float, float]:
        return start_s + first * rise_s, start_s + last * rise_s

    plan.lean_deg.to(plan.about(chair.lean_deg), *during(0, 0.5))
    plan.lean_deg.to(plan.random.normal(2, 2), *during(0.42, 1))
    plan.on_feet.add(
        -0.05, *during(0, 0.25), arch
    )  # the hip flexors that pull the trunk forward lift the feet
    plan.on_feet.to(1 - chair.arms, *during(0.2, 0.42))
    plan.on_feet.to(1, *during(0.45, 0.7))
    plan.seated.to(0, *during(0.15, 0.42))
    plan.knee_deg.to(plan.straight_deg, *during(0.33, 1))
    plan.share.to(chair.share, *during(0, 0.35))
    plan.share.to(0.5 + plan.random.uniform(0, 1) * (chair.share - 0.5), *during(0.8, 1.4))
    _press(plan, chair.along, *during(0, 0.3))
    _press(plan, RESTING, *during(0.4, 0.9))
    plan.label("sit_to_stand", start_s + 0.1 * rise_s)
    plan.label("stand", start_s + 0.95 * rise_s)


def _sit_down(plan: Plan, chair: _Chair) -> None:
    sit_s = plan.about(1.15 * chair.rise_s, 0.12)
    start_s, _ = plan.take(sit_s)

    def during(first: float, last: float) -> tuple[float, float]:
        return start_s + first * sit_s, start_s + last * sit_s

    plan.lean_deg.to(plan.about(chair.lean_deg), *during(0, 0.55))
    plan.lean_deg.to(chair.resting_deg, *during(0.52, 1))
    plan.on_feet.to(1 - chair.arms, *during(0.3, 0.55))
    plan.on_feet.to(_SEATED_ON_FEET, *during(0.58, 0.78))
    plan.seated.to(1, *during(0.58, 0.82))
    plan.knee_deg.to(chair.knee_deg, *during(0, 0.7))
    plan.share.to(chair.share, *during(-0.2, 0.25))
    plan.share.to(0.5, *during(0.65, 1))
    _press(plan, chair.along, *during(0.15, 0.6))
    _press(plan, RESTING, *during(0.7, 1))
    plan.label("stand_to_sit", start_s + 0.05 * sit_s)
    plan.label("sit", start_s + 0.9 * sit_s)


def chair(plan: Plan, end_s: float, *, is_seated: bool) -> str:
    """Rising and sitting down in turn."""
    uniform, height_m = plan.random.uniform, plan.body.height_m
    seat_m, tucked_deg = plan.size * uniform(0.34, 0.58), uniform(4, 28)
    rise_s, arms, share = 1.1 * np.exp(uniform(0, 1)), plan.sometimes(0.35, 0.1, 0.35), _uneven(plan)
    # A leg that is spared is often put forward.
    plan.place_feet(plan.size * uniform(0.16, 0.34), plan.sometimes(0.5, 0, 0.4) * (0.5 - share))
    plan.knees_out_deg += uniform(-2, 6)
    hip_m, shank_rad = seat_m + _HIP_ABOVE_SEAT_M * plan.size, np.radians(tucked_deg)
    thigh_rad = np.arccos((hip_m / height_m - ANKLE - SHANK * np.cos(shank_rad)) / THIGH)
    behind_m = height_m * (THIGH * np.sin(thigh_rad) - SHANK * np.sin(shank_rad))
    plan.seat_m = np.array([-behind_m, hip_m, 0])

    # The lean that brings the weight to the heels. Momentum and the arms each stand in for some of it.
    needed = (behind_m / plan.size * (1 - arms) - 0.13 - 0.09 / rise_s) / 0.19
    lean_deg = float(np.clip(np.degrees(np.arcsin(np.clip(needed, 0, 1))), 15, 48)) + uniform(0, 14)
    knee_deg = np.degrees(thigh_rad + shank_rad)
    chosen = _Chair(knee_deg, uniform(-12, 8), lean_deg, rise_s, arms, share, uniform(0.05, 0.35))
    if is_seated:
        plan.knee_deg, plan.lean_deg = Track(knee_deg), Track(chosen.resting_deg)
        plan.on_feet, plan.seated = Track(_SEATED_ON_FEET), Track(1.0)
        plan.label("sit", -1e9)
    pause_s = uniform(0.2, 1.5)
    while True:
        (_rise if is_seated else _sit_down)(plan, chosen)
        is_seated = not is_seated
        if plan.now_s > end_s - rise_s / 2 - pause_s:
            break
        plan.take(plan.about(pause_s, 0.3))
    task = f"chair of {seat_m:.2f} m, shanks at {tucked_deg:.0f} and trunk at {lean_deg:.0f} degrees"
    return f"{task}, {rise_s:.1f} s a rise, {arms:.0%} on the arms, {share:.0%} on this leg"
