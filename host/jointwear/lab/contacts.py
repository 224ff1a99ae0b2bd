"""Which foot is on which plate, and where the load on a foot is wholly known."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from jointwear.columns import GRAVITY_MPS2
from jointwear.lab.footfalls import Footfalls
from jointwear.lab.geometry import HORIZONTAL, UP, dot, norm, unit
from jointwear.lab.signals import Floats, Mask, known, length, resample, runs, typical, widen
from jointwear.lab.trial import SIDES, Body, Leg, Plate, other

LOADED_N = 20.0
_LEAST_PEAK_N = 80.0  # below this, or shorter than _SHORTEST_S, a load is noise
_SHORTEST_S = 0.05
_STANDING_S = 2.0  # a foot planted for longer is not taking a step
_OFF_FOOT_M = 0.09  # from the foot's midline, for a centre of pressure
_OVERHANG_M = 0.015
_TOES = 0.3  # beyond the metatarsal heads, as a share of their distance from the heel
# A foot bears load for this long before and after it counts as planted, at the most.
_LANDING_S = 0.1
_LEAVING_S = 0.15


@dataclass(frozen=True)
class Ground:
    """The ground's load on one foot: zero in a swing next to a measured stance, otherwise NaN if unmeasured."""

    force_n: Floats
    moment_nm: Floats  # about the lab's origin


@dataclass(frozen=True)
class _Contact:
    plate: Plate
    frames: slice
    side: str
    fault: str | None


def ground_loads(
    body: Body, footfalls: Footfalls, plates: list[Plate], mass_kg: float | None, notes: list[str]
) -> dict[str, Ground]:
    plates = [_on_frames(plate, body, footfalls) for plate in plates]
    contacts = [
        _attribute(plate, frames, body, footfalls)
        for plate in plates
        for frames in runs(plate.force_n[:, 1] > LOADED_N)
        if plate.force_n[frames, 1].max() > _LEAST_PEAK_N and length(frames) >= _SHORTEST_S * body.rate_hz
    ]
    return {
        side: _ground(side, [c for c in contacts if c.side == side], body, footfalls, mass_kg, notes)
        for side in SIDES
    }


def _on_frames(plate: Plate, body: Body, footfalls: Footfalls) -> Plate:
    """The plate at the body's frame times, less what it reads while no foot can be on it."""
    load = resample(np.hstack([plate.force_n, plate.moment_nm]), plate.time_s, body.time_s)
    if np.nansum(load[:, 1]) < 0 and np.nanmin(load[:, 1]) < -2 * np.nanmax(load[:, 1]):
        load = -load  # stored as the load on the plate
    if plate.corners is not None:
        free = np.abs(load[:, 1]) < _LEAST_PEAK_N
        for side, leg in body.legs.items():
            near = footfalls.planted[side] & (_outside_m(leg.sole, plate.corners).min(axis=1) < 0.1)
            free &= ~widen(near, round(0.04 * body.rate_hz))
        if free.sum() >= 0.1 * body.rate_hz:
            load -= typical(load[free])
    return replace(plate, time_s=body.time_s, force_n=load[:, :3], moment_nm=load[:, 3:])


def _outside_m(points: Floats, corners: Floats) -> Floats:
    """How far points lie outside a plate, seen from above; negative inside."""
    offsets = (points - corners.mean(axis=0))[..., HORIZONTAL]
    edges = [(corners[0] - corners[k])[HORIZONTAL] for k in (1, 3)]
    return np.maximum(*(np.abs(dot(offsets, unit(edge))) - norm(edge) / 2 for edge in edges))


def _midline(leg: Leg, frames: slice) -> tuple[Floats, Floats]:
    """The heel and the tips of the toes. Toes stay flat as the heel rises, so they extend level."""
    foot = replace(leg.foot, rotation=leg.foot.rotation[frames], origin=leg.foot.origin[frames])
    ahead = unit(np.cross(UP, foot.rotation[:, :, 2]))
    return foot.carry(leg.heel), foot.carry(leg.toe) + _TOES * norm(leg.toe - leg.heel) * ahead


