"""`jointwear pull`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from jointwear.commands.device_options import PortOption
from jointwear.console import messages, print_json


def pull(
    out: Annotated[Path, typer.Option(help="The folder that gets the new CSV files.")],
    port: PortOption = None,
    keep: Annotated[bool, typer.Option("--keep", help="Erase nothing from the device.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print what was fetched as one object.")] = False,
) -> None:
    """Fetch a device's log and raw samples as CSV, set its clock, and erase what was verified."""
    from jointwear.device.logs import transfer
    from jointwear.wording import duration

    pulled = transfer.pull(out, port, keep=keep)
    for path in pulled.files:
        messages.print(f"Wrote {path}")
    if pulled.logged_s:
        messages.print(f"The log held {duration(pulled.logged_s)} and {pulled.strides:,} strides.")
        if pulled.repetitions:
            messages.print(f"It also held {pulled.repetitions:,} chair rises, sittings down and squats.")
    elif not pulled.files:
        messages.print("The device has logged nothing since the last pull.")
    if pulled.undated_s:
        messages.print(
            f"warning: {duration(pulled.undated_s)} have no date: the device was switched off before a "
            "computer told it the time. To date a session, type the local_time of one of its rows."
        )
    if pulled.unlogged_s:
        messages.print(f"warning: the store was full, and {duration(pulled.unlogged_s)} were not logged.")
    if pulled.damaged_pages:
        messages.print(
            f"warning: {pulled.damaged_pages} damaged pages are left out. The .bin file has every byte."
        )
    if json:
        print_json(asdict(pulled) | {"files": [str(path) for path in pulled.files]})
