"""Scripts for exercises that are none of the named activities."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.simulate.body import ANKLE, THIGH, sole
from jointwear.simulate.planned.plan import BALL, Plan
from jointwear.simulate.planned.pose import leg_length_m
from jointwear.simulate.planned.stepping import Bout, Manner
from jointwear.simulate.planned.track import Track, arch

_KNEE_RADIUS_M = 0.06


def _repeated(plan: Plan, end_s: float) -> Iterator[int]:
    """Count repetitions, of which there is at least one, and label them all as one exercise."""
    count, start_s, first_label = 0, plan.now_s, len(plan.labels)
    while not count or plan.now_s + (plan.now_s - start_s) / count / 2 < end_s:
        yield count
        count += 1
    del plan.labels[first_label:]
    plan.label("other", start_s + 0.15)
    plan.label("stand")


def _stepped(plan: Plan, manner: Manner, side: int, place_m: np.ndarray, right_share: float = 0.5) -> float:
    """One step, and when it lands."""
    bout = Bout(plan, manner, "other")
    _, land_s = bout.step(side, place_m)
    bout.finish(right_share)
    return land_s


def lunge(plan: Plan, end_s: float, way: str) -> str:
    """`way` is "forward", "backward" or "side"; or "kneel", which goes down on to the rear knee."""
    uniform, side, size = plan.random.uniform, plan.either_side(), plan.size
    manner = replace(
        Manner.random(plan, uniform(0.6, 0.85)), double=0.2, push=0.3, bend_deg=uniform(10, 20), shift_s=0.15
    )
    alternates = plan.random.random() < 0.5
    length_m, low_m = size * uniform(0.5, 0.75), size * uniform(0.56, 0.74)
    sink_s, hold_s, lean_deg = uniform(0.6, 1.1), plan.sometimes(0.3, 0.2, 1), uniform(0, 18)
    ahead_m, wider_m = (length_m if way == "forward" else -length_m), 0.0
    if way == "side":
        ahead_m, wider_m, low_m, lean_deg = 0, 0.75 * length_m, low_m + 0.06, lean_deg + 18
    elif way == "kneel":
        ahead_m, low_m = -size * uniform(0.68, 0.76), THIGH * plan.body.height_m + _KNEE_RADIUS_M
        sink_s, hold_s = 1.6 * sink_s, uniform(1, 3)
    front_bears = {"side": 0.3, "kneel": 0.0}.get(way, 0.12)
    plan.pelvis_m.to(low_m, plan.now_s - 0.01, plan.now_s)
    for _ in _repeated(plan, end_s):
        front = side if ahead_m >= 0 else -side
        # The stepping foot catches the body, and later throws it back.
        caught, borne = 0.5 + side * (0.4 if front == side else 0.1), 0.5 + front * front_bears
        land_s = _stepped(plan, manner, side, plan.beside(side, ahead_m, wider_m), caught)
        low_s = land_s + plan.about(sink_s, 0.1)
        leave_s = low_s + hold_s + sink_s
        plan.share.to(borne, land_s + 0.15, low_s)
        plan.share.to(caught, low_s + hold_s, leave_s - 0.15)
        heel_s = 0.1 if front == -side else sink_s
        for track, amount, within_s in (
            (plan.held, 1.0, sink_s),
            (plan.lean_deg, lean_deg, sink_s),
            (plan.feet[-front].heel_up_deg, {"side": 0, "kneel": 70}.get(way, 55), heel_s),
        ):
            track.add(amount, land_s - 0.55, land_s + within_s)
            track.add(-amount, leave_s - within_s, leave_s + 0.55)
        if way == "kneel":
            plan.on_feet.add(-0.55, low_s - 0.15, low_s + 0.15)
            plan.on_feet.add(0.55, low_s + hold_s - 0.2, low_s + hold_s + 0.1)
        plan.now_s = leave_s - 0.2
        _stepped(plan, replace(manner, shift_s=0.05), side, plan.beside(side))
        side = -side if alternates else side
    return "kneeling on one knee" if way == "kneel" else f"{way} lunges"


def march(plan: Plan, end_s: float) -> str:
    uniform, side = plan.random.uniform, plan.either_side()
    hip_deg = uniform(15, 70)
    bout = Bout(plan, Manner.random(plan, uniform(0.4, 0.7) + hip_deg / 250), "other")
    for _ in _repeated(plan, end_s):
        lift_s, land_s = bout.step(side, plan.beside(side))
        raised_deg = plan.about(hip_deg, 0.1) * np.array([1, 0, 0.85])
        plan.feet[side].raised_deg.add(raised_deg, lift_s, land_s, lambda passed: arch(passed) ** 0.75)
        side = -side
    bout.finish()
    return "marching on the spot"


def _on_one_leg(plan: Plan, end_s: float, raised_deg: np.ndarray) -> None:
    """Mostly the right leg moves, as it has the sensors."""
    side = 1 if plan.random.random() < 0.85 else -1
    foot, move_s, hold_s = plan.feet[side], plan.random.uniform(0.5, 1.3), plan.sometimes(0.4, 0.2, 1.2)
    plan.share.to(side < 0, *plan.take(0.6))
    lift_s = plan.now_s
    foot.place_m.add([0, 0.025, 0], lift_s, lift_s + 0.3)
    for _ in _repeated(plan, end_s - 0.6):
        foot.raised_deg.to(plan.about(1, 0.1) * raised_deg, *plan.take(plan.about(move_s, 0.1)))
        plan.take(hold_s)
        foot.raised_deg.to(np.zeros(3), *plan.take(plan.about(move_s, 0.1)))
    foot.place_m.add([0, -0.025, 0], plan.now_s - 0.3, plan.now_s)
    plan.share.to(0.5, *plan.take(0.6))


def leg_raise(plan: Plan, end_s: float) -> str:
    ways = {"forward": (60, 0, 0), "to the side": (0, 40, 0), "backward": (-28, 0, 8)}
    way = list(ways)[plan.random.integers(len(ways))]
    _on_one_leg(plan, end_s, plan.random.uniform(0.5, 1.1) * np.array(ways[way]))
    return f"straight leg raises {way}"


def hamstring_curl(plan: Plan, end_s: float) -> str:
    knee_deg = plan.random.uniform(55, 110)
    _on_one_leg(plan, end_s, np.array([plan.random.uniform(-8, 8), 0, knee_deg]))
    return f"hamstring curls to {knee_deg:.0f} degrees"


def _heels(plan: Plan) -> list[Track]:
    return [foot.heel_up_deg for foot in plan.feet.values()]


def heel_raise(plan: Plan, end_s: float) -> str:
    heel_deg, move_s = plan.random.uniform(20, 42), plan.random.uniform(0.4, 1.1)
    hold_s = plan.sometimes(0.4, 0.2, 1)
    for _ in _repeated(plan, end_s):
        for to_deg, pause_s in ((plan.about(heel_deg, 0.1), hold_s), (0, 0.1)):
            times_s = plan.take(plan.about(move_s, 0.1))
            for heel in _heels(plan):
                heel.to(to_deg, *times_s)
            plan.take(pause_s)
    return "heel raises"


def hop(plan: Plan, end_s: float) -> str:
    """On both feet: a half sine of force on the ground, then free flight."""
    flight_s, ground_s, heel_deg = plan.random.uniform(0.12, 0.32), plan.random.uniform(0.25, 0.5), 28
    ball_m, _, _ = sole(plan.body, np.array(BALL))
    ankle_m = ANKLE * plan.body.height_m * np.cos(np.radians(heel_deg)) + ball_m * np.sin(
        np.radians(heel_deg)
    )
    speed_mps, top_m = GRAVITY_MPS2 * flight_s / 2, GRAVITY_MPS2 * flight_s**2 / 8

    def flying_m(passed: np.ndarray) -> np.ndarray:
        return 4 * top_m * passed * (1 - passed)

    def bouncing_m(passed: np.ndarray) -> np.ndarray:
        falling_m = GRAVITY_MPS2 * ground_s**2 / 2 * passed * (1 - passed)
        return falling_m - (speed_mps + GRAVITY_MPS2 * ground_s / 2) * ground_s / np.pi * np.sin(
            np.pi * passed
        )

    def from_rest_m(passed: np.ndarray) -> np.ndarray:
        return speed_mps * 2 * ground_s * passed**3 * (passed - 1)

    def stand_on_toes(level: int, start_s: float, end_s: float) -> None:
        plan.held.to(level, start_s, end_s)
        for heel in _heels(plan):
            heel.to(level * heel_deg, start_s + level * ground_s, end_s - (1 - level) * ground_s)

    plan.pelvis_m.to(ankle_m + leg_length_m(plan.body, 20), plan.now_s - 0.01, plan.now_s)
    for count in _repeated(plan, end_s - 2 * ground_s):
        times_s = plan.take(ground_s if count else 2 * ground_s)
        plan.pelvis_m.add(1, *times_s, bouncing_m if count else from_rest_m)
        if count:
            for heel in _heels(plan):
                heel.add(-0.8 * heel_deg, *times_s, lambda passed: np.sin(np.pi * passed))
        else:
            stand_on_toes(1, *times_s)
        times_s = plan.take(flight_s)
        plan.pelvis_m.add(1, *times_s, flying_m)
        for foot in plan.feet.values():
            foot.place_m.add([0, 1, 0], *times_s, flying_m)
    times_s = plan.take(2 * ground_s)
    plan.pelvis_m.add(1, *times_s, lambda passed: from_rest_m(1 - passed))
    stand_on_toes(0, *times_s)
    plan.labels[-1] = (plan.now_s, "stand")
    return f"hops of {top_m:.2f} m"
