"""The page's tables and sentences."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import theilslopes

from jointwear.report.days import DAY_S, UNDATED, Days
from jointwear.report.terms import (
    CAUSES,
    DURATION,
    FAULTS,
    KAM,
    KAM_IMPULSE,
    KAM_PEAK,
    KFM,
    KFM_IMPULSE,
    KIND_OF,
    KINDS,
    KNEE_RANGE,
    MEASURES,
    SUMMARIES,
)

STEPS_A_STRIDE = 2
# With fewer strides than this, a day's median is left out of the trend.
FEWEST_STRIDES = 20
FEWEST_TREND_DAYS = 5
# Flags this close together belong to one fault.
_SAME_FAULT_S = 2


def daily(days: Days) -> pd.DataFrame:
    """One row for each day and leg. A sum or a median is NaN where no stride has that estimate."""
    keys = ["day", "side"]
    strides, compared = days.strides.groupby(keys), days.compared.groupby(keys)
    table = {
        "worn_s": days.spans.groupby(keys)["duration_s"].sum(),
        "steps": STEPS_A_STRIDE * strides.size(),
        "coverage": strides[KAM_IMPULSE].count() / strides.size(),
    }
    for name in (KAM_IMPULSE, KFM_IMPULSE):
        table[name] = days.summaries.groupby(keys)[name].sum(min_count=1)
    for name in (KAM.name, KFM.name):
        table[name] = compared[name].median()
        table[f"{name}_count"] = compared[name].count()
        table[f"{name}_low"], table[f"{name}_high"] = (
            compared[name].quantile(0.25),
            compared[name].quantile(0.75),
        )
    return pd.DataFrame(table).fillna({"worn_s": 0, "steps": 0}).sort_index().reset_index()


def legs(days: Days) -> list[dict[str, Any]]:
    """The headline figures of each leg."""
    found = []
    for side in days.sides:
        spans, strides, compared = (
            rows[rows["side"] == side] for rows in (days.spans, days.strides, days.compared)
        )
        found.append(
            {
                "side": side,
                "days": max(1, spans["day"].nunique()),
                "worn_s": spans["duration_s"].sum(),
                "steps": STEPS_A_STRIDE * len(strides),
                "cued": int(strides["cued"].sum()),
                "peaks": [compared[measure.name].median() for measure in (KAM, KFM)],
            }
        )
    return found


def activities(days: Days) -> list[dict[str, Any]]:
    """Seconds and steps of each leg in each kind of activity that occurred."""
    found = []
    for kind in KINDS:
        spans, strides = (rows[rows["activity"].isin(kind.activities)] for rows in (days.spans, days.strides))
        if len(spans) or len(strides):
            seconds = spans.groupby("side")["duration_s"].sum().reindex(days.sides, fill_value=0)
            steps = STEPS_A_STRIDE * strides.groupby("side").size().reindex(days.sides, fill_value=0)
            found.append({"kind": kind, "seconds": seconds.to_dict(), "steps": steps.to_dict()})
    return found


def by_activity(days: Days) -> list[dict[str, Any]]:
    """For each leg's strides or repetitions of each activity: their quartiles, and an average day's sums."""
    found, days_worn = [], {leg["side"]: leg["days"] for leg in legs(days)}
    names = days.summaries["activity"].where(days.summaries["activity"].isin(SUMMARIES), "unknown")
    totals = days.summaries.groupby("side")[KFM_IMPULSE].sum()
    for name in (*SUMMARIES, "unknown"):
        for side, rows in days.summaries[names == name].groupby("side"):
            loads = rows[[KAM_IMPULSE, KFM_IMPULSE]].sum(min_count=1)
            found.append(
                {
                    "activity": name,
                    "label": SUMMARIES.get(name, "Other strides"),
                    "side": side,
                    "count": len(rows) / days_worn[side],
                    "coverage": rows[KFM_IMPULSE].notna().mean(),
                    "loads": (loads / days_worn[side]).tolist(),
                    "share": loads[KFM_IMPULSE] / (totals[side] or np.nan),
                    "quartiles": {one: _quartiles(rows[one.name]) for one in (DURATION, KFM, KAM)},
                }
            )
    return found


def _quartiles(values: pd.Series) -> list[float]:
    return values.quantile([0.25, 0.5, 0.75]).tolist()


def symmetry_index(left: float, right: float) -> float:
    """Robinson's, in percent: positive if the left is larger. NaN unless both are above zero."""
    return 200 * (left - right) / (left + right) if left > 0 and right > 0 else np.nan