def _off_foot_m(pressure: Floats, leg: Leg, frames: slice) -> Floats:
    heel, tips = (point[:, HORIZONTAL] for point in _midline(leg, frames))
    along = np.clip(dot(pressure - heel, unit(tips - heel)), 0, norm(tips - heel))
    return norm(pressure - heel - along[:, None] * unit(tips - heel))


def _attribute(plate: Plate, frames: slice, body: Body, footfalls: Footfalls) -> _Contact:
    """Give a spell of load to the planted foot under its centre of pressure."""
    force = plate.force_n[frames]
    moment = plate.moment_nm[frames] - np.cross(plate.surface, force)
    pressure = (plate.surface + np.cross(UP, moment) / force[:, 1:2])[:, HORIZONTAL]
    firm = force[:, 1] > 0.3 * force[:, 1].max()  # the centre of pressure is noise under a light load
    off = {side: _off_foot_m(pressure, leg, frames)[firm] for side, leg in body.legs.items()}

    def cost_m(side: str) -> float:
        lifted = footfalls.seen[side] & ~footfalls.planted[side]
        return float(np.nan_to_num(typical(off[side]), nan=0.3) + 0.3 * lifted[frames][firm].mean())

    side = min(SIDES, key=cost_m)
    astray = off[side] > _OFF_FOOT_M + body.foot_error_m
    lifted = ~widen(footfalls.planted[side], round(_LEAVING_S * body.rate_hz))[frames]
    fault = None
    if not footfalls.seen[side][frames][firm].mean() > 0.5:
        fault = "the foot's markers are hidden"
    elif _stands_on(plate, other(side), frames, body, footfalls):
        fault = "both feet are on the plate"
    elif astray.mean() > 0.5:
        fault = "the centre of pressure is not under the foot"
    elif (
        astray.mean() > 0.15 or (lifted & footfalls.seen[side][frames] & (force[:, 1] > _LEAST_PEAK_N)).any()
    ):
        fault = "the plate carries more than this foot"
    return _Contact(plate, frames, side, fault)


def _stands_on(plate: Plate, side: str, frames: slice, body: Body, footfalls: Footfalls) -> bool:
    if plate.corners is None:
        return False
    outside = np.minimum(*(_outside_m(point, plate.corners) for point in _midline(body.legs[side], frames)))
    on_plate = footfalls.planted[side][frames] & (outside < -_OVERHANG_M - body.foot_error_m)
    return bool(on_plate.sum() >= _SHORTEST_S * body.rate_hz)


def _stances(contacts: list[_Contact], steps: list[slice]) -> list[tuple[slice, list[_Contact]]]:
    """Group the contacts of one foot that belong to one footfall, as when it lands across two plates."""
    covered = np.zeros(max((run.stop for run in [*steps, *(c.frames for c in contacts)]), default=0), bool)
    for run in [*steps, *(contact.frames for contact in contacts)]:
        covered[run] = True
    spans = runs(covered)
    members: list[list[_Contact]] = [[] for _ in spans]
    starts = [span.start for span in spans]
    for contact in contacts:
        members[np.searchsorted(starts, contact.frames.start, "right") - 1].append(contact)
    return list(zip(spans, members, strict=True))


def _partial(
    span: slice, contacts: list[_Contact], leg: Leg, planted: Mask, rate_hz: float, weight_n: float
) -> str | None:
    """Why part of this stance may have missed the plates."""
    plates = {contact.plate.name: contact.plate for contact in contacts}.values()
    outlines = [plate.corners for plate in plates if plate.corners is not None]
    if outlines and planted[span].any():
        for point in _midline(leg, span):
            outside = np.min([_outside_m(point[planted[span]], corners) for corners in outlines], axis=0)
            if typical(outside) > _OVERHANG_M:
                return "the foot is partly off the plate"
    if length(span) > _STANDING_S * rate_hz:
        return None
    vertical = np.sum([plate.force_n[span, 1] for plate in plates], axis=0)
    whole = span.start > 0 and span.stop < len(planted)
    if (vertical < LOADED_N).sum() > 0.08 * rate_hz or (whole and vertical.max() < 0.7 * weight_n):
        return "the plate takes only part of the step"
    return None


