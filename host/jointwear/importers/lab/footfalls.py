"""When each foot rests on the ground, from its motion alone: over ground, on stairs or on a treadmill."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jointwear.importers.lab.geometry import norm
from jointwear.importers.lab.trial import SIDES, Body, other
from jointwear.signals.filters import derivative, lowpass, moving_mean
from jointwear.signals.gaps import Mask, known, length, runs
from jointwear.signals.timing import Floats

_CUTOFF_HZ = 10.0
_SLOWEST_BELT_MPS = 0.15


@dataclass(frozen=True)
class Footfalls:
    planted: dict[str, Mask]  # heel or toe is still on the ground; a little shorter than the true stance
    seen: dict[str, Mask]
    belt_mps: Floats  # [frame, 3]; zero over ground
    travel_mps: Floats  # [frame, 3]; the pelvis relative to the ground, over about a stride


def find_footfalls(body: Body) -> Footfalls:
    rate_hz = body.rate_hz
    soles = {side: lowpass(leg.sole, rate_hz, _CUTOFF_HZ) for side, leg in body.legs.items()}
    velocities = {side: derivative(sole, rate_hz) for side, sole in soles.items()}
    # Heights count from each point's place on a flat foot, so that heel and toe compare.
    heights = {side: soles[side][:, :, 1] - [leg.heel[1], leg.toe[1]] for side, leg in body.legs.items()}
    belts = {side: _belt(heights[side], heights[other(side)], velocities[side], rate_hz) for side in SIDES}
    belt = (belts["left"] + belts["right"]) / 2
    pelvis = derivative(lowpass(body.pelvis.origin, rate_hz, _CUTOFF_HZ), rate_hz)
    travel = moving_mean(pelvis - belt, 1.2 * rate_hz)
    limit_mps = 0.15 + 0.2 * np.nan_to_num(norm(travel))
    planted = {}
    for side in SIDES:
        still = norm(velocities[side] - belts[side][:, None]).min(axis=1) < limit_mps
        for gap in runs(~still):
            if length(gap) < 0.08 * rate_hz and gap.start > 0 and gap.stop < len(still):
                still[gap] = True
        planted[side] = still
    return Footfalls(planted, {side: known(velocities[side]) for side in SIDES}, belt, travel)


def _belt(heights: Floats, other_heights: Floats, velocities: Floats, rate_hz: float) -> Floats:
    """The ground's velocity under one foot: its lowest point's, while that is level and lowest of all."""
    heights = np.nan_to_num(heights, nan=np.inf)
    velocity = velocities[np.arange(len(heights)), heights.argmin(axis=1)]
    lower = heights.min(axis=1) <= np.nan_to_num(other_heights, nan=np.inf).min(axis=1)
    resting = lower & (np.abs(velocity[:, 1]) < 0.15)
    samples = pd.DataFrame(np.where(resting[:, None], velocity * [1, 0, 1], np.nan))
    window = samples.rolling(round(4 * rate_hz), center=True, min_periods=round(0.1 * rate_hz))
    belt = window.median().ffill().bfill().fillna(0).to_numpy()
    return np.where(norm(belt)[:, None] > _SLOWEST_BELT_MPS, belt, 0.0)
