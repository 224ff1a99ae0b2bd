"""Operations on sampled signals with gaps. Time is the first axis, and NaN means unknown."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage, signal
from scipy.interpolate import CubicSpline, make_interp_spline

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_FEWEST_SAMPLES = 5  # a shorter stretch can be neither filtered nor differentiated


def runs(mask: Mask) -> list[slice]:
    """The stretches over which `mask` holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def length(run: slice) -> int:
    return int(run.stop - run.start)


def list_times(times_s: list[float]) -> str:
    """A count and the first few times, for a message."""
    listed = ", ".join(f"{time_s:.2f}" for time_s in times_s[:5])
    return f"{len(times_s)} (at {listed}{', ...' if len(times_s) > 5 else ''} s)"


def known(values: Floats) -> Mask:
    return np.asarray(np.isfinite(values).all(axis=tuple(range(1, values.ndim))))


def widen(mask: Mask, samples: int) -> Mask:
    return ndimage.maximum_filter1d(mask, 2 * samples + 1)


def rate_of(time_s: Floats) -> float:
    # The mean step, because files round their time stamps.
    return float((len(time_s) - 1) / (time_s[-1] - time_s[0]))


def typical(values: Floats) -> Floats:
    """The median of the known samples; NaN if there are none."""
    present = known(values)
    return np.median(values[present], axis=0) if present.any() else np.full(values.shape[1:], np.nan)


def moving_mean(values: Floats, samples: float) -> Floats:
    """The centred mean of the known samples in a window."""
    window = pd.DataFrame(values).rolling(max(1, round(samples)), center=True, min_periods=1)
    return window.mean().to_numpy().reshape(values.shape)


def bridge(values: Floats, longest: int) -> Floats:
    """Fill inner gaps of up to `longest` samples with a cubic spline."""
    present = known(values)
    gaps = [g for g in runs(~present) if length(g) <= longest and g.start > 0 and g.stop < len(values)]
    if not gaps:
        return values
    missing = np.concatenate([np.arange(gap.start, gap.stop) for gap in gaps])
    filled = values.copy()
    filled[missing] = CubicSpline(np.flatnonzero(present), values[present])(missing)
    return filled


def lowpass(values: Floats, rate_hz: float, cutoff_hz: float) -> Floats:
    """A second-order Butterworth filter run both ways, over each known stretch."""
    sections = signal.butter(2, min(cutoff_hz, 0.45 * rate_hz), fs=rate_hz, output="sos")
    smooth = np.full(values.shape, np.nan)
    for run in runs(known(values)):
        if length(run) >= _FEWEST_SAMPLES:
            padding = min(length(run) - 1, round(3 * rate_hz / cutoff_hz))
            smooth[run] = signal.sosfiltfilt(sections, values[run], axis=0, padlen=padding)
    return smooth


def derivative(values: Floats, rate_hz: float, order: int = 1) -> Floats:
    """By a cubic spline through each known stretch: central differences would dull the upper band."""
    slope = np.full(values.shape, np.nan)
    for run in runs(known(values)):
        if length(run) >= _FEWEST_SAMPLES:
            time_s = np.arange(length(run)) / rate_hz
            slope[run] = make_interp_spline(time_s, values[run])(time_s, order)
    return slope


def resample(values: Floats, time_s: Floats, new_time_s: Floats) -> Floats:
    """Values at other times, without aliasing; unknown outside `time_s`."""
    rate_hz, new_rate_hz = rate_of(time_s), rate_of(new_time_s)
    if rate_hz > 1.5 * new_rate_hz:
        values = lowpass(values, rate_hz, 0.4 * new_rate_hz)
    flat = values.reshape(len(values), -1)
    moved = np.column_stack([np.interp(new_time_s, time_s, column) for column in flat.T])
    slack_s = 0.5 / new_rate_hz
    moved[(new_time_s < time_s[0] - slack_s) | (new_time_s > time_s[-1] + slack_s)] = np.nan
    return moved.reshape(len(new_time_s), *values.shape[1:])