def _ground(
    side: str,
    contacts: list[_Contact],
    body: Body,
    footfalls: Footfalls,
    mass_kg: float | None,
    notes: list[str],
) -> Ground:
    rate_hz, planted = body.rate_hz, footfalls.planted[side]
    load = np.full((len(planted), 6), np.nan)
    doubtful = ~footfalls.seen[side]
    kept: list[slice] = []
    used: Counter[str] = Counter()
    dropped: dict[str, list[float]] = {}
    for span, members in _stances(contacts, runs(planted)):
        fault = next((contact.fault for contact in members if contact.fault), None)
        if not members:
            fault = "no plate is under the foot"
        weight_n = (mass_kg or 0) * GRAVITY_MPS2
        if fault := fault or _partial(span, members, body.legs[side], planted, rate_hz, weight_n):
            dropped.setdefault(fault, []).append(body.time_s[span.start])
            doubtful[span] = True
            continue
        plates = {contact.plate.name: contact.plate for contact in members}
        load[span] = _stance_load(span, members, body.legs[side], rate_hz)
        kept.append(span)
        used[" + ".join(plates)] += 1
    _add_swings(load, kept, doubtful, rate_hz)
    where = ", ".join(f"{count} on {name}" for name, count in used.items())
    notes.append(f"{side.capitalize()} stances kept: {where or 'none'}.")
    for fault, times_s in dropped.items():
        listed = ", ".join(f"{t:.2f}" for t in times_s[:5]) + (", ..." if len(times_s) > 5 else "")
        notes.append(f"{side.capitalize()} stances dropped: {len(times_s)} (at {listed} s): {fault}.")
    return Ground(load[:, :3], load[:, 3:])


def _stance_load(span: slice, contacts: list[_Contact], leg: Leg, rate_hz: float) -> Floats:
    """The sum of the contacts."""
    load = np.zeros((length(span), 6))
    touching = np.zeros(length(span), bool)
    for contact in contacts:
        plate, frames = contact.plate, contact.frames
        within = slice(frames.start - span.start, frames.stop - span.start)
        load[within] += np.hstack([plate.force_n[frames], plate.moment_nm[frames]])
        touching[within] = True
    # A seat explains a planted foot that bears nothing. Otherwise the plate may not have been recording.
    seated = leg.thigh.rotation[span, 1, 1] < 0.7
    recorded = np.all([known(contact.plate.force_n[span]) for contact in contacts], axis=0)
    load[~(recorded & (seated | widen(touching, round(_LANDING_S * rate_hz))))] = np.nan
    return load


def _add_swings(load: Floats, kept: list[slice], doubtful: Mask, rate_hz: float) -> None:
    """Set the load to zero from each measured stance up to, and well clear of, the next doubtful one."""
    barred = doubtful.copy()
    for run in runs(doubtful):
        barred[max(0, run.start - round(_LANDING_S * rate_hz)) : run.stop + round(_LEAVING_S * rate_hz)] = (
            True
        )
    # A stance just outside the trial may reach into it.
    barred[: round(_LEAVING_S * rate_hz)] = barred[-round(_LANDING_S * rate_hz) :] = True
    measured = np.zeros(len(load), bool)
    for span in kept:
        measured[span] = True
    beside = widen(measured, 1)
    for swing in runs(~barred & ~measured):
        if beside[swing].any():
            load[swing] = 0


def weigh_kg(grounds: dict[str, Ground], free: Mask, rate_hz: float) -> float | None:
    """Body mass from the mean vertical force, over the longest spell with `free` true and both feet measured."""
    total_n = grounds["left"].force_n[:, 1] + grounds["right"].force_n[:, 1]
    spell = max(runs(free & known(total_n)), key=length, default=slice(0, 0))
    total_n = total_n[spell]
    if length(spell) < 0.5 * rate_hz or (
        length(spell) < 5 * rate_hz and total_n.std() > 0.05 * total_n.mean()
    ):
        return None
    # The taper keeps the broken steps at either end from counting.
    return float(np.average(total_n, weights=np.hanning(len(total_n))) / GRAVITY_MPS2)
