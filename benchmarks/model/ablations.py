"""What each choice is worth, on inner splits: short runs that train on two folds and score the other two."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.model.common import (
    BASELINE,
    SHIPPED,
    four_folds,
    print_table,
    relative_rmse,
    stored,
    torch_estimates,
)

from jointwear.evaluation.folds import person_of
from jointwear.evaluation.metrics import Scores, score
from jointwear.evaluation.scoring import without_insole
from jointwear.recordings.recording import Recording
from jointwear.training.adapt import self_labelled
from jointwear.training.corpus import Stretch, stretches_of
from jointwear.training.fit import fit, fresh_model
from jointwear.training.settings import Settings
from jointwear_export import FloatModel

_SHORT = replace(SHIPPED, steps=400)
_DEFAULT, _OTHER_SEED, _LARGE = "Default", "Another seed", "64 channels (too large for a Pico)"
_VARIANTS = {
    _DEFAULT: _SHORT,
    _OTHER_SEED: replace(_SHORT, seed=1),
    "No leg offsets": replace(_SHORT, leg_offsets=0),
    "No variation": replace(
        _SHORT, turn_deg=0, tilt_deg=0, shift_m=0, soft_tissue=0, sensor_error=0, body_size=0
    ),
    "No height input": replace(_SHORT, inputs=("thigh", "shank", "insole")),
    "Delay 50 ms": replace(_SHORT, delay_ms=50),
    "Memory 0.54 s, not 0.94 s": replace(_SHORT, dilations=(8,) * 6),
    _LARGE: replace(_SHORT, channels=64),
}


def _trained(stretches: Sequence[Stretch], settings: Settings = _SHORT) -> FloatModel:
    return fit(fresh_model(settings.outputs, settings), stretches, settings)


def _distilled(stretches: list[Stretch], teacher: FloatModel) -> FloatModel:
    """The teacher labels every stance, also those that no plate caught."""
    return _trained(stretches + [self_labelled(stretch, teacher, _SHORT.outputs) for stretch in stretches])


def _candidates(halves: list[list[Stretch]], work: Path) -> Iterator[tuple[str, list[list[FloatModel]]]]:
    """For each half of the people, the models whose mean is the candidate's estimate."""
    models: dict[str, list[FloatModel]] = {}

    def keep(name: str, jobs: list[partial[FloatModel]]) -> tuple[str, list[list[FloatModel]]]:
        stem = "".join(filter(str.isalnum, name))
        models[name] = [stored(work, f"{stem}-{half}", job) for half, job in enumerate(jobs)]
        return name, [[model] for model in models[name]]

    for name, settings in _VARIANTS.items():
        yield keep(name, [partial(_trained, half, settings) for half in halves])
        if name == _OTHER_SEED:
            yield "Mean of both seeds", [[*pair] for pair in zip(models[_DEFAULT], models[name], strict=True)]
            yield keep(
                "No virtual people",
                [partial(_trained, [s for s in half if not s.virtual]) for half in halves],
            )
    yield keep(
        "Distilled from that",
        [partial(_distilled, *pair) for pair in zip(halves, models[_LARGE], strict=True)],
    )


def print_ablations(sets: dict[str, list[Recording]], work: Path) -> None:
    folds = four_folds(sets)
    tested = [folds[0] | folds[1], folds[2] | folds[3]]
    stretches = [
        stretch
        for recordings in sets.values()
        for one in recordings
        for stretch in stretches_of(one, _SHORT.rate_hz, _SHORT.needed)
    ]
    halves = [[stretch for stretch in stretches if stretch.person not in people] for people in tested]

    def scored(study: str, models: list[list[FloatModel]]) -> Scores:
        pairs = []
        for recording in map(without_insole, sets[study]):
            group = models[person_of(recording) in tested[1]]
            tables = [torch_estimates(recording, model, quantised=True) for model in group]
            pairs.append((recording, sum(tables[1:], tables[0]) / len(tables)))
        return score(pairs, list(BASELINE))

    def rows() -> Iterator[list[str]]:
        for name, models in _candidates(halves, work):
            scores = scored("grouvel", models)
            by_fold = [
                Scores({who: errors for who, errors in scores.people.items() if who in fold})
                for fold in folds
            ]
            yield [name, *(f"{relative_rmse(part):.3f}" for part in (scores, *by_fold))]

    print_table(
        "Ablations: relative RMSE on grouvel, IMUs only",
        ["Change", "All", *(f"Fold {n}" for n in "1234")],
        rows(),
    )
