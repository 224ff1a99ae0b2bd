"""`jointwear train`."""

from pathlib import Path
from typing import Annotated

import typer

from jointwear.console import messages
from jointwear.extras import require
from jointwear_edge.files import atomic_path
from jointwear_firmware.errors import InputError

Recordings = Annotated[
    list[Path], typer.Argument(metavar="DIR...", help="Recordings with references, or folders of them.")
]
SettingsFile = Annotated[
    Path | None, typer.Option("--settings", help="A TOML file of inputs, outputs and sizes.")
]
Steps = Annotated[
    int | None, typer.Option(min=1, help="Training steps; fewer are quicker and less accurate.")
]
Seed = Annotated[int | None, typer.Option(min=0, max=2**32 - 1, help="The same seed gives the same bundle.")]
Start = Annotated[
    Path | None, typer.Option("--from", metavar="B", help="Adapt this bundle; 'default' is the shipped one.")
]


def train(
    paths: Recordings,
    out: Annotated[Path, typer.Option(help="The bundle to write, such as model.jwb.")],
    settings_file: SettingsFile = None,
    start: Start = None,
    steps: Steps = None,
    seed: Seed = None,
) -> None:
    """Train a model on recordings, or adapt one to them, and export it as a bundle."""
    require("train", "Training")
    from jointwear.evaluation import read_recordings, with_training_errors
    from jointwear.training.settings import load_settings, load_start

    settings = load_settings(settings_file, adapting=start is not None, steps=steps, seed=seed)
    earlier = load_start(start)
    recordings = read_recordings(paths)
    if out.resolve() in {
        path.resolve() for path in (settings_file, *(one.path for one in recordings)) if path
    }:
        raise InputError(f"{out}: is one of the inputs. Give --out another name, such as model.jwb.")
    # Opened first, so that a place that cannot be written shows before the wait.
    with atomic_path(out) as partial:
        from jointwear.training.train import train_bundle

        bundle = with_training_errors(train_bundle(recordings, settings, earlier), recordings)
        partial.write_bytes(bundle.to_bytes())
    messages.print(
        f"Wrote {out}, which takes {bundle.manifest['heap_bytes']:,} bytes on a device. "
        f"Score it on other people with: jointwear evaluate DIR --bundle {out}"
    )


def register(app: typer.Typer) -> None:
    app.command()(train)
