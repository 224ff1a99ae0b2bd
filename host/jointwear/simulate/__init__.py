"""Seeded simulated people, for training, the demo and tests. They say nothing about real accuracy."""

import math
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from jointwear.recordings import columns
from jointwear.recordings.recording import Meta, Recording, as_right_leg, write_recording
from jointwear.simulate.body import Body
from jointwear.simulate.cycle import gait_cycle
from jointwear.simulate.dynamics import measure
from jointwear.simulate.motion import Course, move
from jointwear.simulate.planned.kinds import COURSE_MOVEMENTS as COURSE_MOVEMENTS
from jointwear.simulate.planned.kinds import LOADED_MOVEMENTS as LOADED_MOVEMENTS
from jointwear.simulate.planned.kinds import MOVEMENTS as MOVEMENTS
from jointwear.simulate.planned.kinds import OTHER_MOVEMENTS as OTHER_MOVEMENTS
from jointwear.simulate.planned.kinds import body_of, measure_plan, plan_of
from jointwear_firmware.errors import InputError

MODEL_RATE_HZ = 200
MARGIN = 40  # samples that derivatives and smoothing need beyond each end
NOISE = {"_mps2": 0.03, "_dps": 0.15, "_ut": 0.3}
PACES = {"slow": 0.75, "normal": 1.0, "fast": 1.25}


def _model_times(duration_s: float, rate_hz: float) -> tuple[np.ndarray, float, slice]:
    """The instants at which the body is modelled, their step, and those of them that are recorded."""
    count, every = round(duration_s * rate_hz), math.ceil(MODEL_RATE_HZ / rate_hz)
    step_s = 1 / (rate_hz * every)
    return np.arange(-MARGIN, count * every + MARGIN) * step_s, step_s, slice(MARGIN, -MARGIN, every)


def _meta(person: int, body: Body, side: str, task: str) -> Meta:
    return Meta(f"simulated-{person:02}", side, body.mass_kg, body.height_m, "segment", "simulated", task)


def _recorded(
    meta: Meta,
    measured: dict[str, np.ndarray],
    activity: np.ndarray,
    kept: slice,
    rate_hz: float,
    random: np.random.Generator,
) -> Recording:
    count = len(activity[kept])
    data = {columns.TIME: np.arange(count) / rate_hz}
    for name, values in measured.items():
        noise = NOISE.get(name[name.rindex("_") :], 0)
        data[name] = values[kept] + random.normal(0, noise, count)
    data[columns.ACTIVITY] = activity[kept]
    # The model's leg is a right one, and mirroring is its own inverse.
    return replace(as_right_leg(Recording(meta, pd.DataFrame(data))), meta=meta)


def simulate_course(
    person: int, course: Course, *, side: str = "right", rate_hz: float = 100, pace: float = 1, trial: int = 0
) -> Recording:
    """`course` holds (activity, seconds) in turn, of "stand", "walk" and "sit".

    `person` seeds the body and its gait; `trial` and `side` seed the noise and the variation between strides.
    `pace` is the speed as a multiple of the person's own. Starting, stopping, sitting down and getting up
    take the first and last 1 to 2 s of a walk or a sit.
    """
    if side not in ("left", "right") or not 0.5 <= pace <= 1.5 or not rate_hz > 0:
        raise InputError(
            "A simulated walk needs a left or right side, a pace of 0.5 to 1.5 and a rate above 0."
        )
    cycle = gait_cycle(person, pace)
    random = np.random.default_rng([person, 1, trial, side == "left", round(100 * pace)])
    time_s, step_s, kept = _model_times(sum(seconds for _, seconds in course), rate_hz)
    motion = move(cycle, course, time_s, random)
    meta = _meta(person, cycle.body, side, "walk")
    return _recorded(meta, measure(cycle.body, motion, step_s), motion.activity, kept, rate_hz, random)


def simulate_movements(
    person: int,
    course: Course,
    *,
    side: str = "right",
    rate_hz: float = 100,
    trial: int = 0,
    states_varus: bool = False,
) -> Recording:
    """`course` holds (kind, seconds) in turn: one of MOVEMENTS, or any number of COURSE_MOVEMENTS.

    `person` seeds the body; `trial` and `side` seed the style, which the recording's `task` describes.
    A movement is never cut short, so the times are kept only to about half a repetition: go by `activity`.
    The recording starts and ends at rest. Rows labelled "other" have no moments or ground force.
    The IMUs lie along the bones, unless `states_varus`: then their axes hide the varus, as those found in
    standing do, and `knee_varus_deg` gives it.
    """
    if side not in ("left", "right") or not rate_hz > 0:
        raise InputError("A simulated movement needs a left or right side and a rate above 0.")
    kinds = zlib.crc32(" ".join(kind for kind, _ in course).encode())
    random = np.random.default_rng([person, 2, trial, side == "left", kinds])
    plan, task = plan_of(body_of(person), course, random)
    time_s, _, kept = _model_times(plan.now_s, rate_hz)
    meta = replace(_meta(person, plan.body, side, task), forces="modelled")
    if states_varus:
        meta = replace(meta, knee_varus_deg=round(math.degrees(plan.body.varus_rad), 2))
    measured = measure_plan(plan, time_s, varus_hidden=states_varus)
    return _recorded(meta, measured, plan.activity(time_s), kept, rate_hz, random)


def simulate_movement(
    kind: str,
    person: int,
    trial: int = 0,
    *,
    duration_s: float = 8,
    side: str = "right",
    rate_hz: float = 100,
    states_varus: bool = False,
) -> Recording:
    """About `duration_s` of one of MOVEMENTS, as `simulate_movements` gives it."""
    course = [(kind, duration_s)]
    return simulate_movements(
        person, course, side=side, rate_hz=rate_hz, trial=trial, states_varus=states_varus
    )


def simulate_walk(
    person: int,
    *,
    duration_s: float = 20,
    side: str = "right",
    rate_hz: float = 100,
    pace: float = 1,
    stand_s: float = 0,
    trial: int = 0,
) -> Recording:
    """`stand_s` of standing, then `duration_s` of walking. Without standing it starts in mid-walk."""
    course = [("stand", stand_s), ("walk", duration_s)] if stand_s else [("walk", duration_s)]
    return simulate_course(person, course, side=side, rate_hz=rate_hz, pace=pace, trial=trial)


def write_walkers(
    folder: Path, people: int | range, *, duration_s: float = 10, rate_hz: float = 100
) -> list[Path]:
    """A slow, a normal and a fast walk each, on alternate legs. `people` is a count or their seeds."""
    paths = []
    for person in range(people) if isinstance(people, int) else people:
        for index, (name, pace) in enumerate(PACES.items()):
            side = ("right", "left")[(person + index) % 2]
            paths.append(folder / f"simulated-{person:02}" / f"{name}_{side}.csv")
            walk = simulate_walk(person, duration_s=duration_s, side=side, rate_hz=rate_hz, pace=pace)
            write_recording(replace(walk, meta=replace(walk.meta, task=f"{name} walk")), paths[-1])
    return paths
