"""`jointwear demo`."""

from pathlib import Path
from typing import Annotated

import typer

from jointwear.extras import require


def demo(
    out: Annotated[Path, typer.Option(help="The folder for the bundle and the picture.")],
    data: Annotated[
        Path | None, typer.Option(help="Recordings of two or more people. Default: simulated walkers.")
    ] = None,
    steps: Annotated[int, typer.Option(min=1, help="Training steps.")] = 800,
) -> None:
    """Train briefly, export, replay an unseen person on MicroPython, and draw the result."""
    require("train", "The demo")
    require("emulate", "The demo")
    from jointwear.demo import demo as run_demo

    run_demo(out, data, steps)
