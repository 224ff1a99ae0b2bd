"""Filters and gait events that several papers share."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal

from jointwear.recordings import columns
from jointwear.studies.trials import Floats, Trial
from jointwear_edge.runtime.phases import Cutter, Span
from jointwear_export.biquads import design_sos

SWING_RATE = "shank_gyr_z_dps"
PLATE = "grf_vertical_bw"
CONTACT_N = 20.0
_USUAL_MASS_KG = 70.0  # only to place the threshold on a force in body weights
_SHORTEST_CONTACT_S = 0.1
_SAME_EVENT_S = 0.1
_MAD_TO_SD = 1.4826


def _over_holes(values: Floats, run_filter: Callable[[Floats], Floats]) -> Floats:
    filled = (
        pd.DataFrame(values).interpolate(limit_direction="both").to_numpy()
        if np.isnan(values).any()
        else values
    )
    return np.where(np.isnan(values), np.nan, run_filter(filled.reshape(values.shape)))


def zero_phase(values: Floats, cutoff_hz: float, rate_hz: float) -> Floats:
    """A fourth-order Butterworth low-pass: the second order, forward and backward."""
    sos = design_sos(cutoff_hz, 2, rate_hz)
    padding = min(len(values) - 1, round(3 * rate_hz / cutoff_hz))
    return _over_holes(values, lambda whole: signal.sosfiltfilt(sos, whole, axis=0, padlen=padding))


def causal(values: Floats, cutoff_hz: float, rate_hz: float) -> Floats:
    """The same gain as `zero_phase`, with both passes forward, from rest at the first value."""
    sos = np.vstack([design_sos(cutoff_hz, 2, rate_hz)] * 2)
    return _over_holes(values, lambda whole: signal.sosfilt(sos, whole - whole[0], axis=0) + whole[0])


def causal_delay(cutoff_hz: float, rate_hz: float) -> int:
    """The samples by which `causal` lags slow signals."""
    return round(float(np.sqrt(2) / np.tan(np.pi * cutoff_hz / rate_hz)))


def shifted(values: Floats, rows: int) -> Floats:
    """`values` moved later by that many rows, with NaN in the place left."""
    return pd.DataFrame(values).shift(rows).to_numpy().reshape(values.shape)


def contacts(force: Floats, threshold: float, rate_hz: float) -> list[tuple[int, int]]:
    """The first and last row of each stretch above the threshold that is seen to start and to end."""
    edges = np.flatnonzero(np.diff(np.r_[False, force > threshold, False])).reshape(-1, 2)
    is_known = np.r_[False, np.isfinite(force), False]
    return [
        (first, end - 1)
        for first, end in edges.tolist()
        if is_known[first] and is_known[end + 1] and end - first >= _SHORTEST_CONTACT_S * rate_hz
    ]


def plate_contacts(trial: Trial) -> list[tuple[int, int]]:
    weight_n = (trial.meta.mass_kg or _USUAL_MASS_KG) * columns.GRAVITY_MPS2
    return contacts(trial.column(PLATE) * weight_n, CONTACT_N, trial.rate_hz)


def force_contacts(trial: Trial) -> list[tuple[int, int]]:
    """Stances by the plate, or else by the insole."""
    return plate_contacts(trial) or contacts(trial.column(columns.INSOLE), CONTACT_N, trial.rate_hz)


def shank_spans(trial: Trial) -> list[Span]:
    """Strides and phases as a device finds them."""
    cutter = Cutter(trial.rate_hz)
    rows = zip(trial.column(SWING_RATE).tolist(), trial.activity_indices().tolist(), strict=True)
    return [span for rate_dps, activity in rows for span in cutter.push(rate_dps, activity)]


def gait_spans(trial: Trial) -> list[Span]:
    """`shank_spans`, with each event moved to the plate's where that saw it."""
    events = np.ravel(plate_contacts(trial))

    def snapped(row: int) -> int:
        near = events[np.abs(events - row) <= _SAME_EVENT_S * trial.rate_hz]
        return int(near[np.abs(near - row).argmin()]) if near.size else row

    spans = [replace(span, start=snapped(span.start), end=snapped(span.end)) for span in shank_spans(trial)]
    return [span for span in spans if span.end > span.start]


def outliers(values: Floats) -> NDArray[np.bool_]:
    """Along the first axis, values more than three scaled median absolute deviations from the median."""
    distance = np.abs(values - np.median(values, axis=0))
    return distance > 3 * _MAD_TO_SD * np.median(distance, axis=0)
