"""Filtering and resampling signals that have gaps. Time is the first axis, and NaN is unknown."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import signal
from scipy.interpolate import make_interp_spline

from jointwear.signals.gaps import known, length, runs
from jointwear.signals.timing import Floats, interpolate, sample_period_s

_FEWEST_SAMPLES = 5  # a shorter stretch can be neither filtered nor differentiated


def _each_stretch(values: Floats, operation: Callable[[Floats], Floats]) -> Floats:
    """An operation on each stretch of known rows by itself."""
    found = np.full(values.shape, np.nan)
    for run in runs(known(values)):
        if length(run) >= _FEWEST_SAMPLES:
            found[run] = operation(values[run])
    return found


def _butterworth(rate_hz: float, cutoff_hz: float) -> Floats:
    return signal.butter(2, min(cutoff_hz, 0.45 * rate_hz), fs=rate_hz, output="sos")


def lowpass(values: Floats, rate_hz: float, cutoff_hz: float) -> Floats:
    """A second-order Butterworth filter run both ways, so without phase."""
    sections, padding = _butterworth(rate_hz, cutoff_hz), round(3 * rate_hz / cutoff_hz)
    return _each_stretch(
        values, lambda rows: signal.sosfiltfilt(sections, rows, axis=0, padlen=min(len(rows) - 1, padding))
    )


def causal_lowpass(values: Floats, rate_hz: float, cutoff_hz: float) -> Floats:
    """The same gain as `lowpass`, with both passes forward, from rest at the first value."""
    sections = np.vstack([_butterworth(rate_hz, cutoff_hz)] * 2)
    return _each_stretch(values, lambda rows: signal.sosfilt(sections, rows - rows[0], axis=0) + rows[0])


def causal_delay(rate_hz: float, cutoff_hz: float) -> int:
    """The samples by which `causal_lowpass` lags slow signals."""
    return round(float(np.sqrt(2) / np.tan(np.pi * cutoff_hz / rate_hz)))


def derivative(values: Floats, rate_hz: float, order: int = 1) -> Floats:
    """By a cubic spline: central differences would dull the upper band."""

    def slope(rows: Floats) -> Floats:
        time_s = np.arange(len(rows)) / rate_hz
        return make_interp_spline(time_s, rows)(time_s, order)

    return _each_stretch(values, slope)


def moving_mean(values: Floats, samples: float) -> Floats:
    """The centred mean of the known samples in a window."""
    window = pd.DataFrame(values).rolling(max(1, round(samples)), center=True, min_periods=1)
    return window.mean().to_numpy().reshape(values.shape)


def shifted(values: Floats, rows: int) -> Floats:
    """`values` moved later by that many rows, with NaN in the place left."""
    return pd.DataFrame(values).shift(rows).to_numpy().reshape(values.shape)


def _without_aliases(times_s: Floats, values: Floats, period_s: float, cutoff_hz: float) -> Floats:
    """One column through a zero-phase windowed sinc. Holes are filled for the filter's sake only."""
    is_known = np.isfinite(values)
    if is_known.sum() < 2:
        return values
    half = int(np.ceil(4 / (cutoff_hz * period_s)))
    taps = signal.firwin(2 * half + 1, cutoff_hz, fs=1 / period_s)
    # A gap counts for no more than the filter's length, so that work follows rows and not duration.
    position = np.r_[0, np.cumsum(np.minimum(np.diff(times_s) / period_s, len(taps)))]
    even = np.arange(np.ceil(position[-1]) + 1)
    padded = np.pad(
        np.interp(even, position[is_known], values[is_known]), half, "reflect", reflect_type="odd"
    )
    filtered = np.interp(position, even, np.convolve(padded, taps, "valid"))
    # An unloaded foot must stay at exactly zero, which is how stance is told from swing.
    is_zero = (values == 0) & (np.gradient(values) == 0)
    return np.where(is_known, np.where(is_zero, 0.0, filtered), np.nan)


def resample_values(times_s: Floats, values: Floats, at_s: Floats, rate_hz: float, bridge_s: float) -> Floats:
    """`interpolate` onto a grid of the given rate, after removing what that rate would alias."""
    if len(times_s) > 1 and (period_s := sample_period_s(times_s)) * rate_hz < 0.9:
        values = np.column_stack(
            [_without_aliases(times_s, one, period_s, 0.42 * rate_hz) for one in values.T]
        )
    return interpolate(times_s, values, at_s, bridge_s)
