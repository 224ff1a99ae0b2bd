"""The kinds of figure that the papers share."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jointwear.studies.method import UNSEEN, Run
from jointwear.studies.trials import ALL
from jointwear_edge.runtime.arrays import stretch

_UNITS = {"deg": "°", "nmkg": "Nm/kg", "bw": "BW", "percent": "%", "ps2": "1/s²", "s": "s"}
_SPELLINGS = {"rrmse": "rRMSE", "r2": "R²"} | {word: word.upper() for word in ("rmse", "mae", "sd", "grf")}
_PANELS_ACROSS = 4
POINTS = 101


def label(name: str) -> str:
    """A column's name in words, with its unit."""
    *words, last = (_SPELLINGS.get(word, word) for word in name.split("_"))
    return " ".join([*words, f"({_UNITS[last]})" if words and last in _UNITS else last])


def panels(count: int) -> tuple[Figure, list[Axes]]:
    rows = max(1, math.ceil(count / _PANELS_ACROSS))
    figure = Figure(figsize=(9.5, 2.5 * rows + 0.5))
    return figure, [figure.add_subplot(rows, math.ceil(count / rows), place + 1) for place in range(count)]


def with_legend(figure: Figure) -> Figure:
    found = {
        name: line
        for axes in figure.axes
        for line, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(found.values(), found.keys(), loc="outside lower center", ncols=max(1, min(len(found), 8)))
    return figure


def person_curves(run: Run, output: str, group: str = ALL) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each person's mean reference and estimate at POINTS points, over the points that have both."""
    column = run.outputs.index(output)
    pairs = [pair for pair in run.pairs if pair[0].settled and group in (ALL, pair[0].group)]
    both = [np.column_stack([segment.reference[:, column], found[:, column]]) for segment, found in pairs]
    curves = np.array([stretch(one, POINTS) for one in both]).reshape(-1, POINTS, 2)
    curves[np.isnan(curves).any(axis=2)] = np.nan
    people = [segment.person for segment, _ in pairs]
    reference, estimate = (
        pd.DataFrame(curves[:, :, side], people).groupby(level=0).mean() for side in (0, 1)
    )
    return reference, estimate


def mean_curves(runs: Sequence[Run], span: str, groups: Sequence[str] = (ALL,)) -> Figure:
    """Reference (black) and estimates on unseen people: the mean over people, and its deviation."""
    runs = [run for run in runs if run.split == UNSEEN]
    cells = [(group, output) for group in groups for output in runs[0].outputs]
    figure, places = panels(len(cells))
    for axes, (group, output) in zip(places, cells, strict=True):
        curves = [person_curves(run, output, group) for run in runs]
        lines = [("reference", curves[0][0], "black")]
        lines += [
            (run.model, pair[1], f"C{n}") for n, (run, pair) in enumerate(zip(runs, curves, strict=True))
        ]
        for name, people, colour in lines:
            mean, sd = people.mean(), people.std()
            axes.plot(mean, color=colour, label=name, linewidth=1.2)
            if len(lines) <= 4 or name == "reference":
                axes.fill_between(mean.index, mean - sd, mean + sd, color=colour, alpha=0.12, linewidth=0)
        axes.set(
            title="" if group == ALL else group, xlabel=f"% of {span}", ylabel=label(output), xlim=(0, 100)
        )
    return with_legend(figure)


def learning_curves(learning: pd.DataFrame) -> Figure:
    """A panel for each model, with a pair of lines for each training and a dot at its best epoch."""
    models = learning.groupby("model", sort=False)
    figure, places = panels(len(models))
    for axes, (model, own) in zip(places, models, strict=True):
        for _, curve in own.groupby(["split", "fold", "repeat", "network"], dropna=False):
            for name, colour in (("training", "#b5bcc2"), ("validation", "C0")):
                axes.plot(curve["epoch"], curve[f"{name}_error"], color=colour, linewidth=0.8, label=name)
            best = curve.nsmallest(1, "validation_error")
            axes.plot(
                best["epoch"], best["validation_error"], ".", color="C1", label="weights kept", zorder=3
            )
        # One epoch that overflowed must not flatten all the rest.
        errors = own.filter(like="_error").replace(np.inf, np.nan)
        top = np.fmin(errors.max(axis=None), 2 * errors[own["epoch"] == own["epoch"].min()].max(axis=None))
        axes.set(title=str(model), xlabel="epoch", ylabel="RMSE of scaled outputs")
        axes.set_ylim(0, 1.05 * top if top > 0 else None)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return with_legend(figure)


def violins(people: pd.DataFrame, measures: Sequence[str]) -> Figure:
    """The spread over people of one model's measures."""
    figure, places = panels(len(measures))
    for axes, name in zip(places, measures, strict=True):
        chosen = people[(people["measure"] == name) & (people["group"] == ALL)].dropna()
        outputs = list(chosen["output"].unique())
        for place, output in enumerate(outputs):
            values = chosen.loc[chosen["output"] == output, "value"].to_numpy()
            if np.ptp(values):
                axes.violinplot(values, [place], showextrema=False, widths=0.8)
            axes.vlines(place, *np.percentile(values, [25, 75]), color="grey", linewidth=5)
            axes.plot(np.full(len(values), place + 0.12), values, ".", color="black")
            axes.plot(place, np.median(values), "o", color="white", markeredgecolor="black")
        axes.set_xticks(
            range(len(outputs)), [label(output).rpartition(" (")[0].replace(" ", "\n") for output in outputs]
        )
        axes.set(ylabel=label(name))
    return figure


def bars(summary: pd.DataFrame, measure: str) -> Figure:
    """Each model's error in each split, with a mark at the published figure."""
    chosen = summary[(summary["measure"] == measure) & (summary["group"] == ALL)]
    outputs, models, splits = (list(chosen[key].unique()) for key in ("output", "model", "split"))
    figure, places = panels(len(outputs))
    for axes, output in zip(places, outputs, strict=True):
        for number, split in enumerate(splits):
            rows = chosen[(chosen["output"] == output) & (chosen["split"] == split)]
            heights = np.array([models.index(model) for model in rows["model"]]) + 0.4 * number - 0.2
            axes.barh(heights, rows["mean"], 0.4, label=split)
            axes.plot(rows["published"], heights, "|", color="black", label="published")
        axes.set_yticks(
            range(len(models)),
            models if axes is places[0] or len(places) > _PANELS_ACROSS else [""] * len(models),
        )
        axes.set(
            xlabel=label(output).replace(" moment", f"\nmoment {measure.upper()}"),
            ylim=(len(models) - 0.5, -0.5),
        )
    return with_legend(figure)


def representative(run: Run) -> Figure:
    """For each group, the segment whose error is the median one."""
    groups = list(dict.fromkeys(segment.group for segment, _ in run.pairs))
    figure, places = panels(len(groups))
    for axes, group in zip(places, groups, strict=True):
        pairs = [pair for pair in run.pairs if pair[0].group == group]
        pairs.sort(key=lambda pair: np.nanmean((pair[0].reference - pair[1]) ** 2))
        segment, estimate = pairs[len(pairs) // 2]
        axes.plot(segment.time_s - segment.time_s[0], segment.reference, color="black", label="reference")
        axes.plot(segment.time_s - segment.time_s[0], estimate, label=run.model)
        axes.set(title=group, xlabel="time (s)", ylabel=label(run.outputs[0]))
    return with_legend(figure)


def scatter(runs: Sequence[Run]) -> Figure:
    """Estimate against reference, for methods that give one value a segment."""
    figure, places = panels(len(runs[0].outputs))
    for column, (axes, output) in enumerate(zip(places, runs[0].outputs, strict=True)):
        for run in runs:
            points = np.array([(one.reference[0, column], found[0, column]) for one, found in run.pairs])
            axes.plot(*points.T, ".", label=run.model)
        middle = float(np.mean(axes.get_xlim()))
        axes.axline((middle, middle), slope=1, color="grey", linewidth=0.8)
        axes.set(xlabel="reference", ylabel="estimate")
        axes.set_title(label(output).replace(" peak", "\npeak"), fontsize=8)
    return with_legend(figure)
