"""The papers' measures of one segment, and their tables by person and over people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jointwear.evaluation.metrics import compare
from jointwear.signals.timing import Floats
from jointwear.studies.method import Results, Run
from jointwear.studies.trials import ALL

KEYS = ["model", "split", "group", "output", "measure"]
_LEAST_KNOWN_SHARE = 0.5  # measures of shape say little of a fragment, such as the swing before a plate
_ROOT_MEAN_SQUARED = ("peak_rmse", "minimum_rmse")


def _percent(difference: float, whole: float) -> float:
    return 100 * difference / abs(whole) if whole else np.nan


def measure(time_s: Floats, reference: Floats, estimate: Floats) -> dict[str, float]:
    """Over the points that have a reference. An empty estimate counts as 0."""
    is_known = ~np.isnan(reference)
    time_s, reference, estimate = time_s[is_known], reference[is_known], np.nan_to_num(estimate[is_known])
    errors = compare([(reference, estimate)])
    # Impulse is the area between the curve and zero, as a signed one can vanish.
    impulse, estimated_impulse = (
        float(np.abs(curve) @ np.gradient(time_s)) for curve in (reference, estimate)
    )
    peak_difference = estimate.max() - reference.max()
    mean_range = (np.ptp(reference) + np.ptp(estimate)) / 2  # Ren et al. (2008)
    return {
        "rmse": errors.rmse,
        "mae": errors.mae,
        "r": errors.r,
        "r2": errors.r2,
        "r_squared": errors.r**2,
        "rrmse_percent": _percent(errors.rmse, mean_range),
        "peak_rmse": abs(peak_difference),
        "minimum_rmse": abs(estimate.min() - reference.min()),
        "peak_difference_percent": _percent(peak_difference, reference.max()),
        "impulse_difference_percent": _percent(estimated_impulse - impulse, impulse),
    }


def fisher_mean(correlations: pd.Series) -> float:
    return float(np.tanh(np.arctanh(correlations.clip(-0.999999, 0.999999)).mean()))


def by_person(runs: Sequence[Run], names: Sequence[str]) -> pd.DataFrame:
    """Each measure over a person's segments, in each group and in ALL."""
    rows = []
    for run in runs:
        for segment, estimate in run.pairs:
            for output, reference, given in zip(run.outputs, segment.reference.T, estimate.T, strict=True):
                if segment.settled and np.isfinite(reference).mean() >= _LEAST_KNOWN_SHARE:
                    found = measure(segment.time_s, reference, given)
                    rows += [
                        (run.model, run.split, group, output, name, segment.person, found[name])
                        for group in dict.fromkeys([segment.group, ALL])
                        for name in names
                    ]

    def combine(values: pd.Series) -> float:
        name = values.name[KEYS.index("measure")]
        if name in _ROOT_MEAN_SQUARED:
            return float(np.sqrt((values**2).mean()))
        return fisher_mean(values) if name == "r" else float(values.mean())

    table = pd.DataFrame(rows, columns=[*KEYS, "person", "value"])
    return table.groupby([*KEYS, "person"], sort=False)["value"].apply(combine).reset_index()


def over_people(people: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """The mean and deviation over people, r by Fisher's z, beside the paper's figure where it has one."""
    grouped = people.groupby(KEYS, sort=False)["value"]
    table = grouped.agg(people="count", mean="mean", sd="std")
    table["mean"] = table["mean"].mask(
        table.index.get_level_values("measure") == "r", grouped.agg(fisher_mean)
    )
    return table.reset_index().merge(published, how="left", on=KEYS)


def measure_tables(results: Results, names: Sequence[str]) -> dict[str, tuple[str, pd.DataFrame]]:
    people = by_person(results.runs, names)
    summary = over_people(people, results.published)
    return {
        "measures": ("The paper's measures: mean ± SD over people, and [the published figure]", summary),
        "people": ("", people),
    }


def scored_rmse(run: Run, counted: Sequence[np.ndarray]) -> pd.DataFrame:
    """For each output, the mean over people of the RMSE on the `counted` points of each pair."""
    rows = []
    for column, output in enumerate(run.outputs):
        pieces: dict[str, list[tuple[Floats, Floats]]] = {}
        for (segment, estimate), mask in zip(run.pairs, counted, strict=True):
            at = mask[:, column]
            if at.any():
                pieces.setdefault(segment.person, []).append(
                    (segment.reference[at, column], estimate[at, column])
                )
        if errors := [compare(pairs) for pairs in pieces.values()]:
            rmse, coverage = np.mean([(one.rmse, one.coverage) for one in errors], axis=0)
            rows.append((run.model, output, len(errors), rmse, coverage))
    return pd.DataFrame(rows, columns=["model", "output", "people", "rmse", "coverage"])
