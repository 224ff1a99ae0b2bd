"""The insole device's bundle: its errors on people not trained on, and with --ship its file.

python -m benchmarks.model.insole DATA MORE WORK [--ship]
"""

from functools import partial
from pathlib import Path

from benchmarks.model.common import (
    INSOLE_DEVICE,
    arguments,
    four_folds,
    in_walking,
    print_table,
    scored,
    side_by_side,
    trained_without,
    training_sets,
)

from jointwear.evaluation.folds import person_of
from jointwear.evaluation.metrics import Scores, joined
from jointwear.evaluation.scoring import measured, with_errors
from jointwear.models import INSOLE_PATH
from jointwear.recordings import columns
from jointwear_edge.bundle import Bundle

_METHOD = "Walking, a real shank IMU and insole: 7 adults, each left out of training in turn (four folds)."


def _trained(data: Path, more: Path, work: Path, fold: int | None) -> tuple[Bundle, Scores]:
    sets = training_sets(data, more, work)
    people = set() if fold is None else four_folds(sets)[fold]
    bundle = trained_without(people, sets, INSOLE_DEVICE, work, f"insole-{fold}")
    tested = [one for one in sets["measured"] if person_of(one) in people and columns.INSOLE in one.data]
    return bundle, scored(tested, bundle)


def main() -> None:
    given = arguments(__doc__, ship=f"write {INSOLE_PATH.name}")
    training_sets(given.data, given.more, given.work)
    jobs = {fold: partial(_trained, given.data, given.more, given.work, fold) for fold in (None, 0, 1, 2, 3)}
    done = side_by_side(jobs, "Training and scoring")
    scores, rows = joined(scores for _, scores in done.values()), []
    for name, errors in scores.overall.items():
        peaks = in_walking(scores, name)
        figures = (errors.rmse, errors.stance_rmse, errors.mean_curve_rmse, peaks.between_r, peaks.within_r)
        rows.append([name, *(f"{value:.3f}" for value in figures)])
    headings = ["Output", "RMSE", "Over whole stances", "The mean curve", "Peak: r between legs", "Within"]
    print_table(f"{len(scores.people)} people", headings, rows)
    if given.ship:
        with_errors(done[None][0], [measured(_METHOD, scores, held_out=True)]).save(INSOLE_PATH)


if __name__ == "__main__":
    main()
