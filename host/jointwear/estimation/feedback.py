"""Checking a wearer's feedback settings, and turning them into what a device reads."""

from typing import Any

from jointwear_edge.settings.checks import Between, check_settings
from jointwear_firmware.names import ESTIMATE_NAMES, counts_per_unit
from jointwear_firmware.stages.feedback import FEEDBACK_VERSION

_KINDS = {"estimate": ESTIMATE_NAMES, "above": float, "pulse_ms": Between(20, 1000)}
_DEFAULT_PULSE_MS = 200
# By unit. No leg gets past these, so a higher threshold is a mistake of units that would never fire.
_HIGHEST = {"deg": 180.0, "nmkg": 10.0, "bw": 10.0}


def feedback_settings(table: object, place: str) -> dict[str, Any]:
    """The value of `wearer["feedback"]` for a `[feedback]` table. `place` names its file in errors."""
    where = f"{place}, [feedback]"
    given = check_settings(table, where, _KINDS, required=["estimate", "above"])
    estimate, above = given["estimate"], given["above"]
    limits = Between(0.0, _HIGHEST[estimate.rpartition("_")[2]])
    check_settings({"above": above}, f"{where}, in the unit of {estimate}", {"above": limits})
    # Integers, because a board's floats are narrower than a host's and could round the other way.
    return {
        "version": FEEDBACK_VERSION,
        "estimate": estimate,
        "above_counts": round(above * counts_per_unit(estimate)),
        "pulse_ms": given.get("pulse_ms", _DEFAULT_PULSE_MS),
    }
