"""Training and cross-validation, from files."""

from pathlib import Path

from jointwear.evaluation import scoring
from jointwear.evaluation.metrics import Scores
from jointwear.extras import require
from jointwear.paths import Paths
from jointwear.training.settings import Settings, load_settings, load_start
from jointwear_edge.bundle import Bundle
from jointwear_edge.files import atomic_path
from jointwear_firmware.errors import InputError


def _plan(
    settings: Path | str | None, start: Path | str | None, steps: int | None, seed: int | None
) -> tuple[Settings, Bundle | None]:
    chosen = load_settings(Path(settings) if settings else None, adapting=bool(start), steps=steps, seed=seed)
    return chosen, load_start(Path(start) if start else None)


def train(
    paths: Paths,
    out: Path | str,
    *,
    settings: Path | str | None = None,
    start: Path | str | None = None,
    steps: int | None = None,
    seed: int | None = None,
) -> Bundle:
    """Train on recordings or folders of them, and write the bundle.

    `settings` is a TOML file. `start` is a bundle to adapt; "default" is the shipped one.
    """
    require("train", "Training")
    out, plan = Path(out), _plan(settings, start, steps, seed)
    recordings = scoring.read_recordings(paths)
    if out.resolve() in {
        Path(path).resolve() for path in (settings, *(one.path for one in recordings)) if path
    }:
        raise InputError(f"{out}: is one of the inputs. Give --out another name, such as model.jwb.")
    # Opened first, so that a place that cannot be written shows before the wait.
    with atomic_path(out) as partial:
        from jointwear.training.train import train_bundle

        bundle = scoring.with_training_errors(train_bundle(recordings, *plan), recordings)
        partial.write_bytes(bundle.to_bytes())
    return bundle


def cross_validate(
    paths: Paths,
    folds: int,
    *,
    settings: Path | str | None = None,
    start: Path | str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    insole: bool = True,
) -> Scores:
    """As `evaluate`, but each person is scored by a model that `train` made from the other folds' people."""
    require("train", "Cross-validation")
    from jointwear.training.validation import cross_validated

    chosen, earlier = _plan(settings, start, steps, seed)
    return cross_validated(scoring.read_recordings(paths), chosen, folds, earlier, insole=insole)
