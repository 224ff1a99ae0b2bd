"""Reading a settings file, with its version, and forgiving the slips that are plain."""

import re
import tomllib
from pathlib import Path
from typing import Any

from jointwear_edge.settings.checks import checked
from jointwear_edge.settings.spelling import fold
from jointwear_edge.settings.text import read_text, warn_if_guessed
from jointwear_firmware.errors import InputError

_TYPED_MARKS = str.maketrans({"\xa0": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""})
_CURLY_QUOTED = re.compile("[\u201c\u201e\u2018]([^\"'\n]*?)[\u201d\u201c\u2019]")
_BARE_VALUE = re.compile(r"([^=#]+=\s*)([^\s\"'\[{#][^#]*?)(\s*(?:#.*)?)")


def _retyped(line: str) -> str:
    """A line that TOML refuses, spelt as its writer plainly meant it."""
    line = _CURLY_QUOTED.sub(r'"\1"', line.translate(_TYPED_MARKS))
    if match := _BARE_VALUE.fullmatch(line):
        key, value, comment = match.groups()
        if value.lower() in ("true", "false"):
            return key + value.lower() + comment
        # 1,234 might be a thousand and more, so it stays an error.
        if re.fullmatch(r"-?(\d+,\d+)", value) and not re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", value):
            return key + value.replace(",", ".") + comment
        if re.fullmatch(r"[^\W\d][\w-]*", value):
            return f'{key}"{value}"{comment}'
    return line


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    lines = text.split("\n")
    for _ in range(500):
        try:
            return tomllib.loads("\n".join(lines))
        except (ValueError, RecursionError) as error:
            place = re.search(r" \(at (?:line (\d+)|end).*", str(error))
            if not place:
                break
            number = int(place[1] or len(lines))
            line = lines[number - 1]
            if _retyped(line) == line:
                raise InputError(
                    f"{path}, line {number}: {str(error)[: place.start()]}: {line.strip()[:80]!r}. Write "
                    'each key once, as key = 1.5 or key = "text", paths with /, and # before comments.'
                ) from None
            lines[number - 1] = _retyped(line)
    raise InputError(f"{path}: is not a settings file in TOML. Check the name.")


def read_settings(path: Path, version: int = 1) -> dict[str, Any]:
    """The tables and values of a TOML file whose `version` (1 where it has none) is at most the given one."""
    table = _parse_toml(read_text(path), path)
    warn_if_guessed(path, str(table))
    for key in [key for key in table if fold(key) == "version"]:
        table["version"] = checked(table.pop(key), int, f"{path}: version")
        check_version(table["version"], version, str(path))
    return table


def check_version(found: float, newest: int, where: str) -> None:
    if found > newest:
        raise InputError(
            f"{where}: is of version {found:g}, and this jointwear reads up to {newest}. Upgrade jointwear."
        )
    if found < 1:
        raise InputError(f"{where}: there is no version {found:g}. Write version {newest}.")
