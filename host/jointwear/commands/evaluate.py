"""`jointwear evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from jointwear.commands.train import Recordings, Seed, SettingsFile, Start, Steps
from jointwear.console import print_json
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
    """Errors against the recordings' reference columns, and how well the estimates follow the wearer."""
    from jointwear.evaluation import scoring, tables
    from jointwear.training import modelling

    if folds is None:
        if any(option is not None for option in (settings_file, start, steps, seed)):
            raise InputError(
                "--settings, --from, --steps and --seed are for cross-validation. Add --folds 4."
            )
        scores = scoring.evaluate(paths, bundle, insole=not no_insole)
    elif bundle:
        raise InputError("--folds trains its own models. Drop --bundle, or give it as --from to adapt it.")
    else:
        scores = modelling.cross_validate(
            paths, folds, settings=settings_file, start=start, steps=steps, seed=seed, insole=not no_insole
        )
    if as_json:
        print_json(tables.scores_json(scores))
    else:
        tables.print_scores(scores)
