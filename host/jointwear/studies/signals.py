"""A trial's gait events, and the rule for outliers, which several papers share."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.stats import median_abs_deviation

from jointwear.estimation.methods.trial import Trial
from jointwear.recordings import columns
from jointwear.signals.contacts import CONTACT_N, contacts
from jointwear.signals.timing import Floats
from jointwear_edge.runtime.phases import Span

PLATE = "grf_vertical_bw"
_USUAL_MASS_KG = 70.0  # only to place the threshold on a force in body weights
_SAME_EVENT_S = 0.1


def plate_contacts(trial: Trial) -> list[tuple[int, int]]:
    weight_n = (trial.meta.mass_kg or _USUAL_MASS_KG) * columns.GRAVITY_MPS2
    return contacts(trial.column(PLATE) * weight_n, CONTACT_N, trial.rate_hz)


def force_contacts(trial: Trial) -> list[tuple[int, int]]:
    """Stances by the plate, or else by the insole."""
    return plate_contacts(trial) or contacts(trial.column(columns.INSOLE), CONTACT_N, trial.rate_hz)


def gait_spans(trial: Trial) -> list[Span]:
    """The shank's spans, with each event moved to the plate's where that saw it."""
    events = np.ravel(plate_contacts(trial))

    def snapped(row: int) -> int:
        near = events[np.abs(events - row) <= _SAME_EVENT_S * trial.rate_hz]
        return int(near[np.abs(near - row).argmin()]) if near.size else row

    spans = [replace(span, start=snapped(span.start), end=snapped(span.end)) for span in trial.shank_spans()]
    return [span for span in spans if span.end > span.start]


def outliers(values: Floats) -> NDArray[np.bool_]:
    """Along the first axis, values more than three scaled median absolute deviations from the median."""
    return np.abs(values - np.median(values, axis=0)) > 3 * median_abs_deviation(values, scale="normal")