def typical_stride(days: Days, peak_errors: dict[str, float]) -> list[dict[str, Any]]:
    """For each measure that has values: every leg's quartiles, and how the legs compare."""
    strides = days.compared.assign(
        **{KNEE_RANGE: days.compared["knee_flexion_max_deg"] - days.compared["knee_flexion_min_deg"]}
    )
    found = []
    for measure in MEASURES:
        if strides[measure.name].notna().any():
            quartiles = {
                side: _quartiles(strides[measure.name][strides["side"] == side]) for side in ("left", "right")
            }
            left, right = quartiles["left"][1], quartiles["right"][1]
            error = peak_errors.get(measure.estimate or "", np.nan)
            found.append(
                {
                    "measure": measure,
                    "quartiles": quartiles,
                    "index": symmetry_index(left, right),
                    "is_within_error": abs(left - right) < error,
                }
            )
    return found


def trends(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The weekly change in each leg's knee peaks, by Theil and Sen's line and its 95% interval."""
    found = []
    for measure in (KAM, KFM):
        usable = table[(table["day"] < UNDATED) & (table[f"{measure.name}_count"] >= FEWEST_STRIDES)]
        for side, rows in usable.groupby("side"):
            if len(rows) >= FEWEST_TREND_DAYS:
                line = theilslopes(rows[measure.name], rows["day"] / 7)
                is_clear = line.low_slope * line.high_slope > 0 and round(line.slope, measure.decimals) != 0
                found.append({"measure": measure, "side": side, "weekly": line.slope if is_clear else None})
    return found


def has_flag(spans: pd.DataFrame, *flags: str) -> pd.Series:
    kinds = [words for words in spans["flags"].unique() if set(words.split()) & set(flags)]
    return spans["flags"].isin(kinds)


def faults(days: Days) -> list[dict[str, Any]]:
    """For each leg and kind of fault: how often, how long, and why where the device knew."""
    found = []
    for flag, (label, advice) in FAULTS.items():
        for side, spans in days.spans[has_flag(days.spans, flag)].groupby("side"):
            starts_s = (spans["day"] * DAY_S + spans["at_s"]).to_numpy()
            pauses_s = starts_s[1:] - (starts_s + spans["duration_s"].to_numpy())[:-1]
            causes = [text for cause, text in CAUSES.items() if has_flag(spans, cause).any()]
            found.append(
                {
                    "label": label,
                    "advice": advice,
                    "side": side,
                    "times": 1 + int((pauses_s > _SAME_FAULT_S).sum()),
                    "seconds": spans["duration_s"].sum(),
                    "causes": causes if flag.startswith("no_") else [],
                }
            )
    return found


def coverage(days: Days, trained: tuple[str, ...]) -> dict[str, Any]:
    """How much of the movement has loads, and what kept the model from giving more."""
    moving = days.spans[days.spans["activity"].isin(["walk", "run", "stairs_up", "stairs_down"])]
    without = days.strides[days.strides[KAM_PEAK].isna()]
    untrained = without[~without["activity"].isin(trained)] if trained else without[:0]

    def share(spans: pd.DataFrame, flag: str) -> float:
        return spans["duration_s"][has_flag(spans, flag)].sum() / (spans["duration_s"].sum() or 1)

    return {
        "strides": len(days.strides),
        "with_loads": len(days.strides) - len(without),
        "untrained": {
            KIND_OF[name].label: count for name, count in untrained["activity"].value_counts().items()
        },
        "unfamiliar": share(moving, "unfamiliar"),
        "uncalibrated": share(days.spans, "uncalibrated"),
    }
