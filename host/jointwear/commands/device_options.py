"""The options that name a device, for every command that talks to one."""

from typing import Annotated

import typer

from jointwear_hil import Target

PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="Serial port or pyserial URL. Default: the only MicroPython board plugged in.",
    ),
]
TargetOption = Annotated[
    Target | None,
    typer.Option(
        "--target",
        help="In place of a board: MicroPython on this computer, an emulated Pico, or the Pi's runtime.",
    ),
]
