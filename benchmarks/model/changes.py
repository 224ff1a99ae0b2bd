"""Whether the estimates follow patients, a change of gait and a change of load; and what `personalise` gains.

python -m benchmarks.model.changes DATA MORE WORK

It uses the bundles that `accuracy` keeps in WORK, each on people whom it was not trained on.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks.model.accuracy import bundle_of
from benchmarks.model.common import (
    ADDUCTION_MOMENT,
    FLEXION_MOMENT,
    SEEDS,
    Sets,
    arguments,
    four_folds,
    over_seeds,
    print_table,
    scored,
    side_by_side,
    training_sets,
)
from benchmarks.model.further import SENSORS, peak_per_degree
from scipy import stats

from jointwear import Bundle, Recording, estimate, import_lab, read_recording
from jointwear.evaluation.folds import person_of
from jointwear.evaluation.following import scored_stances
from jointwear.evaluation.scoring import read_recordings, without_insole
from jointwear.recordings import columns
from jointwear.training.personal import personalised

WAYS = {"walking1": "usual", "walkingTI1": "toe-in", "walkingTO1": "toe-out", "walkingTS1": "trunk sway"}
_FROM_GYROSCOPES = "ref_knee_from_gyroscopes_deg"
_OPENCAP_KG = 60.0  # by the plates under the static trial
_CRUTCH_SHARE = 0.6
_VISIT_STANCES, _AFTER_VISIT_S = (3, 5), 0.2
Figures = dict[str, float]


def _ranges(data: Path, bundle: Bundle) -> Figures:
    """Over each walk, from the 2nd to the 98th percentile."""
    ranges = defaultdict(list)
    for one in read_recordings(data / "recordings" / "marpino"):
        is_braced = person_of(one).endswith("braces")
        if one.meta.axes == "sensor":
            truth = read_recording(one.path, [_FROM_GYROSCOPES]).data
            pair = np.array([truth[_FROM_GYROSCOPES], estimate(one, bundle)[columns.KNEE]])
            pair = pair[:, (one.data[columns.ACTIVITY] == "walk").to_numpy() & ~np.isnan(pair).any(axis=0)]
            if pair.size:
                ranges[is_braced].append(np.diff(np.percentile(pair, [2, 98], axis=1), axis=0)[0])
    braced, line = min(ranges[True], key=lambda pair: pair[0]), stats.linregress(*np.transpose(ranges[False]))
    return {
        "Braced knee: range by the gyroscopes": braced[0],
        "Braced knee: range given": braced[1],
        "Other legs with an estimate": len(ranges[False]),
        "Their range: slope": line.slope,
        "Their range: r": line.rvalue,
    }


def of_opencap(data: Path, work: Path, trial: str) -> list[Recording]:
    """Both legs of a trial of the one person who is kept for tests."""
    folder, out = data / "lab" / "opencap2023", work / "opencap"
    if not out.exists():
        files = [path for start in ("walking", "STS", "squats") for path in sorted(folder.glob(f"{start}*"))]
        files = [path for path in files if "_ik" not in path.name]
        import_lab(files, out, static=folder / "static1.trc.gz", mass_kg=_OPENCAP_KG, subject="opencap-4")
    return read_recordings(sorted(out.glob(f"{trial}_*")))


def _ways(walks: dict[str, list[Recording]], taught: list[Recording], bundle: Bundle) -> Figures:
    """One stance a leg. Some begin in the first 0.5 s, so a peak is of the rows that have an estimate."""
    peaks = defaultdict(list)
    for way, legs in walks.items():
        for one in legs:
            pair = np.array(
                [one.data[ADDUCTION_MOMENT], estimate(without_insole(one), bundle)[ADDUCTION_MOMENT]]
            )
            pair = pair[:, (one.data[columns.VERTICAL] > 0).to_numpy() & ~np.isnan(pair).any(axis=0)]
            peaks[way].append(pair.max(axis=1))
    table = np.array(list(peaks.values()))  # [way, leg, reference or estimate]
    found = {
        f"Adduction peak, {way}: {kind}": value
        for way, means in zip(peaks, table.mean(axis=1), strict=True)
        for kind, value in zip(("reference", "given"), means, strict=True)
    }
    further = {}
    for sensor, (angle_deg, gait) in SENSORS.items():
        angles_deg = np.array([[angle_deg(one) for one in legs] for legs in walks.values()])
        further[sensor] = peak_per_degree(taught, gait) * (angles_deg - angles_deg.mean(axis=0))
    for sensor, change in (further | {"trunk and foot": sum(further.values())}).items():
        line = stats.linregress(table[..., 0].ravel(), (table[..., 1] + change).ravel())
        found[f"Eight walks, with an IMU on the {sensor}: r"] = line.rvalue
    within = stats.linregress(*(table - table.mean(axis=0)).reshape(-1, 2).T)
    return found | {
        "Eight walks: r": stats.linregress(*table.reshape(-1, 2).T).rvalue,
        "Eight walks, less each leg's mean: r": within.rvalue,
        "Eight walks, less each leg's mean: slope": within.slope,
    }


def _crutch(recordings: list[Recording], bundle: Bundle) -> Iterator[np.ndarray]:
    """For each stance, the peaks with a share of the insole's load over those with all of it."""
    for one in recordings:
        if columns.INSOLE in one.data and (stances := scored_stances(one)):
            lighter = one.data.assign(**{columns.INSOLE: _CRUTCH_SHARE * one.data[columns.INSOLE]})
            full, part = (
                estimate(replace(one, data=data), bundle)[[columns.VERTICAL, FLEXION_MOMENT]]
                for data in (one.data, lighter)
            )
            yield from ((part[rows].max() / full[rows].max()).to_numpy() for _, rows in stances)


