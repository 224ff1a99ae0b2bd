"""Errors of estimates against references, and the rules for which samples count."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from math import ceil, nan

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jointwear.evaluation.folds import person_of
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording

SKIPPED_AT_START_S = 0.5
SKIPPED_AT_END_S = 0.1
# A longer stretch of scored rows is cut up, so that each piece holds about one stride's peak.
_LONGEST_PEAK_PIECE_S = 2.0
_TIME_TOLERANCE_S = 1e-6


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


def compare(pieces: Iterable[tuple[ArrayLike, ArrayLike]]) -> Errors:
    """Pool (reference, estimate) pieces, such as strides. A NaN reference is skipped; a NaN estimate is 0."""
    pairs = [np.array(piece, dtype=float).reshape(2, -1) for piece in pieces]
    pairs = [pair[:, ~np.isnan(pair[0])] for pair in pairs]
    pairs = [pair for pair in pairs if pair.size]
    if not pairs:
        return Errors(nan, nan, nan, nan, nan, nan, nan, nan)
    reference, given = np.concatenate(pairs, axis=1)
    estimate = np.nan_to_num(given)
    error = estimate - reference
    rmse, span = float(np.sqrt(np.mean(error**2))), float(np.ptp(reference))
    return Errors(
        rmse=rmse,
        nrmse_percent=100 * rmse / span if span else nan,
        mae=float(np.mean(np.abs(error))),
        bias=float(np.mean(error)),
        r=float(np.corrcoef(reference, estimate)[0, 1]) if span and np.ptp(estimate) else nan,
        r2=1 - rmse**2 / float(np.var(reference)) if span else nan,
        peak_error=float(np.mean([abs(np.nan_to_num(pair[1]).max() - pair[0].max()) for pair in pairs])),
        coverage=float(np.mean(~np.isnan(given))),
    )


def mean_errors(errors: Iterable[Errors]) -> Errors:
    """The mean of each measure, over those for which it is defined."""
    return Errors(*map(float, pd.DataFrame(map(astuple, errors)).mean()))


def inner_rows(data: pd.DataFrame) -> np.ndarray:
    """All rows but those at a recording's ends, where no estimator can be expected to answer."""
    time_s = data[columns.TIME].to_numpy()
    is_settled = time_s >= time_s[0] + SKIPPED_AT_START_S - _TIME_TOLERANCE_S
    return is_settled & (time_s <= time_s[-1] - SKIPPED_AT_END_S + _TIME_TOLERANCE_S)


def scored_rows(data: pd.DataFrame, name: str) -> np.ndarray:
    """Which rows of a recording count for an output: not its ends, and for moments only stance."""
    if name not in data:
        return np.zeros(len(data), dtype=bool)
    rows = data[name].notna().to_numpy() & inner_rows(data)
    if name.endswith("_nmkg") and "grf_vertical_bw" in data and data["grf_vertical_bw"].notna().any():
        rows &= data["grf_vertical_bw"].to_numpy() > 0
    return rows


@dataclass(frozen=True)
class Scores:
    people: dict[str, dict[str, Errors]]  # by person, then by output

    @property
    def overall(self) -> dict[str, Errors]:
        """By output, the mean over the people who have a reference for it."""
        found = {
            name: [errors[name] for errors in self.people.values() if name in errors]
            for name in columns.REFERENCES
        }
        return {name: mean_errors(errors) for name, errors in found.items() if errors}


def score(
    estimated: Iterable[tuple[Recording, pd.DataFrame]], names: Sequence[str] = columns.REFERENCES
) -> Scores:
    """Errors per person, from recordings paired with their estimates, row for row."""
    pieces: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for recording, estimates in estimated:
        longest_rows = _LONGEST_PEAK_PIECE_S * recording.rate_hz
        for name in names:
            rows = np.flatnonzero(scored_rows(recording.data, name))
            if not rows.size:
                continue
            given = estimates[name] if name in estimates else np.full(len(recording.data), nan)
            pair = np.array([recording.data[name], given], dtype=float)
            for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
                cuts = np.array_split(run, ceil(len(run) / longest_rows))
                pieces[person_of(recording)][name] += [pair[:, cut] for cut in cuts]
    return Scores(
        {
            person: {name: compare((pair[0], pair[1]) for pair in pairs) for name, pairs in outputs.items()}
            for person, outputs in sorted(pieces.items())
        }
    )
