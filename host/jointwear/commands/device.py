"""`jointwear device`."""

from typing import Annotated

import typer

from jointwear.commands.device_options import PortOption
from jointwear.console import print_json, results


def device(
    port: PortOption = None,
    rollback: Annotated[
        bool, typer.Option("--rollback", help="Go back to the previous model first.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the status as JSON.")] = False,
) -> None:
    """Show a device's versions, model, memory, timing and last fault."""
    from jointwear_hil.status import describe
    from jointwear_hil.targets.connection import connect

    with connect(port) as connected:
        if rollback:
            connected.rollback()
        status = connected.status()
    print_json(status) if as_json else results.print(describe(status), soft_wrap=True)