def _before_and_after(visit: list[Recording], later: list[Recording], bundle: Bundle) -> list[float]:
    models = bundle, personalised(visit, bundle)
    return [scored(later, model).overall[ADDUCTION_MOMENT].rmse for model in models]


def _personal(recordings: list[Recording], bundle: Bundle, stances: int) -> Iterator[list[float]]:
    """For each leg, the adduction moment's RMSE before and after, on walks that were not in its visit."""
    legs = defaultdict(list)
    for one in map(without_insole, recordings):
        if [activity for activity, _ in scored_stances(one)][:1] == ["walk"] and ADDUCTION_MOMENT in one.data:
            legs[person_of(one), one.meta.side].append(one)
    for walks in legs.values():
        if len(walks) > stances + 1:
            walks = [walks[at] for at in np.random.default_rng(0).permutation(len(walks))]
            yield _before_and_after(walks[:stances], walks[stances:], bundle)


def _gain(name: str, errors: list[list[float]]) -> Figures:
    before, after = np.mean(errors, axis=0)
    return {f"{name}: legs": len(errors), f"{name}: RMSE before": before, f"{name}: gain": 1 - after / before}


def _on_a_treadmill(data: Path, bundle: Bundle) -> Figures:
    errors = []
    for one in map(without_insole, read_recordings(data / "recordings" / "tan")):
        end = scored_stances(one)[_VISIT_STANCES[0] - 1][1].stop + round(_AFTER_VISIT_S * one.rate_hz)
        visit, later = (
            replace(one, data=rows.reset_index(drop=True)) for rows in (one.data[:end], one.data[end:])
        )
        errors.append(_before_and_after([visit], [later], bundle))
    return _gain(f"Personalised, tan, {_VISIT_STANCES[0]} stances", errors)


def _folds(sets: Sets, bundles: list[Bundle]) -> Figures:
    shares, errors = [], defaultdict(list)
    for people, bundle in zip(four_folds(sets), bundles, strict=True):
        own = [one for one in sets["measured"] if person_of(one) in people]
        shares += _crutch(own, bundle)
        for stances in _VISIT_STANCES:
            errors[stances] += _personal(own, bundle, stances)
    force, moment = np.nanmean(shares, axis=0)
    found = {
        "60% on a real insole: share of the vertical force": force,
        "60% on a real insole: share of the flexion moment": moment,
    }
    for stances, legs in errors.items():
        found |= _gain(f"Personalised, grouvel, {stances} stances", legs)
    return found


def _figures(data: Path, more: Path, work: Path, seed: int) -> Figures:
    everyone, *folds = (bundle_of(data, more, work, seed, fold) for fold in (None, 0, 1, 2, 3))
    sets, walks = (
        training_sets(data, more, work),
        {way: of_opencap(data, work, name) for name, way in WAYS.items()},
    )
    found = _ranges(data, everyone) | _ways(walks, sets["schreiber"], everyone)
    return found | _folds(sets, folds) | _on_a_treadmill(data, everyone)


def main() -> None:
    given = arguments(__doc__)
    of_opencap(given.data, given.work, "walking1")
    jobs = {seed: partial(_figures, given.data, given.more, given.work, seed) for seed in SEEDS}
    seeds = list(side_by_side(jobs, "Scoring").values())
    rows = ([name, over_seeds((one[name] for one in seeds), 3, spread=True)] for name in seeds[0])
    print_table("Mean and range over three seeds", ["Figure", "Value"], rows)


if __name__ == "__main__":
    main()
