"""Youn, Youn, Zeni and Knarr (2018), Sensors 18:1577.

A walk's mean peaks of knee flexion and adduction moment and of anterior and vertical ground force, and
their symmetry, regressed on eleven variables from two ankle accelerometers.

Departures:
- The shanks' accelerometers stand for the ankles'. With one, a step is half a stride, without symmetry.
- A case is one person at one `task`, over all those recordings. The paper has one case a person; with
  more, the p values are too small. Symmetry of a peak needs recordings of both legs.
- Symmetry is right minus left, as recordings name no operated leg.
- A heel strike is an anterior peak that follows the swing's braking, since push-off can peak as high.
- The paper leaves some variables loose. Here residual acceleration is the magnitude's distance from g,
  "at heel strike" is the first 10% of the step, and stance is 60% of the stride.
- The paper does not say how its ten folds combine. Here a variable is kept if most folds select it, up
  to half as many as there are cases. Errors come from outer folds that take no part in selection.
- A device runs the regressions on each step; a host finds the steps and their variables.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from jointwear.estimation.methods.steps import (
    DIRECTIONS,
    FEATURES,
    RATE_HZ,
    USUAL_HEIGHT_M,
    step_table,
    symmetry,
    symmetry_name,
)
from jointwear.estimation.methods.trial import Trial
from jointwear.evaluation.rows import SKIPPED_AT_START_S
from jointwear.recordings import columns
from jointwear.signals.contacts import contacts
from jointwear.signals.timing import Floats
from jointwear.studies import figures, signals
from jointwear.studies.learners.regression import StepwiseLearner, cases, hierarchical, select
from jointwear.studies.method import Findings, Method, Model, Results
from jointwear.studies.trials import Segment, with_references, with_sensors

# Each peak's curve, and the order in which directions enter its regression.
PEAKS = {
    "knee_flexion_moment_peak_nmkg": ("knee_flexion_moment_nmkg", ("anterior", "vertical", "lateral")),
    "knee_adduction_moment_peak_nmkg": ("knee_adduction_moment_nmkg", ("lateral", "anterior", "vertical")),
    "grf_anterior_peak_bw": ("grf_anterior_bw", ("anterior", "vertical", "lateral")),
    "grf_vertical_peak_bw": ("grf_vertical_bw", ("vertical", "lateral", "anterior")),
}
_STEP_SHARE_OF_FORCE = 0.2
_FEWEST_CASES = 3


def stance_peaks(trial: Trial, curves: pd.DataFrame) -> list[Floats]:
    """PEAKS of `curves` in each of the trial's stances. That of the vertical force is its first."""
    force = trial.column(signals.PLATE if trial.has([signals.PLATE]) else columns.INSOLE)
    time_s, found = trial.column(columns.TIME), []
    stances = contacts(force, _STEP_SHARE_OF_FORCE * np.fmax.reduce(force), trial.rate_hz)
    table = curves.reindex(columns=[columns.TIME, *(curve for curve, _ in PEAKS.values())]).to_numpy(float)
    for first, last in stances:
        stance = table[(time_s[first] <= table[:, 0]) & (table[:, 0] <= time_s[last]), 1:]
        if time_s[first] >= time_s[0] + SKIPPED_AT_START_S and len(stance) > 1:
            found.append(np.r_[np.fmax.reduce(stance[:, :3]), np.fmax.reduce(stance[: len(stance) // 2, 3])])
    return found


def _summary(trials: Sequence[Trial], curves: Sequence[pd.DataFrame]) -> pd.Series:
    """The mean of each peak over both legs' stances, and the symmetry of the legs' means."""
    stances = [
        (trial.is_left, *row)
        for trial, own in zip(trials, curves, strict=True)
        for row in stance_peaks(trial, own)
    ]
    peaks = pd.DataFrame(stances, columns=["is_left", *PEAKS]).set_index("is_left").astype(float)
    right, left = peaks.groupby(level=0).mean().reindex([False, True]).to_numpy()
    return pd.concat([peaks.mean(), pd.Series(symmetry(right, left), list(map(symmetry_name, PEAKS)))])


def observe(
    segment: Segment, outputs: Sequence[str], trials: dict[int, Trial], estimates: dict[int, pd.DataFrame]
) -> Floats:
    """A case's outputs from a device's values for each step, or from another model's curves."""
    tables = [estimates[index] for index in segment.trials]
    is_per_step = any(name in tables[0] for name in PEAKS)
    found = pd.concat(tables).mean() if is_per_step else _summary([trials[i] for i in segment.trials], tables)
    return found.reindex(outputs).to_numpy(float)[None]


def prepare(trials: list[Trial], notes: list[str]) -> list[Model]:
    with_references(trials, [curve for curve, _ in PEAKS.values()], notes)
    walks = [trial for trial in trials if np.median(trial.activity_indices()) <= 0]  # walking, or unlabelled
    if len(walks) < len(trials):
        notes.append(f"Left out {len(trials) - len(walks)} recordings that are not mostly walking.")
    sensors = {
        f"{place.replace('_', ' ')} accelerometer": columns.acc_columns(place)
        for place in ("shank", "other_shank")
    }
    trials, recorded = with_sensors(walks, sensors, notes)
    inputs = [*FEATURES, *map(symmetry_name, FEATURES)] if len(recorded) > 3 else list(FEATURES)
    if unknown := sorted({trial.person for trial in trials if not trial.meta.height_m}):
        notes.append(f"No height for {', '.join(unknown)}: taken as {USUAL_HEIGHT_M} m.")

    sessions: dict[tuple[str, str], list[Trial]] = {}
    for trial in trials:
        sessions.setdefault((trial.person, trial.meta.task or "walk"), []).append(trial)
    steps = {key: pd.concat(map(step_table, own))[inputs].dropna() for key, own in sessions.items()}
    summaries = {
        key: _summary(own, [t.data for t in own]) for key, own in sessions.items() if len(steps[key])
    }
    references = pd.DataFrame(
        list(summaries.values()), columns=[*PEAKS, *map(symmetry_name, PEAKS)], dtype=float
    )
    outputs = [
        name
        for name in references
        if references[name].count() >= _FEWEST_CASES and (name in PEAKS or len(recorded) > 3)
    ]
    if missing := [name for name in references if name not in outputs]:
        notes.append(f"Too few cases, or not both legs, for {', '.join(missing)}: left out.")
    segments = [
        Segment(
            tuple(t.index for t in sessions[key]),
            *key,
            np.zeros(1),
            steps[key].to_numpy(),
            row,
            np.isfinite(row),
        )
        for key, row in zip(summaries, references[outputs].to_numpy()[:, None], strict=True)
        if np.isfinite(row).any()
    ]
    return [Model("stepwise", inputs, outputs, segments, StepwiseLearner())]


def _regressions(model: Model, output: str, unusual: set[str]) -> pd.DataFrame:
    x, y, people = cases(model, output)
    chosen = x.columns[select(x.to_numpy(), y, people)]
    order = next(order for name, (_, order) in PEAKS.items() if output in (name, symmetry_name(name)))
    blocks = {
        step: [name for one in DIRECTIONS[step] for name in (one, symmetry_name(one)) if name in chosen]
        for step in (*order, "inclusive")
    }
    table, usual = hierarchical(x, y, blocks), ~np.isin(people, list(unusual))
    if usual.sum() > len(chosen) + 1:
        table["adjusted_r2_without_outliers"] = hierarchical(x[usual], y[usual], blocks)["adjusted_r2"]
    acronyms = {
        name: "-".join(one.split("_")[:-1]).upper() for one in FEATURES for name in (one, symmetry_name(one))
    }
    table["variables"] = [" ".join(acronyms[name] for name in names) for names in blocks.values()]
    table.insert(0, "output", output)
    return table


def analyse(results: Results) -> Findings:
    (model,) = results.models
    correlations = pd.DataFrame(
        [
            (
                output,
                name,
                len(y),
                *(stats.pearsonr(x[name], y) if np.ptp(x[name]) and np.ptp(y) else (np.nan, np.nan)),
            )
            for output in model.outputs
            for x, y, _ in [cases(model, output)]
            for name in x
        ],
        columns=["output", "variable", "cases", "r", "p"],
    )
    unusual: set[str] = set()
    if "grf_vertical_peak_bw" in model.outputs:
        _, peaks, people = cases(model, "grf_vertical_peak_bw")
        means = pd.Series(peaks, people).groupby(level=0).mean()
        unusual = set(means.index[signals.outliers(means.to_numpy())])
    regressions = pd.concat([_regressions(model, output, unusual) for output in model.outputs])

    def beside_paper(table: pd.DataFrame, key: str, measure: str) -> pd.DataFrame:
        published = results.published[results.published["measure"] == measure].rename(columns={"group": key})
        return table.merge(published[["output", key, "published"]], how="left", on=["output", key])

    outliers = ", ".join(sorted(unusual)) or "nobody"
    caption = f"Hierarchical regressions, beside the published adjusted R2. Outliers in force: {outliers}"
    tables = {
        "regressions": (caption, beside_paper(regressions, "step", "adjusted_r2")),
        "correlations": (
            "Pearson's r; the paper gives only significant ones",
            beside_paper(correlations, "variable", "r"),
        ),
    }
    return Findings(tables, {"Estimates for unseen people, one point a case": figures.scatter(results.runs)})


METHOD = Method(
    "Youn et al. (2018): peak loads from two ankle accelerometers",
    RATE_HZ,
    prepare,
    analyse,
    epochs=1,
    quick_epochs=1,
    folds=10,
    takes_seconds=True,
    observe=observe,
)
