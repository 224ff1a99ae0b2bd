"""What a study leaves in its folder: CSV tables, bundles and a page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from jointwear.pages.page import embed, figure_style, write_page
from jointwear.pages.spreadsheet import write_table
from jointwear.studies.figures import label
from jointwear.studies.measures import KEYS, scored_rmse
from jointwear.studies.method import UNSEEN, Method, Results
from jointwear.studies.trials import ALL
from jointwear.studies.validation import FORMS, Deployed, Fit

PAGE = "study.html"


def _comparison(results: Results) -> pd.DataFrame:
    runs = [run for run in results.runs if run.split == UNSEEN]
    return pd.concat([scored_rmse(run, [segment.scored for segment, _ in run.pairs]) for run in runs])


def device_costs(deployed: Deployed) -> pd.DataFrame:
    """The RMSE of each form on the points that all of them estimate, and the device's coverage."""
    forms = zip(*(run.pairs for run in deployed.runs), strict=True)
    common = [pairs[0][0].scored & np.isfinite([found for _, found in pairs]).all(axis=0) for pairs in forms]
    trained, floats, quantised = (
        scored_rmse(run, common).set_index(["model", "output"]) for run in deployed.runs
    )
    everywhere = scored_rmse(deployed.runs[-1], [segment.scored for segment, _ in deployed.runs[-1].pairs])
    table = pd.DataFrame(dict(zip(FORMS, (trained["rmse"], floats["rmse"], quantised["rmse"]), strict=True)))
    table.insert(0, "people", trained["people"])
    table["device form costs (%)"] = 100 * (floats["rmse"] / trained["rmse"] - 1)
    table["quantisation costs (%)"] = 100 * (quantised["rmse"] / floats["rmse"] - 1)
    return table.join(everywhere.set_index(["model", "output"])["coverage"]).reset_index()


def _sizes(fits: Sequence[Fit], deployed: Sequence[Deployed], paths: dict[str, Path]) -> pd.DataFrame:
    rows = {
        fit.tested.name: {"model": fit.tested.name, "parameters": fit.parameters} for fit in reversed(fits)
    }
    for one in deployed:
        sections, manifest = one.bundle.sections, one.bundle.typed_manifest
        rows[one.model] |= {
            "bundle": paths[one.model].name,
            "target": manifest.target,
            "activation_bits": manifest.activation_bits,
            "tflite_bytes": sum(
                len(content) for name, content in sections.items() if name.endswith(".tflite")
            ),
            "macs": one.bundle.typed_spec.macs,
        }
    return pd.DataFrame(list(rows.values())[::-1]).convert_dtypes()


def _cell(value: object) -> str:
    if isinstance(value, str):
        return label(value)
    if pd.isna(value):
        return ""
    return f"{value:,}" if isinstance(value, int | np.integer) else f"{value:.3g}"


def _for_reading(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A long table spread out, so that what is to be compared stands side by side."""
    if name == "comparison":
        wide = table.pivot_table("rmse", "model", "output", sort=False)
        return wide.assign(people=table.groupby("model")["people"].max()).reset_index()
    if name != "measures":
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
    folds: list[list[str]],
    notes: list[str],
) -> tuple[dict[str, pd.DataFrame], dict[str, Path]]:
    """Returns the tables by name, and each deployed model's bundle."""
    paths = {one.model: out / f"{method_name}-{one.model.lower()}.jwb" for one in deployed}
    costs = [device_costs(one) for one in deployed]
    for one, cost in zip(deployed, costs, strict=True):
        errors = dict(zip(cost["output"], cost[FORMS[-1]].round(4), strict=True))
        one.bundle.with_manifest(rmse_on_unseen_people=errors).save(paths[one.model])
    with figure_style():
        findings = method.analyse(results)
        figures = {caption: embed(figure, caption) for caption, figure in findings.figures.items()}
    tables = {
        "comparison": ("RMSE on the same unseen people and samples, mean over people", _comparison(results)),
        **findings.tables,
        "models": ("Models and their bundles, each from the first fold", _sizes(fits, deployed, paths)),
        "device": (
            "What running on a device costs: RMSE on the exported folds' unseen people",
            pd.concat(costs),
        ),
        "folds": ("The people whom each fold tests", pd.DataFrame({"tested": map(", ".join, folds)})),
    }
    for name, (_, table) in tables.items():
        write_table(table.round(6), out / f"{name}.csv")
    shown = [
        (name, caption, _for_reading(name, table)) for name, (caption, table) in tables.items() if caption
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
                    [(_cell(value), isinstance(value, str)) for value in row]
                    for row in table.astype(object).to_numpy()
                ],
            }
            for name, caption, table in shown
        ],
    )
    return {name: table for name, (_, table) in tables.items()}, paths
