"""A study's rows of the one table."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from jointwear.device.bench.check import check_recording
from jointwear.studies import ours
from jointwear.studies.figures import label
from jointwear.studies.method import OURS
from jointwear.studies.methods.youn import PEAKS
from jointwear.studies.outcome import tflite_bytes
from jointwear.studies.study import StudyResult
from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.loader import load_engine
from jointwear_hil.targets.connection import connect

# By activity and the origin of the IMUs' signals.
_ERRORS = {
    ("walk", "measured"): "walk",
    ("walk", "virtual"): "virtual_walk",
    ("run", "virtual"): "run",
    ("stairs_up", "virtual"): "up",
    ("stairs_down", "virtual"): "down",
    ("sit_to_stand", "simulated"): "rise",
}
_SPANS = ("between", "within")
_FOLLOWING = [f"{span}_{name}" for span in _SPANS for name in ("slope", "r")]
_TIMED_STRIDES = 9
HEADINGS = ["Method", "Model", *(label(name).capitalize() for name in (*_ERRORS.values(), *_SPANS))]
HEADINGS += ["kB", "ms"]


def _latency_ms(bundle: Bundle, recording: Path) -> tuple[float, float]:
    """The median and the longest, after `hil` has passed.

    On the Pico it is a sample's whole pipeline, by its clock. Else it is one stride's network here.
    """
    is_small = bundle.typed_manifest.target == "pico"
    with connect(None, "pico" if is_small else "edge") as device:
        outcome = check_recording(device, recording, bundle)
        outcome.require_passed()
    if is_small:
        return (outcome.step_us_median or 0) / 1000, (outcome.step_us_max or 0) / 1000
    engine, times_s = load_engine(bundle.container(), None), []
    for _ in range(_TIMED_STRIDES + 1):  # the first is left out: it loads the graphs
        engine.network_step()
        times_s.append(time.process_time())
    spans_ms = 1000 * np.diff(times_s)
    return float(np.median(spans_ms)), float(spans_ms.max())


def _costs(study: StudyResult, recording: Path) -> pd.DataFrame:
    own, rows = study.page.parent / ours.FIRST_FOLD, {}
    for model, path in (study.bundles | ({OURS: own} if own.exists() else {})).items():
        bundle = Bundle.load(path)
        rows[model] = tflite_bytes(bundle), bundle.typed_manifest.target, *_latency_ms(bundle, recording)
    return pd.DataFrame.from_dict(rows, "index", columns=["bytes", "target", "median_ms", "longest_ms"])


def rows_of(method: str, study: StudyResult, recording: Path) -> pd.DataFrame:
    """For each output and model: RMSE by activity, following in walking with real IMUs, size and speed."""
    keys, comparison = ["output", "model"], study.tables["comparison"]
    errors = study.tables["activities"].pivot_table("rmse", keys, ["activity", "imu"])
    errors = errors.reindex(columns=list(_ERRORS)).set_axis(list(_ERRORS.values()), axis="columns")
    chosen = "activity == 'walk' and imu == 'measured' and measure != 'stance_mean'"
    following = study.tables["following"].query(chosen)
    if method == "youn":
        following = following.replace({"output": {curve: peak for peak, (curve, _) in PEAKS.items()}})
    table = comparison[[*keys, "people", "rmse"]].join(errors, keys)
    table = table.join(following.set_index(keys)[["legs", "stances", *_FOLLOWING]], keys)
    table = table.join(_costs(study, recording), "model").sort_values("output", kind="stable")
    table.insert(0, "method", method)
    return table


def _shown(pattern: str, *values: float) -> str:
    return "" if any(map(pd.isna, values)) else pattern.format(*values)


def printed(rows: pd.DataFrame) -> list[list[str]]:
    """Of one method and output."""
    cells, error = [], "{:.1f}" if rows["output"].iloc[0].endswith("_deg") else "{:.2f}"
    for row in rows.to_dict("records"):
        times = ("{:.1f} ({:.1f})" if row["target"] == "pico" else "{:.0f} a stride").format
        cells.append(
            [
                "" if cells else f"`{row['method']}`: {label(row['output'])}",
                "ours" if row["model"] == OURS else row["model"],
                *(_shown(error, row[name]) for name in _ERRORS.values()),
                *(_shown("{:z.2f}, {:z.2f}", row[f"{span}_slope"], row[f"{span}_r"]) for span in _SPANS),
                _shown("{:,.0f}", row["bytes"] / 1000),
                "" if pd.isna(row["median_ms"]) else times(row["median_ms"], row["longest_ms"]),
            ]
        )
    return cells
