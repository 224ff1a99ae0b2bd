"""Score the activity classifier on people it has not seen, or rebuild the shipped one.

python -m benchmarks.activity DATA VIRTUAL [--ship]

DATA holds recordings/; VIRTUAL holds the recordings imported from the Schreiber and Fukuchi files.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import confusion_matrix, f1_score

from jointwear.estimation.run import estimate
from jointwear.evaluation.folds import folds_by_person, person_of
from jointwear.evaluation.rows import inner_rows
from jointwear.models import DEFAULT_PATH, load_bundle
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, find_recordings, read_recording
from jointwear.simulate import simulate_course, simulate_walk
from jointwear.training.classifier import train_classifier
from jointwear_edge.bundle import Bundle
from jointwear_export import export_bundle, import_model
from jointwear_export.export import CLASSIFIER_PATH
from jointwear_firmware.names import ACTIVITIES

CREDITS = [
    "HuGaDB (Chereshnev and Kertesz-Farkas 2017), labelled by its authors",
    "Virtual sensors from Schreiber and Moissenet 2019 and from Fukuchi, Fukuchi and Duarte 2017",
    "Simulated people",
]


def read_all(folder: Path) -> list[Recording]:
    return [read_recording(path) for path in find_recordings([folder])]


def with_true_cycling(recordings: list[Recording]) -> list[Recording]:
    """HuGaDB's cycling has ten times the true angular rate: its shank would swing through 250 degrees."""
    rates = columns.gyr_columns("thigh") + columns.gyr_columns("shank")
    cycling = [one for one in recordings if (one.data[columns.ACTIVITY] == "cycle").any()]
    return recordings + [replace(one, data=one.data.assign(**(one.data[rates] / 10))) for one in cycling]


def simulated() -> list[Recording]:
    """Slow and fast walking and upright standing, which HuGaDB lacks. Tests and demo use other people."""
    course = [("stand", 4), ("walk", 6), ("stand", 3), ("sit", 4), ("stand", 3)]
    paces = dict(enumerate(np.linspace(0.5, 1.4, 16), start=1000))
    walks = [simulate_walk(person, duration_s=10, pace=pace) for person, pace in paces.items()]
    return walks + [simulate_course(person + 100, course, pace=pace) for person, pace in paces.items()]


def shipped_model_with(classifier: Bundle) -> Bundle:
    shipped = load_bundle()
    return export_bundle(import_model(shipped), shipped.manifest, classifier=classifier)


def labels(recordings: list[Recording], bundle: Bundle) -> pd.DataFrame:
    """The true activity and the device's, on the rows that count."""
    parts = []
    for recording in recordings:
        pair = {
            "true": recording.data[columns.ACTIVITY],
            "found": estimate(recording, bundle)[columns.ACTIVITY],
        }
        parts.append(pd.DataFrame(pair)[inner_rows(recording.data)].dropna(subset="true").fillna("none"))
    return pd.concat(parts)


def print_scores(pairs: pd.DataFrame, shared: list[str]) -> None:
    shares = confusion_matrix(pairs.true, pairs.found, labels=ACTIVITIES, normalize="true")
    scores = dict(
        zip(ACTIVITIES, f1_score(pairs.true, pairs.found, labels=ACTIVITIES, average=None), strict=True)
    )
    print(
        "| True, % of its time | "
        + " | ".join(ACTIVITIES)
        + " | F1 |\n"
        + "|---" * (len(ACTIVITIES) + 2)
        + "|"
    )
    for name, row in zip(ACTIVITIES, shares, strict=True):
        print(f"| {name} | " + " | ".join(f"{100 * share:.0f}" for share in row) + f" | {scores[name]:.3f} |")
    print(f"Macro F1, activities of two or more people: {np.mean([scores[n] for n in shared]):.3f}")
    print(f"Macro F1 over all nine: {np.mean(list(scores.values())):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("virtual", type=Path)
    parser.add_argument("--ship", action="store_true", help="train on all, and put it into the package")
    arguments = parser.parse_args()
    hugadb = read_all(arguments.data / "recordings" / "hugadb")
    computed = read_all(arguments.virtual) + simulated()
    people = sorted({person_of(one) for one in hugadb})

    if arguments.ship:
        classifier = train_classifier(
            with_true_cycling(hugadb) + computed, {"credits": CREDITS, "people": people}
        )
        classifier.save(CLASSIFIER_PATH)
        bundle = shipped_model_with(classifier)
        bundle.save(DEFAULT_PATH)
        for name in ("grouvel", "tan"):
            found = labels(read_all(arguments.data / "recordings" / name), bundle).found
            print(name, found.value_counts(normalize=True).round(4).to_dict())
        return

    parts = []
    for unseen in folds_by_person(people, 4):
        seen = with_true_cycling([one for one in hugadb if person_of(one) not in unseen])
        bundle = shipped_model_with(train_classifier(seen + computed, {}))
        parts.append(labels([one for one in hugadb if person_of(one) in unseen], bundle))
    doers = {
        name: {person_of(one) for one in hugadb if (one.data[columns.ACTIVITY] == name).any()}
        for name in ACTIVITIES
    }
    print_scores(pd.concat(parts), [name for name in ACTIVITIES if len(doers[name]) > 1])


if __name__ == "__main__":
    main()
