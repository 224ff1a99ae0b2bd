"""Reading C3D files."""

from pathlib import Path
from typing import Any

import numpy as np

from jointwear import extras
from jointwear.console import messages
from jointwear.importers.lab.c3d_check import refuse_damaged
from jointwear.importers.lab.trial import SIDES, Capture, Plate
from jointwear.signals.timing import Floats
from jointwear_firmware.errors import InputError

_FAILURES = (OSError, ValueError, RuntimeError, IndexError, MemoryError)
_PERSON_GROUPS = ("PROCESSING", "SUBJECTS", "SUBJECT")
_MASS_KEYS = ("bodymass", "mass", "mass_kg", "weight", "weight_kg")
_HEIGHT_KEYS = ("height", "height_m", "height_mm", "height_cm")


def read_c3d(path: Path) -> Capture:
    content = _load(path)
    groups = content["parameters"]
    points = content["data"]["points"][:3].transpose(1, 2, 0)
    rate_hz = content["header"]["points"]["frame_rate"]
    if not points.size or not 0 < rate_hz < np.inf:
        raise InputError(f"{path}: holds no marker frames. Export the trial with its trajectories.")
    # Past 255 points, the names continue in LABELS2, LABELS3, ...
    lists = sorted((key for key in groups["POINT"] if key.startswith("LABELS")), key=lambda k: (len(k), k))
    labels = [label for key in lists for label in groups["POINT"][key]["value"]]
    units = groups["POINT"].get("UNITS", {}).get("value", [])
    frames = points.shape[1]
    person = _person(groups)
    height = _first(person, _HEIGHT_KEYS)
    return Capture(
        path,
        np.arange(frames) / rate_hz,
        dict(zip(labels, points, strict=False)),
        units[0].strip().lower() if len(units) else "",
        [
            _plate(f"plate {number}", plate, frames / rate_hz)
            for number, plate in enumerate(content["data"].get("platform", []), 1)
            if plate["force"].shape[1] > 1
        ],
        _first(person, _MASS_KEYS),
        None if height is None else height / (1000 if height > 300 else 100 if height > 3 else 1),
        {
            (side, joint): width_mm / 1000
            for side in SIDES
            for joint in ("knee", "ankle")
            if (width_mm := _first(person, (f"{side[0]}{joint}width", f"{side[0]}{joint}width_mm")))
        },
    )


def _load(path: Path) -> Any:
    extras.require("lab", "Reading C3D files")
    import ezc3d

    refuse_damaged(path)
    try:
        return ezc3d.c3d(str(path), extract_forceplat_data=True)
    except _FAILURES as error:
        cause = error
    try:
        content = ezc3d.c3d(str(path))
    except _FAILURES as error:
        raise InputError(f"{path}: not a readable C3D file ({error}). Export it again.") from None
    messages.print(f"warning: {path}: its force plates cannot be read, and are left out ({cause}).")
    return content


def _plate(name: str, plate: dict[str, Floats], duration_s: float) -> Plate:
    force, corners = plate["force"].T, plate["corners"].T
    centre = corners.mean(axis=0)
    time_s = np.arange(len(force)) * duration_s / len(force)
    moment = plate["moment"].T + np.cross(centre, force)
    return Plate(name, time_s, force, moment, centre, corners, in_metres=False)


def _person(groups: dict[str, Any]) -> dict[str, float]:
    """The numbers that describe the person, stored one to a parameter or as LABELS with VALUES."""
    numbers: dict[str, float] = {}
    for group in (groups[name] for name in _PERSON_GROUPS if name in groups):
        values = {key: np.ravel(entry["value"]) for key, entry in group.items() if "value" in entry}
        pairs = [(key, value[0]) for key, value in values.items() if len(value) == 1]
        pairs += zip(values.get("LABELS", []), values.get("VALUES", []), strict=False)
        numbers |= {str(k).lower(): float(v) for k, v in pairs if isinstance(v, np.number) and v > 0}
    return numbers


def _first(person: dict[str, float], keys: tuple[str, ...]) -> float | None:
    return next((round(person[key], 3) for key in keys if key in person), None)
