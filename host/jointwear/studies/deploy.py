"""Feeding a recording to a published method's bundle, and reading its results."""

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jointwear.estimation.wearer import wearer_of
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, require_columns
from jointwear.signals.timing import Floats, interpolate
from jointwear.studies.method import load_method
from jointwear.studies.signals import device_spans
from jointwear.studies.trials import Trial
from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.dense import FloatNetwork
from jointwear_edge.runtime.loader import run_engine
from jointwear_firmware import frame
from jointwear_firmware.errors import InputError

# Integer steps in a unit, by the last word of a name; 1000 for the rest.
_COUNTS = {
    "mps2": frame.ACC_PER_G / columns.GRAVITY_MPS2,
    "dps": frame.GYR_PER_DPS,
    "n": frame.INSOLE_PER_N,
    "deg": frame.ANGLE_PER_DEG,
    "percent": 100,
    "ut": 100,
    "quat": 10_000,
    "ps2": 200,
    "activity": 1,
    "left": 1,
}
_SWING_MARGIN_S = 0.05


def interface(channels: Sequence[str], outputs: Sequence[str]) -> dict[str, Any]:
    """The part of a bundle's spec that names a sample's and a result's integers."""

    def counts(names: Sequence[str]) -> list[float]:
        return [_COUNTS.get(name.rpartition("_")[2], 1000) for name in names]

    return {
        "channels": list(channels),
        "counts": counts(channels),
        "outputs": list(outputs),
        "output_counts": counts(outputs),
    }


def _trial(recording: Recording, bundle: Bundle) -> Trial:
    if recording.meta.axes != "segment":
        raise InputError(
            f"{recording.path or 'The recording'}: a published method's bundle needs 'axes: segment'. "
            "Use a bundle from `jointwear train`, which finds the mounting itself."
        )
    recorded = [name for name in bundle.spec["channels"] if name.endswith(("_mps2", "_dps", "_ut", "_n"))]
    require_columns(recording.data, recorded, recording.path, "the bundle")
    return Trial.of(recording, load_method(bundle.spec["method"])[0].rate_hz)


def _samples(trial: Trial, spec: dict[str, Any]) -> tuple[Floats, NDArray[np.int16]]:
    """The samples' times, and the samples; the last is repeated until its own result is due."""
    table = load_method(spec["method"])[0].channels(trial)
    values = np.rint(table.reindex(columns=spec["channels"]).to_numpy(float) * spec["counts"])
    counts = np.nan_to_num(values.clip(-32767, 32767), nan=frame.UNKNOWN).astype(np.int16)
    return table[columns.TIME].to_numpy(float), np.vstack([counts, *[counts[-1:]] * spec["delay_samples"]])


def device_input(recording: Recording, bundle: Bundle) -> tuple[dict[str, Any], NDArray[np.int16]]:
    """The wearer's settings and the samples with which a device replays a recording."""
    samples = _samples(_trial(recording, bundle), bundle.spec)[1]
    if not len(samples):
        raise InputError(f"{recording.path or 'The recording'}: no steps found. Give a longer walk.")
    return wearer_of(recording.meta), samples


def estimate_trial(
    trial: Trial, bundle: Bundle, networks: Sequence[FloatNetwork | None] = (None,)
) -> list[pd.DataFrame]:
    """For each stand-in for the quantised network (None is itself), a row for each sample at its own time."""
    time_s, samples = _samples(trial, bundle.spec)
    load = importlib.import_module(f"jointwear_edge.runtime.{bundle.spec['kind']}").load
    container = bundle.container()
    engines = [load(container, None, network) for network in networks]
    return [_estimates(trial, time_s, samples, engine) for engine in engines]


def _estimates(trial: Trial, time_s: Floats, samples: NDArray[np.int16], engine: Any) -> pd.DataFrame:
    spec = engine.spec
    results = run_engine(engine, samples)[spec["delay_samples"] :]
    values = np.where(results == frame.UNKNOWN, np.nan, results / np.array(spec["output_counts"]))
    if spec.get("stance_only"):
        margin = round(_SWING_MARGIN_S * trial.rate_hz)
        for swing in (span for span in device_spans(trial) if span.phase == "swing"):
            values[swing.start + margin : swing.end - margin] = np.nan
    return pd.DataFrame({columns.TIME: time_s} | dict(zip(spec["outputs"], values.T, strict=True)))


def estimate(recording: Recording, bundle: Bundle) -> pd.DataFrame:
    """One row of estimates for each row of the recording, empty where there is none."""
    outputs, trial = bundle.spec["outputs"], _trial(recording, bundle)
    (table,) = estimate_trial(trial, bundle)
    time_s, found = table[columns.TIME].to_numpy(float), table[outputs].to_numpy(float)
    rows_s = recording.data[columns.TIME].to_numpy(float)
    if bundle.spec.get("per_step"):
        values = np.full((len(rows_s), len(outputs)), np.nan)
        values[np.searchsorted(rows_s, time_s).clip(max=len(rows_s) - 1)] = found
    else:
        values = interpolate(time_s, found, rows_s, 1.5 / trial.rate_hz)
    return pd.DataFrame({columns.TIME: rows_s} | dict(zip(outputs, values.round(4).T, strict=True)))
