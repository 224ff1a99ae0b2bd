"""Mending knee axes that rest on misplaced wands, by taking the knee for a hinge.

Plug-in Gait wants each thigh marker in the plane of the hip and the knee's axis. Labs that stick it anywhere
get knee centres that are centimetres out, and flexion that passes for adduction.
"""

from collections.abc import Callable

import numpy as np

from jointwear.importers.lab.geometry import HORIZONTAL, norm, unit
from jointwear.importers.lab.trial import Body, Leg

_BENT_RAD = np.radians(40)
_MISPLACED_RAD = np.radians(15)
_SETTLED_RAD = np.radians(2)
_MOST_ROUNDS = 4


def _twist_rad(leg: Leg) -> float:
    """How far about the thigh the plane in which the knee bends lies from the thigh's own; 0 if unseen."""
    shank = unit(leg.thigh.to_own_axes(leg.foot.origin - leg.shank.origin))
    bent = shank[(norm(shank[:, HORIZONTAL]) > np.sin(_BENT_RAD)) & (shank[:, 1] < 0.5)]
    return float(np.arctan2(np.median(bent[:, 2]), -np.median(bent[:, 0]))) if len(bent) else 0.0


def wand_turns_rad(
    body: Body, sides: set[str], retrack: Callable[[dict[str, float]], Body]
) -> dict[str, float]:
    """The turns that make these knees bend in their thighs' planes; none if the wands are well placed."""
    turns = {side: _twist_rad(body.legs[side]) for side in sorted(sides)}
    if all(abs(turn) < _MISPLACED_RAD for turn in turns.values()):
        return {}
    for _ in range(_MOST_ROUNDS):
        legs = retrack(turns).legs
        rest = {side: _twist_rad(legs[side]) for side in turns}
        turns = {side: turns[side] + rest[side] for side in turns}
        if all(abs(turn) < _SETTLED_RAD for turn in rest.values()):
            break
    return turns
