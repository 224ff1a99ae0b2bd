"""Which foot is on which plate."""

from dataclasses import dataclass, replace

import numpy as np

from jointwear.importers.lab.footfalls import Footfalls
from jointwear.importers.lab.geometry import HORIZONTAL, UP, Pose, dot, norm, unit
from jointwear.importers.lab.trial import SIDES, Body, Leg, Plate, other, resample
from jointwear.signals.contacts import CONTACT_N
from jointwear.signals.gaps import Mask, length, runs, typical, widen
from jointwear.signals.timing import Floats

_LEAST_PEAK_N = 80.0  # below this, or shorter than _SHORTEST_S, a load is noise
_SHORTEST_S = 0.05
_FOREIGN_N = 40.0
_OFF_FOOT_M = 0.09  # from the foot's midline, for a centre of pressure
OVERHANG_M = 0.02
# The part of a sole that bears load, in distances from the heel to the metatarsal heads.
_TOES = 0.22
_HALF_WIDTH = 0.18
# A foot bears load for this long before and after it counts as planted, at the most.
LANDING_S = 0.1
LEAVING_S = 0.15


@dataclass(frozen=True)
class Contact:
    """A spell of load on one plate."""

    plate: Plate
    frames: slice
    side: str
    fault: str | None
    foreign: Mask  # those of its frames with a load that cannot be this foot's
    peak_n: float
    is_only_astray: bool  # its fault rests on the centre of pressure alone


def find_contacts(body: Body, footfalls: Footfalls, plates: list[Plate]) -> list[Contact]:
    plates = [_on_frames(plate, body, footfalls) for plate in plates]
    possible = {s: may_bear_load(footfalls.planted[s] | ~footfalls.seen[s], body.rate_hz) for s in SIDES}
    return [
        _attribute(plate, frames, body, footfalls, possible)
        for plate in plates
        for frames in runs(plate.force_n[:, 1] > CONTACT_N)
        if plate.force_n[frames, 1].max() > _LEAST_PEAK_N and length(frames) >= _SHORTEST_S * body.rate_hz
    ]


def may_bear_load(planted: Mask, rate_hz: float) -> Mask:
    """The planted frames, and those just before and after."""
    bearing = planted.copy()
    for run in runs(planted):
        bearing[max(0, run.start - round(LANDING_S * rate_hz)) : run.stop + round(LEAVING_S * rate_hz)] = True
    return bearing


def _on_frames(plate: Plate, body: Body, footfalls: Footfalls) -> Plate:
    """The plate at the body's frame times, less what it reads while no foot can be on it."""
    load = resample(np.hstack([plate.force_n, plate.moment_nm]), plate.time_s, body.time_s)
    if np.nansum(load[:, 1]) < 0 and np.nanmin(load[:, 1]) < -2 * np.nanmax(load[:, 1]):
        load = -load  # stored as the load on the plate
    if plate.corners is not None:
        free = np.abs(load[:, 1]) < _LEAST_PEAK_N
        for side, leg in body.legs.items():
            near = footfalls.planted[side] & (outside_m(leg.sole, plate.corners).min(axis=1) < 0.05)
            free &= ~widen(near, round(0.04 * body.rate_hz))
        if free.sum() >= 0.1 * body.rate_hz:
            load -= typical(load[free])
    return replace(plate, time_s=body.time_s, force_n=load[:, :3], moment_nm=load[:, 3:])


def outside_m(points: Floats, corners: Floats) -> Floats:
    """How far points lie outside a plate, seen from above; negative inside."""
    offsets = (points - corners.mean(axis=0))[..., HORIZONTAL]
    edges = [(corners[0] - corners[k])[HORIZONTAL] for k in (1, 3)]
    return np.maximum(*(np.abs(dot(offsets, unit(edge))) - norm(edge) / 2 for edge in edges))


def footprint(leg: Leg, frames: slice) -> Floats:
    """Heel, toes and both sides of the ball: [4, frame, 3]. Toes stay level as the heel rises."""
    foot = Pose(leg.foot.rotation[frames], leg.foot.origin[frames])
    ball, size_m = foot.carry(leg.toe), norm(leg.toe - leg.heel)
    ahead = _TOES * size_m * unit(np.cross(UP, foot.rotation[:, :, 2]))
    across = _HALF_WIDTH * size_m * foot.rotation[:, :, 2]
    return np.array([foot.carry(leg.heel), ball + ahead, ball + across, ball - across])


def _off_foot_m(pressure: Floats, leg: Leg, frames: slice) -> Floats:
    heel, tips = footprint(leg, frames)[:2][..., HORIZONTAL]
    along = np.clip(dot(pressure - heel, unit(tips - heel)), 0, norm(tips - heel))
    return norm(pressure - heel - along[:, None] * unit(tips - heel))


def _attribute(
    plate: Plate, frames: slice, body: Body, footfalls: Footfalls, possible: dict[str, Mask]
) -> Contact:
    """Give a spell of load to the planted foot under its centre of pressure."""
    force = plate.force_n[frames]
    moment = plate.moment_nm[frames] - np.cross(plate.surface, force)
    pressure = (plate.surface + np.cross(UP, moment) / force[:, 1:2])[:, HORIZONTAL]
    firm = force[:, 1] > 0.3 * force[:, 1].max()  # the centre of pressure is noise under a light load
    off = {side: _off_foot_m(pressure, leg, frames)[firm] for side, leg in body.legs.items()}

    def cost_m(side: str) -> float:
        lifted = footfalls.seen[side][frames] & ~footfalls.planted[side][frames]
        return float(np.nan_to_num(typical(off[side]), nan=0.3) + 0.3 * lifted[firm].mean())

    side = min(SIDES, key=cost_m)
    astray = off[side] > _OFF_FOOT_M + body.foot_error_m
    foreign = ~possible[side][frames] & (force[:, 1] > _FOREIGN_N)
    foreign &= foreign.sum() >= _SHORTEST_S * body.rate_hz
    fault, is_only_astray = None, False
    if not footfalls.seen[side][frames][firm].mean() > 0.5:
        fault = "the foot's markers are hidden"
    elif _stands_on(plate, other(side), frames, body, footfalls):
        fault = "both feet are on the plate"
    elif astray.mean() > 0.5:
        fault = "the centre of pressure is not under the foot"
    elif astray.mean() > 0.15 or foreign.any():
        fault, is_only_astray = "the plate carries more than this foot", not foreign.any()
    return Contact(plate, frames, side, fault, foreign, float(force[:, 1].max()), is_only_astray)


def _stands_on(plate: Plate, side: str, frames: slice, body: Body, footfalls: Footfalls) -> bool:
    if plate.corners is None:
        return False
    outside = outside_m(footprint(body.legs[side], frames), plate.corners).min(axis=0)
    on_plate = footfalls.planted[side][frames] & (outside < -OVERHANG_M - body.foot_error_m)
    return bool(on_plate.sum() >= _SHORTEST_S * body.rate_hz)
