"""The recordings, settings and stored models that the accuracy benchmarks share."""

import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from benchmarks.model.virtual import build_training_sets
from scipy.spatial.transform import Rotation

from jointwear.evaluation.folds import folds_by_person, person_of
from jointwear.evaluation.metrics import Scores
from jointwear.evaluation.scoring import read_recordings
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.training.corpus import stretches_of
from jointwear.training.fit import network_outputs
from jointwear.training.settings import Settings
from jointwear.training.variation import rotated
from jointwear_edge.files import write_atomic
from jointwear_export import FloatModel

T = TypeVar("T")

SHIPPED = Settings(
    credit="Grouvel et al. 2023 (Sci Data 10:180); virtual sensors from Schreiber and Moissenet 2019 "
    "(Sci Data 6:111) and from Fukuchi, Fukuchi and Duarte 2017 (PeerJ 5:e3298). All reported as CC BY 4.0."
)
IMUS = columns.imu_columns("thigh", "shank")
# RMSE of an untuned float TCN of 13,000 MACs on the same four folds, as supplied with the recordings.
BASELINE = dict(zip(columns.REFERENCES, (4.10, 4.37, 2.32, 0.196, 0.117, 0.188, 0.153, 0.194), strict=False))
HEADINGS = [
    "Knee",
    "Hip flex.",
    "Hip add.",
    "Knee flex. M",
    "Knee add. M",
    "Hip flex. M",
    "Hip add. M",
    "Ankle M",
]


def stored(work: Path, name: str, make: Callable[[], T]) -> T:
    """Make something once and keep it in `work`, so that an interrupted run resumes."""
    path = work / f"{name}.pickle"
    if not path.exists():
        write_atomic(path, pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def training_sets(data: Path, work: Path) -> dict[str, list[Recording]]:
    def read() -> dict[str, list[Recording]]:
        if not (work / "virtual").exists():
            build_training_sets(data / "lab", work / "importing")
            (work / "importing").rename(work / "virtual")
        folders = [
            data / "recordings" / "grouvel",
            work / "virtual" / "schreiber",
            work / "virtual" / "fukuchi",
        ]
        return {folder.name: read_recordings([folder]) for folder in folders}

    return stored(work, "recordings", read)


def four_folds(sets: dict[str, list[Recording]]) -> list[set[str]]:
    """Each study's sorted people, every fourth: each fold tests some of every study."""
    per_study = [folds_by_person(map(person_of, recordings), 4) for recordings in sets.values()]
    return [set().union(*folds) for folds in zip(*per_study, strict=True)]


def relative_rmse(scores: Scores) -> float:
    overall = scores.overall
    return float(np.mean([overall[name].rmse / rmse for name, rmse in BASELINE.items()]))


def with_imus(recording: Recording, change: Callable[[np.ndarray], np.ndarray]) -> Recording:
    data = recording.data.copy()
    data[IMUS] = change(data[IMUS].to_numpy())
    return replace(recording, data=data)


def turned(recordings: Iterable[Recording], angle_deg: float = 15) -> list[Recording]:
    """Each sensor turned about its long axis, taking the four pairs of directions in turn."""
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])

    def one(number: int, recording: Recording) -> Recording:
        turns = Rotation.from_rotvec(np.radians(angle_deg) * signs[number % 4, :, None] * [0, 1, 0])
        return with_imus(recording, lambda imu: rotated(imu[None], turns)[0])

    return [one(number, recording) for number, recording in enumerate(recordings)]


def torch_estimates(recording: Recording, model: FloatModel, *, quantised: bool) -> pd.DataFrame:
    """The network alone, for an unbroken recording at the model's own rate."""
    (stretch,) = stretches_of(recording, model.rate_hz, ["thigh", "shank"])
    outputs = network_outputs(model, stretch, quantised=quantised)
    return pd.DataFrame(outputs, columns=list(model.outputs)).reindex(range(len(recording.data)))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
