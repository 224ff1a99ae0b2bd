"""Holding settings to their kinds and limits."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from jointwear_edge.settings.spelling import fold, suggest
from jointwear_firmware.errors import InputError


@dataclass(frozen=True)
class Between:
    """A number within limits, which it may equal. It must be whole if both limits are ints."""

    low: float
    high: float


_KIND_NAMES = {
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    bool: "true or false",
    list: "a list in [brackets]",
    dict: "a table",
}


def checked(value: Any, kind: Any, where: str) -> Any:
    shown = f"{where} is {value!r:.80}."
    if isinstance(kind, Between):
        whole = isinstance(kind.low, int) and isinstance(kind.high, int)
        number = checked(value, int if whole else float, where)
        if not kind.low <= number <= kind.high:
            raise InputError(f"{shown} Give a number from {kind.low:g} to {kind.high:g}.")
        return number
    if isinstance(kind, tuple):
        for choice in kind:
            if value == choice or (isinstance(value, str) and fold(value) == fold(str(choice))):
                return choice
        raise InputError(f"{shown} {suggest(str(value), map(str, kind))}")
    if get_origin(kind) is list:
        return [checked(item, get_args(kind)[0], f"{where}: an item") for item in checked(value, list, where)]
    if kind in (int, float) and type(value) in (int, float, str):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := float(value)) and (kind is float or number.is_integer()):
                return kind(number)
    elif kind is object or type(value) is kind:
        return value.strip() if isinstance(value, str) else value
    raise InputError(f"{shown} Give {_KIND_NAMES[kind]}.")


def check_settings(
    table: Any, where: str, kinds: Mapping[str, Any], required: Iterable[str] = ()
) -> dict[str, Any]:
    """The table with its keys and choices spelt as in `kinds`, or an error that begins with `where`.

    A kind is int, float, str, bool, dict, list, object (anything), a tuple of choices, a Between, or
    list[kind]. The key `version` is passed over, as `read_settings` has checked it.
    """
    names = {fold(name): name for name in kinds}
    found: dict[str, Any] = {}
    for key, value in checked(table, dict, where).items():
        if name := names.get(fold(key)):
            if name in found:
                raise InputError(f"{where}: '{name}' is given twice. Keep one.")
            found[name] = checked(value, kinds[name], f"{where}: {name}")
        elif key != "version":
            raise InputError(f"{where}: unknown key {key!r:.80}. {suggest(key, kinds)}")
    if missing := [name for name in required if name not in found]:
        raise InputError(f"{where}: '{missing[0]}' is missing. Add it.")
    return found
