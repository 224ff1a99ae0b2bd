"""Errors and following on people not trained on, and with --ship the shipped bundle.

python -m benchmarks.model.accuracy DATA MORE WORK [--ship]

DATA holds recordings/ and lab/, and MORE the further lab files. WORK keeps imported recordings, trained
models and scores; empty it to begin anew.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks.model.common import (
    ADDUCTION_MOMENT,
    BASELINE,
    FLEXION_MOMENT,
    SEEDS,
    SHIPPED,
    Sets,
    arguments,
    as_strapped,
    four_folds,
    in_walking,
    over_seeds,
    print_table,
    relative_rmse,
    scored,
    side_by_side,
    stored,
    trained_without,
    training_sets,
    turned,
    walkers,
)

from jointwear.evaluation.folds import person_of
from jointwear.evaluation.metrics import Scores, joined
from jointwear.evaluation.scoring import measured, read_recordings, with_errors, without_insole
from jointwear.models import DEFAULT_PATH
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear_edge.bundle import Bundle

REAL, WITH_VARUS, RUNNERS, TAN = "Grouvel", "Walkers with a static trial", "Runners", "Tan"
_IN_MANIFEST = {
    REAL: "Walking, real IMUs without insole: 8 adults, each left out of training in turn (four folds).",
    TAN: "Treadmill walking in another lab, real IMUs without insole: 3 adults never trained on.",
    WITH_VARUS: "Walking, IMUs computed from markers, varus given: each person left out of training in turn.",
    RUNNERS: "Running, IMUs computed from markers: each runner left out of training in turn.",
}
_HEADINGS = (
    "Knee",
    "Hip flex.",
    "Hip add.",
    "Knee flex. M",
    "Knee add. M",
    "Hip flex. M",
    "Hip add. M",
    "Ankle M",
)
_RUN_S = 4
BySeed = dict[str, list[Scores]]


def _fold(people: set[str], sets: Sets, bundle: Bundle) -> dict[str, Scores]:
    def own(recordings: list[Recording]) -> list[Recording]:
        return [without_insole(one) for one in recordings if person_of(one) in people]

    real, virtual = own(sets["measured"]), own(walkers(sets))
    standing = [one for one in virtual if one.meta.knee_varus_deg is not None]
    unstated = [
        replace(one, meta=replace(one.meta, standing_knee_deg=None, knee_varus_deg=None)) for one in standing
    ]
    runners = [replace(one, data=one.data[: round(_RUN_S * one.rate_hz)]) for one in own(sets["fukuchi"])]
    return {
        REAL: scored(real, bundle),
        f"{REAL}, with insole": scored([one for one in sets["measured"] if person_of(one) in people], bundle),
        f"{REAL}, IMUs turned 15°": scored(turned(real), bundle),
        f"{REAL}, axes found by the device": scored(real, bundle, as_strapped),
        "All virtual walkers": scored(virtual, bundle),
        WITH_VARUS: scored(standing, bundle),
        "The same, standing angles not given": scored(unstated, bundle),
        "The same, angles given, axes found by the device": scored(standing, bundle, as_strapped),
        RUNNERS: scored(runners, bundle),
        "Stairs, against modelled references": scored(own(sets["nexus"]), bundle),
    }


def _other_labs(data: Path, bundle: Bundle) -> dict[str, Scores]:
    found = {}
    for name, folder in ((TAN, "tan"), ("Replaced knee", "grand_challenge")):
        recordings = read_recordings(data / "recordings" / folder)
        found[name] = scored(map(without_insole, recordings), bundle)
        found[f"{name}, plate as insole"] = scored(recordings, bundle)
    return found


def bundle_of(data: Path, more: Path, work: Path, seed: int, fold: int | None = None) -> Bundle:
    """Trained on everyone, or on all but one fold."""
    sets = training_sets(data, more, work)
    people = set() if fold is None else four_folds(sets)[fold]
    return trained_without(people, sets, replace(SHIPPED, seed=seed), work, f"bundle-{seed}-{fold}")


def _scores(data: Path, more: Path, work: Path, seed: int, fold: int | None) -> dict[str, Scores]:
    bundle, sets = bundle_of(data, more, work, seed, fold), training_sets(data, more, work)
    return _other_labs(data, bundle) if fold is None else _fold(four_folds(sets)[fold], sets, bundle)


def _error_rows(tests: BySeed) -> Iterator[list[str]]:
    def cells(seeds: list[Scores], measure: str) -> list[str]:
        overall = [scores.overall for scores in seeds]
        return [
            over_seeds((getattr(one[name], measure) for one in overall), 2 if name.endswith("_deg") else 3)
            if name in overall[0]
            else ""
            for name in (*BASELINE, columns.VERTICAL)
        ]

    for name, seeds in tests.items():
        relative = over_seeds(map(relative_rmse, seeds), 3, spread=True) if name.startswith(REAL) else ""
        given = over_seeds((100 * scores.overall[FLEXION_MOMENT].coverage for scores in seeds), 1)
        yield [name, *cells(seeds, "rmse"), relative, f"{given}%"]
    for name in (REAL, WITH_VARUS, TAN, "Replaced knee"):
        yield [f"{name}: whole stances", *cells(tests[name], "stance_rmse"), "", ""]
        yield [f"{name}: the mean curve", *cells(tests[name], "mean_curve_rmse"), "", ""]


def _following_rows(tests: BySeed) -> Iterator[list[str]]:
    measures = [
        (columns.KNEE, "range"),
        (columns.KNEE, "stance_mean"),
        (FLEXION_MOMENT, "peak"),
        (ADDUCTION_MOMENT, "peak"),
    ]
    for output, measure in measures:
        for name, seeds in tests.items():
            if name in (REAL, WITH_VARUS) or (measure == "peak" and name.startswith(("All", "The same"))):
                own = [in_walking(scores, output, measure) for scores in seeds]
                yield [
                    f"{output} {measure}",
                    name,
                    f"{own[0].legs}, {own[0].stances}",
                    *(
                        over_seeds((getattr(one, f"{kind}_{part}") for one in own), spread=kind == "between")
                        for kind in ("between", "within")
                        for part in ("r", "slope")
                    ),
                ]


def main() -> None:
    given = arguments(__doc__, ship=f"write {DEFAULT_PATH.name}")
    places = given.data, given.more, given.work
    folds = four_folds(training_sets(*places))
    jobs = {
        (seed, fold): partial(
            stored, given.work, f"scores-{seed}-{fold}", partial(_scores, *places, seed, fold)
        )
        for seed in SEEDS
        for fold in (0, 1, 2, 3, None)
    }
    done = side_by_side(jobs, "Training and scoring")
    tests = {
        name: [joined(done[seed, fold][name] for fold in range(4)) for seed in SEEDS] for name in done[0, 0]
    }
    tests |= {name: [done[seed, None][name] for seed in SEEDS] for name in done[0, None]}

    print_table("RMSE", ["Test", *_HEADINGS, "Vertical", "Relative", "Moments given"], _error_rows(tests))
    headings = ["Measure", "Test", "Legs, stances", "Between: r", "Slope", "Within: r", "Slope"]
    print_table("Following", headings, _following_rows(tests))
    by_fold = [
        np.mean([relative_rmse(done[seed, fold][REAL]) for seed in SEEDS]) for fold in range(len(folds))
    ]
    print(f"\nRelative RMSE by fold: {', '.join(f'{value:.3f}' for value in by_fold)}")
    if given.ship:
        errors = [measured(text, tests[name][0], held_out=True) for name, text in _IN_MANIFEST.items()]
        with_errors(bundle_of(*places, SEEDS[0]), errors).save(DEFAULT_PATH)


if __name__ == "__main__":
    main()
