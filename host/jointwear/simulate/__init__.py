"""Seeded simulated walkers, for the demo and for tests. They say nothing about accuracy on real people."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from jointwear.recordings import columns
from jointwear.recordings.recording import Meta, Recording, as_right_leg, write_recording
from jointwear.simulate.cycle import gait_cycle
from jointwear.simulate.dynamics import measure
from jointwear.simulate.motion import Course, move
from jointwear_firmware.errors import InputError

MODEL_RATE_HZ = 200
MARGIN = 40  # samples that derivatives and smoothing need beyond each end
NOISE = {"_mps2": 0.03, "_dps": 0.15, "_ut": 0.3}
PACES = {"slow": 0.75, "normal": 1.0, "fast": 1.25}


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
    count, every = round(sum(seconds for _, seconds in course) * rate_hz), math.ceil(MODEL_RATE_HZ / rate_hz)
    step_s = 1 / (rate_hz * every)
    motion = move(cycle, course, np.arange(-MARGIN, count * every + MARGIN) * step_s, random)
    kept = slice(MARGIN, -MARGIN, every)
    data = {columns.TIME: np.arange(count) / rate_hz}
    for name, values in measure(cycle.body, motion, step_s).items():
        noise = NOISE.get(name[name.rindex("_") :], 0)
        data[name] = values[kept] + random.normal(0, noise, count)
    data[columns.ACTIVITY] = motion.activity[kept]
    meta = Meta(
        f"simulated-{person:02}",
        side,
        cycle.body.mass_kg,
        cycle.body.height_m,
        "segment",
        "simulated",
        "walk",
    )
    # The model's leg is a right one, and mirroring is its own inverse.
    return replace(as_right_leg(Recording(meta, pd.DataFrame(data))), meta=meta)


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
