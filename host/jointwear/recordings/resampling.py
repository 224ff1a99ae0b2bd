"""A recording at another rate. This is apart from reading, so that `run` need not load scipy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.signals.filters import resample_values
from jointwear.signals.timing import GAP_PERIODS, even_grid, nearest_rows


def resample(recording: Recording, rate_hz: float) -> Recording:
    """The recording on an even grid from its first row. Empty cells and gaps in time become empty cells."""
    data, period_s = recording.data, 1 / recording.rate_hz
    times_s = data[columns.TIME].to_numpy(float)
    grid_s = even_grid(times_s[0], times_s[-1], rate_hz, len(data), str(recording.path or "The recording"))
    if len(grid_s) == len(times_s) and np.abs(grid_s - times_s).max() < 1e-5:
        return recording
    numeric = [name for name in data.select_dtypes("number") if name != columns.TIME]
    values = data[[columns.TIME, *numeric]].to_numpy(float)
    values = resample_values(times_s, values, grid_s, rate_hz, GAP_PERIODS * period_s)
    resampled = pd.DataFrame(values[:, 1:], columns=numeric).assign(**{columns.TIME: grid_s})
    nearest = nearest_rows(times_s, grid_s)
    for name in data.columns.difference(resampled.columns):
        resampled[name] = data[name].iloc[nearest].reset_index(drop=True).where(np.isfinite(values[:, 0]))
    return replace(recording, data=resampled[data.columns])
