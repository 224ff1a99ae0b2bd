"""Scoring a bundle through the device's own integer pipeline."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd
from rich.box import SIMPLE_HEAD
from rich.table import Table

from jointwear.console import messages, progress, results, tracked
from jointwear.estimation.run import estimate
from jointwear.evaluation.folds import people_seen
from jointwear.evaluation.metrics import Errors, Scores, score, scored_rows
from jointwear.models import load_bundle
from jointwear.paths import Paths
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, find_recordings, read_recording
from jointwear_edge.bundle import Bundle
from jointwear_firmware.errors import InputError

_FIT_RECORDINGS, _FIT_ROWS = 24, 3000


def read_recordings(paths: Paths) -> list[Recording]:
    """The given recordings, and those in and below the given folders."""
    return [read_recording(file) for file in tracked(find_recordings(paths), "Reading")]


def without_insole(recording: Recording) -> Recording:
    return replace(recording, data=recording.data.drop(columns=columns.INSOLE, errors="ignore"))


def scorable(recordings: Sequence[Recording], names: Sequence[str]) -> list[Recording]:
    return [one for one in recordings if any(scored_rows(one.data, name).any() for name in names)]


def bundle_scores(recordings: Sequence[Recording], bundle: Bundle) -> Scores:
    names = [name for name in columns.REFERENCES if name in bundle.typed_spec.outputs]
    scored = scorable(recordings, names)

    def estimated() -> Iterator[tuple[Recording, pd.DataFrame]]:
        with progress("Estimating", sum(len(one.data) for one in scored)) as advance:
            for recording in scored:
                yield recording, estimate(recording, bundle)
                advance(len(recording.data))

    return score(estimated(), names)


def checked_scores(scores: Scores, start: Bundle | None) -> Scores:
    """Refuse empty scores, and warn of people whom the bundle, or the one that it was adapted from, knows."""
    if not scores.people:
        raise InputError(
            "No recording has a reference for an output of the model, past its first 0.5 s. "
            f"Give recordings with columns such as {columns.REFERENCES[0]}."
        )
    if start and (seen := people_seen(scores.people, start)):
        messages.print(
            f"warning: the bundle was trained on {len(seen)} of these {len(scores.people)} people, such as "
            f"{seen[0]}, so the errors flatter it. Score other people, or use --folds without a bundle."
        )
    return scores


def evaluate_bundle(recordings: Sequence[Recording], bundle: Bundle, *, insole: bool = True) -> Scores:
    given = recordings if insole else [*map(without_insole, recordings)]
    return checked_scores(bundle_scores(given, bundle), bundle)


def evaluate(paths: Paths, bundle: Bundle | Path | str | None = None, *, insole: bool = True) -> Scores:
    """Errors against the references, as `.people[person][output]` and `.overall[output]`."""
    model = load_bundle(bundle)
    return evaluate_bundle(read_recordings(paths), model, insole=insole)


def errors_json(errors: dict[str, Errors]) -> dict[str, dict[str, float | None]]:
    return {
        name: {key: round(value, 5) if isfinite(value) else None for key, value in asdict(measures).items()}
        for name, measures in errors.items()
    }


def scores_json(scores: Scores) -> dict[str, Any]:
    return {
        "overall": errors_json(scores.overall),
        "people": {person: errors_json(errors) for person, errors in scores.people.items()},
    }


def with_training_errors(bundle: Bundle, recordings: Sequence[Recording]) -> Bundle:
    """Note in the manifest how the exported bundle fits a sample of what it was trained on."""
    sample = [
        replace(one, data=one.data[:_FIT_ROWS])
        for one in recordings[:: len(recordings) // _FIT_RECORDINGS + 1]
    ]
    errors = errors_json(bundle_scores(sample, bundle).overall)
    method = "On the recordings that it was trained on; errors on new people are larger."
    return bundle.with_manifest(errors=[{"method": method, "outputs": errors}])


def _cells(errors: Errors) -> list[str]:
    size = ".2f" if errors.rmse >= 1 else ".3f"
    shown = (
        (errors.rmse, size),
        (errors.nrmse_percent, ".1f"),
        (errors.r, ".2f"),
        (errors.r2, ".2f"),
        (errors.peak_error, size),
        (errors.coverage, ".0%"),
    )
    return [format(value, spec) if isfinite(value) else "-" for value, spec in shown]


def print_scores(scores: Scores) -> None:
    overall = f"Mean of {len(scores.people)} people"
    for title, errors in [
        *scores.people.items(),
        *([(overall, scores.overall)] if len(scores.people) > 1 else []),
    ]:
        table = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        table.add_column(title, overflow="fold")
        for heading in ("RMSE", "nRMSE %", "r", "R2", "peak", "cover"):
            table.add_column(heading, justify="right", no_wrap=True)
        for name, measures in errors.items():
            table.add_row(name, *_cells(measures))
        results.print(table, "")
