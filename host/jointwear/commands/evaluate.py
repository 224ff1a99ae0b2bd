"""`jointwear evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from jointwear.commands.train import Recordings, Seed, SettingsFile, Start, Steps
from jointwear.console import print_json
from jointwear.extras import require
from jointwear_firmware.errors import InputError


def evaluate(
    paths: Recordings,
    bundle: Annotated[Path | None, typer.Option(help="The model to score. Default: the shipped one.")] = None,
    folds: Annotated[
        int | None,
        typer.Option(min=2, help="Cross-validate over people instead: train a model for each fold."),
    ] = None,
    settings_file: SettingsFile = None,
    start: Start = None,
    steps: Steps = None,
    seed: Seed = None,
    no_insole: Annotated[bool, typer.Option("--no-insole", help="Score with the IMUs alone.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Errors against the recordings' reference columns, per person and overall."""
    from jointwear import evaluation
    from jointwear.models import load_bundle
    from jointwear.training.settings import load_settings, load_start

    if folds is None:
        if any(option is not None for option in (settings_file, start, steps, seed)):
            raise InputError(
                "--settings, --from, --steps and --seed are for cross-validation. Add --folds 4."
            )
        model = load_bundle(bundle)
        scores = evaluation.evaluate_bundle(evaluation.read_recordings(paths), model, insole=not no_insole)
    elif bundle:
        raise InputError("--folds trains its own models. Drop --bundle, or give it as --from to adapt it.")
    else:
        require("train", "Cross-validation")
        settings = load_settings(settings_file, adapting=start is not None, steps=steps, seed=seed)
        earlier = load_start(start)
        recordings = evaluation.read_recordings(paths)
        scores = evaluation.cross_validate(recordings, settings, folds, earlier, insole=not no_insole)
    if as_json:
        print_json(evaluation.scores_json(scores))
    else:
        evaluation.print_scores(scores)


def register(app: typer.Typer) -> None:
    app.command()(evaluate)
