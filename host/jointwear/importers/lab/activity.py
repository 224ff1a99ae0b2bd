"""Naming what the person does in each frame, where the motion leaves no doubt."""

import numpy as np
from numpy.typing import NDArray

from jointwear.importers.lab.footfalls import Footfalls
from jointwear.importers.lab.geometry import HORIZONTAL, dot, norm, unit
from jointwear.importers.lab.trial import Body
from jointwear.signals.filters import derivative, lowpass, moving_mean
from jointwear.signals.gaps import length, runs, widen

_STAIR_SLOPE = 0.35  # the steepest ramps in gait labs rise by a third


def label_activities(body: Body, footfalls: Footfalls) -> NDArray[np.object_]:
    """An activity for each frame, or "" (in a squat, for instance)."""
    rate_hz, legs = body.rate_hz, body.legs.values()
    left, right = footfalls.planted["left"], footfalls.planted["right"]
    seen = footfalls.seen["left"] & footfalls.seen["right"]
    labels = np.full(len(seen), "", dtype=object)

    speed_mps = norm(footfalls.travel_mps[:, HORIZONTAL])
    stepping = (speed_mps > 0.1) & widen(seen & (left != right), round(0.4 * rate_hz))
    airborne = moving_mean(np.where(seen, ~left & ~right, np.nan), 1.5 * rate_hz)
    labels[stepping] = "walk"
    labels[stepping & (airborne > 0.1) & (speed_mps > 1.5)] = "run"
    for name, sign in (("stairs_up", 1), ("stairs_down", -1)):
        for climb in runs(stepping & (sign * footfalls.travel_mps[:, 1] > _STAIR_SLOPE * speed_mps)):
            if length(climb) > 0.8 * rate_hz:
                labels[climb] = name

    resting = left & right & ~stepping
    still = norm(derivative(lowpass(body.pelvis.origin, rate_hz, 3), rate_hz)) < 0.1
    thigh_upright = np.min([leg.thigh.rotation[:, 1, 1] for leg in legs], axis=0)
    # Hips well behind the heels need a seat; in a squat they stay nearly above them.
    forward = unit(body.pelvis.rotation[:, :, 2][:, [2, 1, 0]] * [1, 0, -1])
    behind_m = np.min([dot(leg.sole[:, 0] - leg.thigh.origin, forward) for leg in legs], axis=0)
    labels[resting & still & (thigh_upright > 0.94)] = "stand"
    labels[resting & still & (thigh_upright < 0.5) & (behind_m > 0.2)] = "sit"
    for gap in runs(labels == ""):
        if gap.start > 0 and gap.stop < len(labels) and length(gap) < 4 * rate_hz:
            before, after = labels[gap.start - 1], labels[gap.stop]
            if {before, after} == {"sit", "stand"}:
                labels[gap] = f"{before}_to_{after}"
    return labels
