"""Every kind of movement by name, and what sensors and a gait lab would measure of a course of them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from jointwear.recordings import columns
from jointwear.simulate.body import Body
from jointwear.simulate.motion import Course
from jointwear.simulate.planned import exercises, planted, travelling
from jointwear.simulate.planned.balance import balanced
from jointwear.simulate.planned.plan import Plan
from jointwear.simulate.planned.pose import pose_of
from jointwear_firmware.errors import InputError

Script = Callable[[Plan, float], str]

_WITH_LOADS: dict[str, Script] = {
    "stand": planted.stand,
    "squat": planted.squat,
    "sit_to_stand": partial(planted.chair, is_seated=True),
    "stand_to_sit": partial(planted.chair, is_seated=False),
    "stairs_up": partial(travelling.stairs, way=1),
    "stairs_down": partial(travelling.stairs, way=-1),
    "stairs_up_singly": partial(travelling.stairs, way=1, singly=True),
    "stairs_down_singly": partial(travelling.stairs, way=-1, singly=True),
    "walk": travelling.walk,
    "slope_up": partial(travelling.slope, way=1),
    "slope_down": partial(travelling.slope, way=-1),
}
_OTHERS: dict[str, Script] = {
    "backward": travelling.backward,
    "sideways": travelling.sideways,
    "turn": travelling.turn_round,
    "box_step": travelling.box_step,
    "lunge_forward": partial(exercises.lunge, way="forward"),
    "lunge_backward": partial(exercises.lunge, way="backward"),
    "lunge_side": partial(exercises.lunge, way="side"),
    "kneel": partial(exercises.lunge, way="kneel"),
    "march": exercises.march,
    "leg_raise": exercises.leg_raise,
    "hamstring_curl": exercises.hamstring_curl,
    "heel_raise": exercises.heel_raise,
    "hop": exercises.hop,
}
_SCRIPTS = _WITH_LOADS | _OTHERS
LOADED_MOVEMENTS, OTHER_MOVEMENTS, MOVEMENTS = tuple(_WITH_LOADS), tuple(_OTHERS), tuple(_SCRIPTS)
# The rest bring their own chair, ground or stance.
COURSE_MOVEMENTS = ("stand", "walk", *(kind for kind in _OTHERS if kind != "box_step"))
_REST_S = 0.7  # at each end
_MORE_VARUS = 2.0  # than the walkers have, to reach that of arthritic knees


def body_of(person: int) -> Body:
    body = Body.random(np.random.default_rng([person, 0]))
    return replace(body, varus_rad=_MORE_VARUS * body.varus_rad)


def plan_of(body: Body, course: Course, random: np.random.Generator) -> tuple[Plan, str]:
    """The plan, which ends at its `now_s`, and a description of it."""
    known = MOVEMENTS if len(course) == 1 else COURSE_MOVEMENTS
    for kind, duration_s in course or [("nothing", 0)]:
        if kind not in known or not 0 < duration_s < np.inf:
            raise InputError(
                f"Cannot simulate {duration_s} s of {kind!r}{' in a course' * (len(course) > 1)}: "
                f"use over 0 s of {', '.join(known)}."
            )
    plan, tasks = Plan(body, random), []
    plan.take(_REST_S)
    ends_s = np.cumsum([duration_s for _, duration_s in course], dtype=float)
    ends_s[-1] -= _REST_S
    for (kind, _), end_s in zip(course, ends_s, strict=True):
        tasks.append(_SCRIPTS[kind](plan, end_s))
    plan.now_s = max(plan.now_s, ends_s[-1]) + _REST_S
    return plan, tasks[0] if len(tasks) == 1 else "course"


def measure_plan(plan: Plan, time_s: np.ndarray, *, varus_hidden: bool) -> dict[str, np.ndarray]:
    """Every numeric column of a right leg's recording but the time, free of noise."""
    found = balanced(plan, pose_of(plan, time_s))
    references = found.moving.references(found.angles, found.forces_n[1], found.pressures_m[1])
    is_other = plan.activity(time_s) == "other"
    for name in columns.LOADS:
        references[name][is_other] = np.nan
    return found.moving.sensors(varus_hidden=varus_hidden) | references
