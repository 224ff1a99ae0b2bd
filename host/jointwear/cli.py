"""The `jointwear` command: gathers the modules in `commands` and turns errors into exit statuses."""

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

from jointwear import commands
from jointwear.console import messages
from jointwear_firmware import __version__
from jointwear_firmware.errors import CheckError, JointwearError


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jointwear {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Joint angles and loads from wearable sensors. A research tool, not a medical device.

    Exit status: 0 done, 1 a check failed, 2 bad input or usage.
    """


def main(arguments: list[str] | None = None) -> None:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    try:
        app(args=arguments, prog_name="jointwear")
    except JointwearError as error:
        messages.print(f"error: {error}")
        sys.exit(1 if isinstance(error, CheckError) else 2)
    except OSError as error:
        messages.print(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(2)
