"""Recordings: one leg of one person, as CSV."""

import gzip
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import numpy as np
import pandas as pd

from jointwear import columns
from jointwear_edge.files import atomic_path
from jointwear_firmware.errors import InputError


@dataclass(frozen=True)
class Meta:
    """The `# key: value` lines."""

    subject: str | None = None
    side: str = "right"
    mass_kg: float | None = None
    height_m: float | None = None
    axes: str = "segment"
    imu: str | None = None
    task: str | None = None


@dataclass(frozen=True)
class Recording:
    meta: Meta
    data: pd.DataFrame
    path: Path | None = None

    @property
    def rate_hz(self) -> float:
        return float(1 / np.median(np.diff(self.data[columns.TIME])))


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """The given files, and the recordings in and below the given folders."""
    found: list[Path] = []
    for path in paths:
        found += sorted([*path.rglob("*.csv"), *path.rglob("*.csv.gz")]) if path.is_dir() else [path]
    if not found:
        raise InputError("No .csv or .csv.gz recordings found.")
    return found


def read_chunks(path: Path, wanted: Sequence[str] | None = None) -> tuple[Meta, Iterator[pd.DataFrame]]:
    """Stream a recording. Only `time_s` and those of `wanted` that exist are parsed."""
    keys = {}
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as lines:
        for line in lines:
            if not line.startswith("#"):
                break
            key, _, value = line[1:].partition(":")
            keys[key.strip()] = value.strip()
    known = {f.name: keys[f.name] for f in fields(Meta) if f.name in keys}
    meta = Meta(**{k: float(v) if k in ("mass_kg", "height_m") else v for k, v in known.items()})  # type: ignore[arg-type]
    use = None if wanted is None else {columns.TIME, *wanted}.__contains__
    return meta, pd.read_csv(path, skiprows=len(keys), usecols=use, chunksize=8192)


def read_recording(path: Path) -> Recording:
    meta, chunks = read_chunks(path)
    return Recording(meta, pd.concat(chunks, ignore_index=True), path)


def write_recording(recording: Recording, path: Path) -> None:
    with atomic_path(path) as partial, (gzip.open if path.suffix == ".gz" else open)(partial, "wt") as out:
        out.writelines(f"# {k}: {v}\n" for k, v in asdict(recording.meta).items() if v is not None)
        recording.data.round(6).to_csv(out, index=False)


def as_right_leg(recording: Recording) -> Recording:
    """Mirror a left leg's IMUs in the sagittal plane. References are named by anatomy and stay."""
    if recording.meta.side != "left":
        return recording
    data = recording.data.copy()
    for place in columns.PLACES:
        flipped = [
            columns.acc_columns(place)[2],
            *columns.gyr_columns(place)[:2],
            columns.mag_columns(place)[2],
        ]
        present = [name for name in flipped if name in data]
        data[present] = -data[present]
    return replace(recording, meta=replace(recording.meta, side="right"), data=data)
