"""The learning curves of all the models, in one figure."""

from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks.methods.people import FOLDS

from jointwear.evaluation.folds import folds_by_person, person_of
from jointwear.evaluation.metrics import score
from jointwear.evaluation.scoring import read_recordings
from jointwear.pages.page import figure_style
from jointwear.recordings import columns
from jointwear.studies import ours
from jointwear.studies.figures import learning_curves
from jointwear.studies.method import OURS

_EFFORTS = (1 / 8, 1 / 4, 1 / 2, 1, 2)  # times our model's usual steps


def our_curve(sources: list[Path], steps: int, out: Path) -> pd.Series:
    """Our schedule is laid out for its length, so only trainings of other lengths can show that it is enough.

    By steps: the first fold's RMSE over that of the longest, as a mean over outputs.
    """
    recordings, errors = read_recordings(sources, mend=False), {}
    first = folds_by_person(map(person_of, recordings), FOLDS)[0]
    for count in (max(1, round(effort * steps)) for effort in _EFFORTS):
        found = ours.our_estimates(recordings, [first], ours.settings_for(count, 0), True, [], out)
        pairs = [(one, found[at]) for at, one in enumerate(recordings) if person_of(one) in first]
        errors[count] = {name: one.rmse for name, one in score(pairs, columns.REFERENCES[:8]).overall.items()}
    table = pd.DataFrame(errors)
    return table.div(table.iloc[:, -1], axis="index").mean()


def draw(curves: list[pd.DataFrame], own: pd.Series, path: Path) -> None:
    by_steps = pd.DataFrame({"model": OURS, "epoch": own.index / 1000, "validation_error": own.to_numpy()})
    unused = dict.fromkeys(("split", "fold", "repeat", "network", "training_error"), np.nan)
    learning = pd.concat([*curves, by_steps.assign(**unused)])
    with figure_style():
        figure = learning_curves(learning)
        last = figure.axes[learning["model"].nunique() - 1]
        last.set(xlabel="thousand steps of a training", ylabel="RMSE of unseen people, relative")
        last.lines[-1].remove()  # each point is a training of its own, so none is "kept"
        figure.savefig(path, dpi=90)
