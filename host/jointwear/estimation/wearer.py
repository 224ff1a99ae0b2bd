"""The wearer's settings: what a device must know about the person and the leg."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jointwear.estimation.feedback import feedback_settings
from jointwear.recordings.meta import KINDS, Meta
from jointwear_edge.settings.checks import check_settings
from jointwear_edge.settings.toml import read_settings
from jointwear_firmware.names import STANDING_KEYS

WEARER_VERSION = 1


def wearer_of(meta: Meta) -> dict[str, Any]:
    """The settings that a recording's header implies."""
    # Rounded to the device's own steps, so that its narrower floats give the same integers.
    return {
        "version": WEARER_VERSION,
        "side": meta.side,
        "axes": meta.axes,
        "mass_kg": round(meta.mass_kg, 1) if meta.mass_kg else None,
        "height_m": round(meta.height_m, 3) if meta.height_m else None,
        **{key: round(angle, 1) for key in STANDING_KEYS if (angle := getattr(meta, key)) is not None},
        "calibration": None,
        "feedback": None,
    }


def read_wearer(path: Path) -> dict[str, Any]:
    """The settings in a TOML file. On a real leg the sensors' axes are unknown, so that is the default."""
    kinds = {key: KINDS[key] for key in ("side", "axes", "mass_kg", "height_m", *STANDING_KEYS)}
    table = check_settings(
        read_settings(path, WEARER_VERSION), str(path), kinds | {"feedback": dict}, ["side"]
    )
    feedback = feedback_settings(table.pop("feedback"), str(path)) if "feedback" in table else None
    return wearer_of(replace(Meta(axes="sensor"), **table)) | {"feedback": feedback}
