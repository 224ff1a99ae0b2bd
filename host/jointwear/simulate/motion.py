"""A course of standing, walking and sitting, as the body's angles over time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jointwear.simulate.cycle import Cycle, smooth_step
from jointwear_firmware.errors import InputError

START_S = 1.2  # to get going, or to stop
RISE_S = 1.8  # to sit down, or to get up
STANDING = np.radians([7, 0, 0, 2, 0, 7, 0, 0])[:, None]
SITTING = np.radians([82, 0, 0, 88, 0, -3, 0, 0])[:, None]
LEANING = np.radians([32, 0, 0, 0, 0, 32, 0, 0])[:, None]
SEAT_SHARE = 0.8

Course = Sequence[tuple[str, float]]


@dataclass(frozen=True)
class Leg:
    angles: np.ndarray
    share: np.ndarray  # of the force on both feet
    along_foot: np.ndarray


@dataclass(frozen=True)
class Motion:
    legs: tuple[Leg, Leg]
    on_feet: np.ndarray  # the part of the support that is not the seat's
    activity: np.ndarray


def wander(random: np.random.Generator, time_s: np.ndarray, highest_hz: float) -> np.ndarray:
    """Smooth noise of unit variance, the same at any sampling rate."""
    waves = [
        np.sin(2 * np.pi * (random.uniform(0.1, 1) * highest_hz * time_s + random.random())) for _ in range(4)
    ]
    return np.sum(waves, axis=0) / np.sqrt(2)


def _envelope(course: Course, time_s: np.ndarray, wanted: str, change_s: float) -> np.ndarray:
    """1 during an activity. It rises and falls within that time, except at the course's ends."""
    level, start_s = np.zeros_like(time_s), 0.0
    for index, (activity, duration_s) in enumerate(course):
        if activity == wanted:
            rise = smooth_step((time_s - start_s) / change_s) if index else 1
            fall = smooth_step((start_s + duration_s - time_s) / change_s) if index < len(course) - 1 else 1
            level += rise * fall
        start_s += duration_s
    return level


def move(cycle: Cycle, course: Course, time_s: np.ndarray, random: np.random.Generator) -> Motion:
    for activity, duration_s in course:
        if activity not in ("stand", "walk", "sit") or not duration_s > 0:
            raise InputError(
                f"Cannot simulate {duration_s} s of {activity!r}: use stand, walk or sit, for over 0 s."
            )
    walking, sitting = _envelope(course, time_s, "walk", START_S), _envelope(course, time_s, "sit", RISE_S)
    phase = random.random() + time_s / cycle.stride_s + 0.012 * wander(random, time_s, 0.35)
    vigour = walking * (1 + 0.015 * wander(random, time_s, 0.3))
    sway = np.radians([0.15, 0, 0, 0, 0, 0.25, 0, 0])[:, None] * wander(random, time_s, 0.5)
    posture = STANDING + sway + sitting * (SITTING - STANDING) + 4 * sitting * (1 - sitting) * LEANING

    def leg(phase: np.ndarray) -> Leg:
        return Leg(
            posture + vigour * (cycle.angles(phase) - STANDING),
            0.5 + smooth_step(2 * walking) * (cycle.share(phase) - 0.5),
            0.4 + walking * (cycle.along_foot(phase) - 0.4),
        )

    between = (sitting > 0.02) & (sitting < 0.98)
    labels = np.select(
        [walking > 0.3, between & (np.gradient(sitting) > 0), between, sitting > 0.5],
        ["walk", "stand_to_sit", "sit_to_stand", "sit"],
        "stand",
    )
    return Motion((leg(phase), leg(phase + 0.5)), 1 - SEAT_SHARE * smooth_step((sitting - 0.7) / 0.3), labels)
