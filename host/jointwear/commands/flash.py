"""`jointwear flash`."""

from pathlib import Path
from typing import Annotated

import typer

from jointwear.commands.device_options import PortOption
from jointwear.console import messages, print_json, progress
from jointwear_firmware.errors import CheckError


def flash(
    bundle: Annotated[
        Path | None, typer.Argument(metavar="[B]", help="The model. Default: the shipped one.")
    ] = None,
    port: PortOption = None,
    wearer: Annotated[Path | None, typer.Option(help="The wearer's settings (TOML).")] = None,
    wiring: Annotated[
        Path | None, typer.Option(help="The wiring settings (TOML). With them the device measures by itself.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the device's status as JSON.")] = False,
) -> None:
    """Install the runtime if it is missing or old, then a model and settings, and set the clock."""
    from jointwear.device.flash import flash_device
    from jointwear_hil.status import describe
    from jointwear_hil.targets.connection import connect

    with connect(port, progress=progress) as device:
        status = flash_device(device, bundle, wearer=wearer, wiring=wiring)
    print_json(status) if as_json else messages.print(describe(status))
    if status["wiring"] and not status["job"]:
        cause = status["fault"]["text"] if status["fault"] else "its store is too full to say why."
        raise CheckError(f"the device is flashed, but does not measure: {cause}")
