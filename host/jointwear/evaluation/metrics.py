"""Errors of estimates against references."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from math import nan

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jointwear.evaluation.folds import person_of
from jointwear.evaluation.following import Peak, following, peaks_of, scored_stances
from jointwear.evaluation.rows import scored_pieces
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear_edge.runtime.arrays import stretch
from jointwear_edge.spec import Following, MeanCurves


@dataclass(frozen=True)
class Errors:
    """In the output's own unit unless named otherwise. NaN where a measure is undefined."""

    rmse: float
    nrmse_percent: float  # of the reference's range
    mae: float
    bias: float  # mean of estimate minus reference
    r: float
    r2: float  # coefficient of determination, not r squared
    peak_error: float  # mean over pieces of the absolute difference between maxima
    coverage: float  # share of references that had an estimate
    given_rmse: float = nan  # of those alone
    stance_rmse: float = nan  # over whole stances
    # Over the same, of the training people's mean curve. Often unknown, which must not make equals unequal.
    mean_curve_rmse: float = field(default=nan, compare=False)


def compare(pieces: Iterable[tuple[ArrayLike, ArrayLike]]) -> Errors:
    """Pool (reference, estimate) pieces, such as strides. A NaN reference is skipped; a NaN estimate is 0."""
    pairs = [np.array(piece, dtype=float).reshape(2, -1) for piece in pieces]
    pairs = [pair[:, ~np.isnan(pair[0])] for pair in pairs]
    pairs = [pair for pair in pairs if pair.size]
    if not pairs:
        return Errors(nan, nan, nan, nan, nan, nan, nan, nan)
    reference, given = np.concatenate(pairs, axis=1)
    estimate = np.nan_to_num(given)
    error, is_given = estimate - reference, ~np.isnan(given)
    rmse, span = float(np.sqrt(np.mean(error**2))), float(np.ptp(reference))
    return Errors(
        rmse=rmse,
        nrmse_percent=100 * rmse / span if span else nan,
        mae=float(np.mean(np.abs(error))),
        bias=float(np.mean(error)),
        r=float(np.corrcoef(reference, estimate)[0, 1]) if span and np.ptp(estimate) else nan,
        r2=1 - rmse**2 / float(np.var(reference)) if span else nan,
        peak_error=float(np.mean([abs(np.nan_to_num(pair[1]).max() - pair[0].max()) for pair in pairs])),
        coverage=float(is_given.mean()),
        given_rmse=float(np.sqrt(np.mean(error[is_given] ** 2))) if is_given.any() else nan,
    )


def mean_errors(errors: Iterable[Errors]) -> Errors:
    """The mean of each measure, over those for which it is defined."""
    return Errors(*map(float, pd.DataFrame(map(astuple, errors)).mean()))


@dataclass(frozen=True)
class Scores:
    people: dict[str, dict[str, Errors]]  # by person, then by output
    peaks: tuple[Peak, ...] = field(default=(), repr=False)

    @cached_property
    def following(self) -> tuple[Following, ...]:
        return following(self.peaks)

    @property
    def overall(self) -> dict[str, Errors]:
        """By output, the mean over the people who have a reference for it."""
        found = {
            name: [errors[name] for errors in self.people.values() if name in errors]
            for name in columns.REFERENCES
        }
        return {name: mean_errors(errors) for name, errors in found.items() if errors}


def joined(folds: Iterable[Scores]) -> Scores:
    """Of folds that scored different people."""
    folds = sorted(folds, key=lambda fold: list(fold.people))
    people = sorted(item for fold in folds for item in fold.people.items())
    return Scores(dict(people), tuple(peak for fold in folds for peak in fold.peaks))


def _over_stances(
    stances: list[tuple[str, slice]], pair: np.ndarray, name: str, curves: MeanCurves
) -> list[np.ndarray]:
    """For each whole stance, its reference, its estimate and the mean curve stretched over it."""
    found = []
    for activity, rows in stances:
        curve = np.array(curves.get(activity, {}).get(name, [nan]))
        found.append(np.vstack([pair[:, rows], stretch(curve[:, None], rows.stop - rows.start).T]))
    return found


def _errors(pieces: list[np.ndarray], stances: list[np.ndarray]) -> Errors:
    with_curve = [one for one in stances if not np.isnan(one[2, 0])]
    return replace(
        compare((pair[0], pair[1]) for pair in pieces),
        stance_rmse=compare((one[0], one[1]) for one in with_curve or stances).rmse,
        mean_curve_rmse=compare((one[0], one[2]) for one in with_curve).rmse,
    )


def score(
    estimated: Iterable[tuple[Recording, pd.DataFrame]],
    names: Sequence[str] = columns.REFERENCES,
    curves: MeanCurves | None = None,
) -> Scores:
    """Errors per person, from recordings paired with their estimates, row for row."""
    rows: dict[str, dict[str, tuple[list[np.ndarray], list[np.ndarray]]]] = defaultdict(dict)
    peaks: list[Peak] = []
    for recording, estimates in estimated:
        found = scored_stances(recording)
        for name in names:
            if cuts := scored_pieces(recording, name):
                given = estimates[name] if name in estimates else np.full(len(recording.data), nan)
                pair = np.array([recording.data[name], given], dtype=float)
                pieces, stances = rows[person_of(recording)].setdefault(name, ([], []))
                pieces += [pair[:, cut] for cut in cuts]
                stances += _over_stances(found, pair, name, curves or {})
        peaks += peaks_of(recording, found, estimates, names)
    people = {
        person: {name: _errors(*parts) for name, parts in outputs.items()}
        for person, outputs in sorted(rows.items())
    }
    return Scores(people, tuple(peaks))
