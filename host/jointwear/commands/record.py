"""`jointwear record`."""

from pathlib import Path
from typing import Annotated

import typer

from jointwear.commands.device_options import PortOption
from jointwear.console import messages


def record(
    seconds: Annotated[int, typer.Option(help="How long. An empty Pico holds about five minutes.")] = 60,
    out: Annotated[Path | None, typer.Option(help="Wait, and fetch the recording into this folder.")] = None,
    port: PortOption = None,
) -> None:
    """Have a device store raw samples. On a battery, it can be unplugged meanwhile."""
    from jointwear.device.logs import transfer

    for path in transfer.record(seconds, port, out=out):
        messages.print(f"Wrote {path}")
    if not out:
        messages.print(f"Recording for {seconds} s. Afterwards, `jointwear pull` fetches the samples.")
