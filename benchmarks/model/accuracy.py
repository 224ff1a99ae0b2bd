"""Rebuild the tables of docs/accuracy.md, and with --ship the shipped bundle.

python -m benchmarks.model.accuracy DATA WORK [--ship]

DATA holds recordings/ and lab/. WORK keeps imported recordings and trained models; empty it to train anew.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from benchmarks.model.ablations import print_ablations
from benchmarks.model.common import (
    BASELINE,
    HEADINGS,
    SHIPPED,
    four_folds,
    print_table,
    relative_rmse,
    stored,
    torch_estimates,
    training_sets,
    turned,
)

from jointwear.estimation.run import estimate
from jointwear.evaluation.folds import person_of
from jointwear.evaluation.metrics import Errors, Scores, compare, mean_errors, score, scored_rows
from jointwear.evaluation.scoring import errors_json, read_recordings, without_insole
from jointwear.models import DEFAULT_PATH
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.recordings.resampling import resample
from jointwear.training.train import train_model
from jointwear_export import FloatModel, export_bundle

Pairs = list[tuple[Recording, pd.DataFrame]]
KNEE, KNEE_MOMENT, ADDUCTION_MOMENT = (columns.REFERENCES[index] for index in (0, 3, 4))
IMUS_ONLY, TAN = "grouvel, IMUs only", "tan, IMUs only"
_IN_MANIFEST = {
    IMUS_ONLY: "Walking, real IMUs without insole: 8 adults, each left out of training in turn (four folds).",
    TAN: "Treadmill walking in another lab, real IMUs without insole: 3 adults never trained on.",
    "Fukuchi, IMUs only": "Running, IMUs computed from markers: each runner left out of training in turn.",
}


def trained_without(
    people: set[str], sets: dict[str, list[Recording]], work: Path, name: str
) -> tuple[FloatModel, dict[str, Any]]:
    recordings = [one for study in sets.values() for one in study if person_of(one) not in people]
    return stored(work, name, partial(train_model, recordings, SHIPPED))


def cross_validated(sets: dict[str, list[Recording]], work: Path) -> Iterator[tuple[str, Pairs]]:
    """For each condition, every recording beside the estimates of the fold that left its person out."""
    int8: dict[str, Callable[[Recording], pd.DataFrame]] = {}
    floats = int8.copy()
    for number, people in enumerate(four_folds(sets)):
        model, manifest = trained_without(people, sets, work, f"fold-{number}")
        int8 |= dict.fromkeys(people, partial(estimate, bundle=export_bundle(model, manifest)))
        floats |= dict.fromkeys(people, partial(torch_estimates, model=model, quantised=False))
    bare = {study: [*map(without_insole, recordings)] for study, recordings in sets.items()}
    for name, recordings, estimators in (
        (IMUS_ONLY, bare["grouvel"], int8),
        ("grouvel, with insole", sets["grouvel"], int8),
        ("grouvel, IMUs turned 15°", turned(bare["grouvel"]), int8),
        ("grouvel, IMUs at 60 Hz", [resample(one, 60) for one in bare["grouvel"]], int8),
        ("grouvel, IMUs only, float", bare["grouvel"], floats),
        ("Schreiber, IMUs only", bare["schreiber"], int8),
        ("Schreiber, with insole", sets["schreiber"], int8),
        ("Fukuchi, IMUs only", bare["fukuchi"], int8),
        ("Fukuchi, with insole", sets["fukuchi"], int8),
    ):
        yield name, [(one, estimators[person_of(one)](one)) for one in recordings]


def _row(name: str, scores: Scores) -> list[str]:
    overall = scores.overall
    cells = [
        f"{overall[output].rmse:.{2 if output.endswith('_deg') else 3}f}" if output in overall else ""
        for output in (*BASELINE, "grf_vertical_bw", "grf_anterior_bw")
    ]
    relative = f"{relative_rmse(scores):.3f}" if name.startswith("grouvel") else ""
    return [name, *cells, relative, f"{overall[KNEE_MOMENT].coverage:.1%}"]


def _knee_in_phase(pairs: Pairs, stance: bool) -> Errors:
    """Where a plate tells the phase."""
    pieces: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}
    for recording, estimates in pairs:
        if "grf_vertical_bw" in recording.data:
            force = recording.data["grf_vertical_bw"].to_numpy()
            rows = scored_rows(recording.data, KNEE) & (force > 0 if stance else force <= 0)
            pair = recording.data[KNEE].to_numpy()[rows], estimates[KNEE].to_numpy()[rows]
            pieces.setdefault(person_of(recording), []).append(pair)
    return mean_errors(map(compare, pieces.values()))


def _beside_papers(pairs: Pairs, scores: Scores) -> Iterator[list[str]]:
    overall = scores.overall
    for name, r, rmse in ((KNEE_MOMENT, 0.72, 0.26), (ADDUCTION_MOMENT, 0.71, 0.18)):
        fisher = np.tanh(np.mean([np.arctanh(errors[name].r) for errors in scores.people.values()]))
        yield [
            "Stetter",
            name,
            "r by Fisher's z; RMSE",
            f"{r}; {rmse}",
            f"{fisher:.2f}; {overall[name].rmse:.3f}",
        ]
    for index, rmse in ((5, 0.133), (6, 0.170), (3, 0.182), (7, 0.124)):
        name = columns.REFERENCES[index]
        # Altai scores whole gait cycles, and moments in swing are small.
        cycles = [(one.data, estimates) for one, estimates in pairs if name in one.data]
        known = [(data.drop(columns="grf_vertical_bw"), estimates) for data, estimates in cycles]
        rows = [scored_rows(data, name) for data, _ in known]
        whole = compare(
            (data[name][at], given[name][at]) for (data, given), at in zip(known, rows, strict=True)
        )
        yield [
            "Altai",
            name,
            "RMSE, swing included",
            f"{rmse:.3f}",
            f"{whole.rmse:.3f} ({overall[name].rmse:.3f} in stance)",
        ]
    for phase, rmse in (("stance", 7.0), ("swing", 9.7)):
        yield [
            "Tan",
            KNEE,
            f"RMSE in {phase}",
            str(rmse),
            f"{_knee_in_phase(pairs, phase == 'stance').rmse:.1f}",
        ]


def _knee_offsets(pairs: Pairs, scores: Scores) -> Iterator[list[str]]:
    for recording, estimates in pairs:
        errors = scores.people[person_of(recording)][KNEE]
        rest = np.sqrt(errors.rmse**2 - errors.bias**2)
        lowest = [table[KNEE].quantile(0.02) for table in (recording.data, estimates)]
        yield [person_of(recording), *(f"{value:.1f}" for value in (errors.rmse, errors.bias, rest, *lowest))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument(
        "--ship", action="store_true", help=f"write {DEFAULT_PATH.name}, and skip the ablations"
    )
    arguments = parser.parse_args()
    sets = training_sets(arguments.data, arguments.work)
    bundle = export_bundle(*trained_without(set(), sets, arguments.work, "shipped"))

    pairs = dict(cross_validated(sets, arguments.work))
    tan = read_recordings([arguments.data / "recordings" / "tan"])
    for name, recordings in ((TAN, [*map(without_insole, tan)]), ("tan, plate as insole", tan)):
        pairs[name] = [(one, estimate(one, bundle)) for one in recordings]
    scores = {name: score(found) for name, found in pairs.items()}

    headings = ["Test", *HEADINGS, "Vertical", "Anterior", "Relative", "Moments given"]
    print_table("RMSE on people not trained on", headings, (_row(*item) for item in scores.items()))
    headings = ["Paper", "Output", "Measure", "Published", "Here"]
    print_table("Beside the papers", headings, _beside_papers(pairs[IMUS_ONLY], scores[IMUS_ONLY]))
    headings = [
        "Person",
        "RMSE",
        "Offset",
        "RMSE without it",
        "Straightest reference",
        "Straightest estimate",
    ]
    print_table("The knee angle on tan", headings, _knee_offsets(pairs[TAN], scores[TAN]))
    if arguments.ship:
        errors = [
            {"method": text, "outputs": errors_json(scores[name].overall)}
            for name, text in _IN_MANIFEST.items()
        ]
        bundle.with_manifest(errors=errors).save(DEFAULT_PATH)
    else:
        print_ablations(sets, arguments.work)


if __name__ == "__main__":
    main()
