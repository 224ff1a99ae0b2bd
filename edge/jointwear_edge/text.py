"""Reading text and settings files."""

import tomllib
from pathlib import Path
from typing import Any

from jointwear_firmware.errors import InputError


def read_settings(path: Path) -> dict[str, Any]:
    """The tables and values of a TOML settings file."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
