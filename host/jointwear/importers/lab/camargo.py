"""The data set of Camargo et al. 2021: MATLAB tables in <subject>/<date>/<mode>/<sensor>/<trial>.mat."""

import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jointwear import extras
from jointwear.importers.lab.geometry import nearest_rotation
from jointwear.importers.lab.series import Series, evenly_sampled
from jointwear.importers.lab.trial import resample
from jointwear.recordings import columns
from jointwear.recordings.columns import GRAVITY_MPS2, TIME
from jointwear.signals.filters import lowpass
from jointwear.signals.gaps import known
from jointwear.signals.timing import Floats, rate_of
from jointwear_firmware.errors import InputError

KINDS_BY_FOLDER = {"imu": "imu", "ik": "ik", "id": "id", "fp": "forces", "conditions": "conditions"}
UNUSED_FOLDERS = ("ik_offset", "jp", "markers", "gcleft", "gcright", "emg", "gon")
PERSON_FILE = "subjectinfo.mat"
PLACES = ("thigh", "shank", "foot", "trunk")

_ACTIVITIES = {
    **dict.fromkeys(("walk", "turn1", "turn2", "rampascent", "rampdescent"), "walk"),
    "stand": "stand",
    "stairascent": "stairs_up",
    "stairdescent": "stairs_down",
}
_FIT_CUTOFF_HZ = 4.0  # above this, flesh and markers move on their own
_DPS_PER_MPS2 = 20.0  # makes the two sensors count about equally in walking
_LEAST_FLEXION_R = 0.7


def read_tables(path: Path) -> dict[str, pd.DataFrame]:
    """The tables in a MAT file, by variable name."""
    extras.require("lab", "Reading MATLAB tables")
    try:
        with warnings.catch_warnings(action="ignore"):
            from matio import load_from_mat

            variables = load_from_mat(str(path))
    except Exception as error:  # a damaged file fails in any of the parser's layers
        raise InputError(f"{path}: not a readable MAT file ({error}). Copy it again.") from None
    return {
        name: table.rename(columns=lambda column: TIME if column == "Header" else str(column).lower())
        for name, table in variables.items()
        if isinstance(table, pd.DataFrame)
    }


def read_series(path: Path) -> Series:
    table = read_tables(path).get("data")
    if table is None or TIME not in table:
        raise InputError(
            f"{path}: has no table 'data' with a 'Header' column. "
            "Of MAT files, only the trials of the Camargo data set can be read."
        )
    table = table.select_dtypes("number").astype(float)
    if TIME not in table or len(table) < 2 or not (np.diff(table[TIME]) > 0).all():
        raise InputError(f"{path}: 'Header' must be a time that increases. Copy the file again.")
    return Series(path, evenly_sampled(table, path), in_degrees=True)


def _text(cell: Any) -> str:
    return "".join(map(str, np.ravel(cell)))


def subject_of(path: Path) -> str | None:
    """The subject's folder, if the file lies in the data set's layout."""
    folders = path.absolute().parents
    in_layout = len(folders) > 4 and folders[0].name.lower() in KINDS_BY_FOLDER
    return folders[3].name if in_layout and folders[2].name.replace("_", "").isdigit() else None


def mass_and_height(path: Path) -> tuple[float | None, float | None]:
    """From SubjectInfo.mat, beside the subject's folder or one level above."""
    subject = subject_of(path)
    folders = path.absolute().parents[3:6] if subject else ()
    for file in (
        file for folder in folders for file in folder.glob("*.mat") if file.name.lower() == PERSON_FILE
    ):
        for table in read_tables(file).values():
            for row in table.reindex(columns=["subject", "weight", "height"]).itertuples():
                if _text(row.subject).lower() == str(subject).lower():
                    return float(row.weight), float(row.height)
    return None, None


def activities(path: Path, time_s: Floats) -> NDArray[np.object_] | None:
    """The study's own labels; "" for its transitions. Treadmill trials have none."""
    table = read_tables(path).get("labels")
    if table is None or not {TIME, "label"} <= set(table) or table.empty:
        return None
    names = np.array([_ACTIVITIES.get(_text(cell).lower(), "") for cell in table["label"]], dtype=object)
    return names[np.rint(np.interp(time_s, table[TIME], np.arange(len(table)))).astype(int)]


def measured_imus(series: Series) -> dict[str, Floats]:
    """For each place, acceleration in m/s2 and angular rate in deg/s, in the chip's axes."""
    scale = np.repeat([GRAVITY_MPS2, np.degrees(1)], 3)
    names = {p: [f"{p}_{sensor}_{axis}" for sensor in ("accel", "gyro") for axis in "xyz"] for p in PLACES}
    return {p: scale * series.data[names[p]].to_numpy() for p in PLACES if set(names[p]) <= set(series.data)}


def in_segment_axes(
    series: Series, virtual: dict[str, Floats], time_s: Floats, notes: list[str]
) -> dict[str, Floats]:
    """The measured IMUs' columns, each turned to agree best with the virtual IMU at its place."""
    turned: dict[str, Floats] = {}
    rate_hz = rate_of(time_s)
    for place, signals in measured_imus(series).items():
        names = columns.imu_columns(place)
        signals = resample(signals, series.time_s, time_s)
        target = np.column_stack([virtual[name] for name in names])
        pair = lowpass(np.hstack([signals, target]), rate_hz, _FIT_CUTOFF_HZ)
        pair = pair[known(pair)]
        if len(pair) < rate_hz or pair[:, 9:].std(axis=0).max() < 5:
            notes.append(f"Dropped the {place} IMU: there is too little movement to find its axes.")
            continue
        signs, rotation = _best_mounting(pair[:, :6], pair[:, 6:], place)
        if place == "trunk":
            notes.append("Turned the trunk IMU by the pelvis's acceleration alone, so its heading is rough.")
        else:
            r = np.corrcoef(signs[1] * pair[:, 3:6] @ rotation[2], pair[:, 11])[0, 1]
            if not r >= _LEAST_FLEXION_R:
                notes.append(f"Dropped the {place} IMU: it does not follow the joint angles (r = {r:.2f}).")
                continue
            flipped = " and ".join(np.array(["accelerometer", "gyroscope"])[signs < 0])
            reversal = f", reversing its {flipped}" if flipped else ""
            notes.append(f"Turned the {place} IMU to segment axes (flexion r = {r:.2f}){reversal}.")
        vectors = signals.reshape(-1, 2, 3) * signs[:, None] @ rotation.T
        turned |= zip(names, vectors.reshape(-1, 6).T, strict=True)
    return turned


def _best_mounting(measured: Floats, target: Floats, place: str) -> tuple[Floats, Floats]:
    """A sign for each of accelerometer and gyroscope, since the files do not keep to one, and a rotation."""
    weights = np.array([[_DPS_PER_MPS2], [1.0]])
    choices = np.array(list(product((1.0, -1.0), repeat=2)))
    if place == "trunk":  # the study's model has a stiff back, so its trunk turns unlike the real one
        weights, choices = weights * [[1], [0]], choices[:1]
    measured, target = measured.reshape(-1, 2, 3) * weights, target.reshape(-1, 2, 3) * weights
    covariances = np.einsum("cs,nsi,nsj->cij", choices, target, measured, optimize=True)
    rotations = nearest_rotation(covariances)
    best = np.argmax((rotations * covariances).sum(axis=(1, 2)))
    return choices[best], rotations[best]
