"""The wearer's settings: what a device must know about the person and the leg."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from jointwear.estimation.feedback import feedback_settings
from jointwear_edge.settings.checks import check_settings
from jointwear_edge.settings.toml import read_settings

if TYPE_CHECKING:
    from jointwear.recordings.recording import Meta

WEARER_VERSION = 1


def _wearer(side: str, axes: str, mass_kg: float | None, height_m: float | None) -> dict[str, Any]:
    # Rounded to the device's own steps, so that its narrower floats give the same integers.
    return {
        "version": WEARER_VERSION,
        "side": side,
        "axes": axes,
        "mass_kg": round(mass_kg, 1) if mass_kg else None,
        "height_m": round(height_m, 3) if height_m else None,
        "calibration": None,
        "feedback": None,
    }


def wearer_of(meta: "Meta") -> dict[str, Any]:
    """The settings that a recording's header implies."""
    return _wearer(meta.side, meta.axes, meta.mass_kg, meta.height_m)


def read_wearer(path: Path) -> dict[str, Any]:
    """The settings in a TOML file. On a real leg the sensors' axes are unknown, so that is the default."""
    from jointwear.recordings.meta import KINDS

    kinds = {key: KINDS[key] for key in ("side", "axes", "mass_kg", "height_m")} | {"feedback": dict}
    table = check_settings(read_settings(path, WEARER_VERSION), str(path), kinds, required=["side"])
    wearer = _wearer(table["side"], table.get("axes", "sensor"), table.get("mass_kg"), table.get("height_m"))
    return wearer | {
        "feedback": feedback_settings(table["feedback"], str(path)) if "feedback" in table else None
    }
