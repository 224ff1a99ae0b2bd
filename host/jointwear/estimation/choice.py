"""Which of the shipped bundles suits a recording, where the user names none."""

from collections.abc import Iterable
from pathlib import Path

from jointwear.console import quietly
from jointwear.models import DEFAULT_PATH, INSOLE_PATH
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, read_chunks
from jointwear_firmware.errors import InputError

_THIGH = columns.imu_columns("thigh")
_TELLING = [*_THIGH, columns.INSOLE]


def _is_of_an_insole_device(recording: Recording | Path) -> bool:
    if isinstance(recording, Path):
        try:
            with quietly():  # the main pass gives the same warnings and errors
                meta, chunks = read_chunks(recording, _TELLING)
                recording = Recording(meta, next(chunks))
        except InputError:
            return False
    data = recording.data
    has_thigh = data.columns.isin(_THIGH).any()
    return columns.INSOLE in data and bool(recording.meta.mass_kg) and not has_thigh


def shipped_for(recordings: Iterable[Recording | Path]) -> Path:
    """The insole device's bundle if all have an insole, a mass and no thigh columns; else the default."""
    return INSOLE_PATH if all(map(_is_of_an_insole_device, recordings)) else DEFAULT_PATH
