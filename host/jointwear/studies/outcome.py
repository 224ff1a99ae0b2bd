"""What a study leaves in its folder: CSV tables, bundles and a page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from jointwear.pages.page import embed, figure_style, write_page
from jointwear.pages.spreadsheet import write_table
from jointwear.studies import learning
from jointwear.studies.deployment import FORMS, Deployed
from jointwear.studies.figures import label, learning_curves
from jointwear.studies.following import following_table
from jointwear.studies.measures import KEYS, comparison, scored_rmse
from jointwear.studies.method import Method, Results, Run
from jointwear.studies.references import by_activity
from jointwear.studies.trials import ALL
from jointwear.studies.validation import Fit
from jointwear_edge.bundle import Bundle

PAGE = "study.html"
_DECIMALS = 6
_LEAST_P = 0.001


def device_costs(runs: Sequence[Run]) -> pd.DataFrame:
    """The RMSE of each of FORMS on the points that all of them estimate, and the device's coverage."""
    forms = zip(*(run.pairs for run in runs), strict=True)
    common = [pairs[0][0].scored & np.isfinite([found for _, found in pairs]).all(axis=0) for pairs in forms]
    trained, floats, quantised = (scored_rmse(run, common).set_index(["model", "output"]) for run in runs)
    everywhere = scored_rmse(runs[-1], [segment.scored for segment, _ in runs[-1].pairs])
    table = pd.DataFrame(dict(zip(FORMS, (trained["rmse"], floats["rmse"], quantised["rmse"]), strict=True)))
    table.insert(0, "people", trained["people"])
    table["device form costs (%)"] = 100 * (floats["rmse"] / trained["rmse"] - 1)
    table["quantisation costs (%)"] = 100 * (quantised["rmse"] / floats["rmse"] - 1)
    return table.join(everywhere.set_index(["model", "output"])["coverage"]).reset_index()


def tflite_bytes(bundle: Bundle) -> int:
    """Of the model's own graphs: the activity classifier is ours, and the same in every bundle."""
    graphs = {name for name in bundle.sections if name.endswith(".tflite")} - {"activity.tflite"}
    return sum(len(bundle.sections[name]) for name in graphs)


def _sizes(fits: Sequence[Fit], deployed: Sequence[Deployed], paths: dict[str, Path]) -> pd.DataFrame:
    rows = {
        fit.tested.name: {"model": fit.tested.name, "parameters": fit.parameters} for fit in reversed(fits)
    }
    for one in deployed:
        manifest = one.bundle.typed_manifest
        rows[one.model] |= {
            "bundle": paths[one.model].name,
            "target": manifest.target,
            "activation_bits": manifest.activation_bits,
            "tflite_bytes": tflite_bytes(one.bundle),
            "macs": one.bundle.typed_spec.macs,
        }
    return pd.DataFrame(list(rows.values())[::-1]).convert_dtypes()


def largest_change(changes: pd.Series) -> float:
    """With its sign. An error that falls has been changed by rounding as much as one that rises."""
    return float(max(changes.dropna(), key=abs, default=np.nan))


def _cell(value: object, column: str = "") -> str:
    if isinstance(value, str):
        return label(value)
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    number = round(float(value), _DECIMALS) + 0.0  # type: ignore[arg-type]  # adding 0 turns -0 into 0
    if column.partition("_")[0] == "p" and number < _LEAST_P:
        return f"< {_LEAST_P}"
    return np.format_float_positional(number, 3, fractional=False, trim="-")


