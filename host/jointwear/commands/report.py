"""`jointwear report`."""

from pathlib import Path
from typing import Annotated

import typer

from jointwear.console import messages


def report(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="IN...", help="One person's pulled logs, recordings, or folders of them."),
    ],
    out: Annotated[Path, typer.Option(metavar="PAGE.html", help="The page to write.")],
    bundle: Annotated[
        Path | None,
        typer.Option(help="The model for recordings, and that made the logs. Default: the shipped one."),
    ] = None,
    title: Annotated[str | None, typer.Option(help="The page's heading, such as the wearer's code.")] = None,
) -> None:
    """Make one HTML page, offline and printable, of activity, steps and knee load."""
    from jointwear.report import write_report

    write_report(inputs, out, bundle=bundle, title=title)
    messages.print(f"Wrote {out}")
