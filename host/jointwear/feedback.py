"""Checking a wearer's feedback settings, and turning them into what a device reads."""

from collections.abc import Mapping
from typing import Any

from jointwear_firmware.errors import InputError
from jointwear_firmware.feedback import FEEDBACK_VERSION
from jointwear_firmware.names import ESTIMATE_NAMES, counts_per_unit

_KEYS = ("estimate", "above", "pulse_ms")
_DEFAULT_PULSE_MS = 200
_PULSE_RANGE_MS = (20, 1000)
# By unit. No leg gets past these, so a higher threshold is a mistake of units that would never fire.
_HIGHEST = {"deg": 180, "nmkg": 10, "bw": 10}


def feedback_settings(table: object, place: str) -> dict[str, Any]:
    """The value of `wearer["feedback"]` for a `[feedback]` table. `place` names its file in errors."""
    where = f"{place}, [feedback]"
    if not isinstance(table, Mapping):
        raise InputError(f"{where}: expected a table with the keys {', '.join(_KEYS)}.")
    if unknown := [key for key in table if key not in _KEYS]:
        raise InputError(f"{where}: unknown key '{unknown[0]}'. The keys are {', '.join(_KEYS)}.")
    estimate = str(table.get("estimate", "")).strip().lower()
    if estimate not in ESTIMATE_NAMES:
        raise InputError(f"{where}: set 'estimate' to one of {', '.join(ESTIMATE_NAMES)}.")
    highest = _HIGHEST[estimate.rpartition("_")[2]]
    above = _number(table.get("above"), 0, highest, f"{where}: 'above', in the unit of {estimate},")
    pulse_ms = _number(table.get("pulse_ms", _DEFAULT_PULSE_MS), *_PULSE_RANGE_MS, f"{where}: 'pulse_ms'")
    # Integers, because a board's floats are narrower than a host's and could round the other way.
    return {
        "version": FEEDBACK_VERSION,
        "estimate": estimate,
        "above_counts": round(above * counts_per_unit(estimate)),
        "pulse_ms": round(pulse_ms),
    }


def _number(value: object, lowest: float, highest: float, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not lowest <= value <= highest:
        found = "is missing" if value is None else f"is {value!r}"
        raise InputError(f"{what} {found}. Give a number from {lowest} to {highest}.")
    return value