def _for_reading(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A long table spread out, so that what is to be compared stands side by side."""
    if name == "comparison":
        wide = table.pivot_table("rmse", "model", "output", sort=False)
        return wide.assign(people=table.groupby("model")["people"].max()).reset_index()
    if name == "activities":
        return table.pivot_table(
            "rmse", ["activity", "imu", "output", "references"], "model", sort=False
        ).reset_index()
    if name == "following":
        return table.sort_values(["activity", "imu", "output", "measure"], kind="stable")
    if name == "training":
        return learning.by_model(table)
    if name not in ("measures", "loads"):
        return table
    # A lone group is ALL over again, but the paper's figures may be in either.
    if table["group"].nunique() == 2:
        table = table.groupby([key for key in KEYS if key != "group"], sort=False).first().reset_index()
    spread = " ± " + table["sd"].map(_cell)
    paper = " [" + table["published"].map(_cell) + "]"
    cells = (
        table["mean"].map(_cell)
        + spread.where(table["sd"].notna(), "")
        + paper.where(table["published"].notna(), "")
    )
    keys = [
        key for key in ("group", "output", "model", "split") if key != "split" or table[key].nunique() > 1
    ]
    wide = table.assign(cell=cells).pivot_table("cell", keys, "measure", "first", sort=False).reset_index()
    return (
        wide.assign(is_all=wide["group"] == ALL)
        .sort_values(["is_all", "group", "output"], kind="stable")
        .iloc[:, :-1]
    )


def write(
    out: Path,
    method_name: str,
    method: Method,
    description: str,
    results: Results,
    fits: Sequence[Fit],
    deployed: Sequence[Deployed],
    notes: list[str],
) -> tuple[dict[str, pd.DataFrame], dict[str, Path]]:
    """Returns the tables by name, and each deployed model's bundle."""
    paths = {one.model: out / f"{method_name}-{one.model.lower()}.jwb" for one in deployed}
    for one in deployed:
        errors = device_costs(one.own_runs).set_index("output")[FORMS[-1]].round(4).to_dict()
        one.bundle.with_manifest(rmse_on_unseen_people=errors).save(paths[one.model])
    costs, epochs = pd.concat([device_costs(one.runs) for one in deployed]), learning.learning_table(fits)
    with figure_style():
        findings = method.analyse(results)
        if len(epochs):
            caption = "Learning curves of every fold. Validation is on strides of the training people"
            findings.figures[caption] = learning_curves(epochs)
        figures = {caption: embed(figure, caption) for caption, figure in findings.figures.items()}
    tables = {
        "comparison": (
            "RMSE on the same unseen people and samples, mean over people",
            comparison(results.runs),
        ),
        "training": ("Whether training had ended", learning.training_table(fits)),
        "learning": ("", epochs),
        "activities": (
            "RMSE by activity, and where the IMUs' signals and the references come from",
            by_activity(results.runs, results.trials),
        ),
        "following": (
            "Following: estimated against reference values of stances, between legs and within them. "
            "A slope and r near 1 follow the wearer; near 0, the model recites an average. With few "
            "people that gives a negative slope between legs, since each is left out of their own average",
            following_table(method, results.runs, results.trials),
        ),
        **findings.tables,
        "models": ("Models and their bundles, each from the first fold", _sizes(fits, deployed, paths)),
        "device": (
            "What running on a device costs: RMSE on the exported folds' unseen people. The largest "
            f"change by quantisation is {largest_change(costs['quantisation costs (%)']):+z.1f}%",
            costs,
        ),
        "folds": ("The people whom each fold tests", pd.DataFrame({"tested": map(", ".join, results.folds)})),
    }
    for name, (_, table) in tables.items():
        write_table(table.round(_DECIMALS), out / f"{name}.csv")
    shown = [
        (name, caption, _for_reading(name, table))
        for name, (caption, table) in tables.items()
        if caption and (len(table) or name == "comparison")
    ]
    about, _, departures = description.partition("Departures:")
    write_page(
        out / PAGE,
        "study.html",
        title=method.title,
        about=about.strip().split("\n\n"),
        departures=departures.split("\n- ")[1:],
        notes=notes,
        figures=figures,
        tables=[
            {
                "name": name,
                "caption": caption,
                "header": list(map(label, table.columns)),
                "rows": [
                    [
                        (_cell(value, column), isinstance(value, str))
                        for column, value in zip(table, row, strict=True)
                    ]
                    for row in table.astype(object).to_numpy()
                ],
            }
            for name, caption, table in shown
        ],
    )
    return {name: table for name, (_, table) in tables.items()}, paths
