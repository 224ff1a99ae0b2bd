"""Which rows of a recording count for an output, and where its stances are."""

from math import ceil

import numpy as np
import pandas as pd

from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.signals.contacts import CONTACT_N, contacts
from jointwear.signals.gaps import length, runs

SKIPPED_AT_START_S = 0.5
SKIPPED_AT_END_S = 0.1
# A longer stretch of scored rows is cut up, so that each piece holds about one stride's peak.
_LONGEST_PIECE_S = 2.0
_LONGEST_STANCE_S = 3.0
_TIME_TOLERANCE_S = 1e-6


def inner_rows(data: pd.DataFrame) -> np.ndarray:
    """All rows but those at a recording's ends, where no estimator can be expected to answer."""
    time_s = data[columns.TIME].to_numpy()
    is_settled = time_s >= time_s[0] + SKIPPED_AT_START_S - _TIME_TOLERANCE_S
    return is_settled & (time_s <= time_s[-1] - SKIPPED_AT_END_S + _TIME_TOLERANCE_S)


def _has(data: pd.DataFrame, name: str) -> bool:
    return name in data and data[name].notna().any()


def scored_rows(data: pd.DataFrame, name: str) -> np.ndarray:
    """Which rows of a recording count for an output: not its ends, and for moments only stance."""
    if name not in data:
        return np.zeros(len(data), dtype=bool)
    rows = data[name].notna().to_numpy() & inner_rows(data)
    if name.endswith("_nmkg") and _has(data, columns.VERTICAL):
        rows &= data[columns.VERTICAL].to_numpy() > 0
    return rows


def scored_pieces(recording: Recording, name: str) -> list[np.ndarray]:
    """The numbers of the scored rows, a stance or about a stride at a time."""
    return [
        piece
        for run in runs(scored_rows(recording.data, name))
        for piece in np.array_split(np.r_[run], ceil(length(run) / (_LONGEST_PIECE_S * recording.rate_hz)))
    ]


def stances(recording: Recording) -> list[slice]:
    """Whole stances: by the plate, else where moments are given with gaps between, else by the insole."""
    data, rate_hz = recording.data, recording.rate_hz
    given = data.filter(like="_moment_").notna().any(axis=1).to_numpy(float)
    if _has(data, columns.VERTICAL):
        found = contacts(data[columns.VERTICAL].to_numpy(float), 0, rate_hz)
    elif not (found := contacts(given, 0, rate_hz)) and _has(data, columns.INSOLE):
        found = contacts(data[columns.INSOLE].to_numpy(float), CONTACT_N, rate_hz)
    return [slice(first, last + 1) for first, last in found if last - first < _LONGEST_STANCE_S * rate_hz]
