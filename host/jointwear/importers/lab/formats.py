"""Telling gait-lab files apart by their content."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from jointwear.paths import files_below
from jointwear.recordings.tables.table import HEAD_LINES
from jointwear_edge.settings.text import read_lines
from jointwear_firmware.errors import InputError

C3D, TRC, STORAGE, MAT, NEXUS = "C3D", "OpenSim TRC", "OpenSim storage", "MATLAB", "Vicon Nexus CSV"
CAPTURES = (C3D, TRC, NEXUS)  # those with markers

_C3D_KEY = 0x50
_C3D_PROCESSORS = (b"T", b"U", b"V")
TRC_START = re.compile(r'[\s"]*pathfiletype', re.IGNORECASE)
HEADER_END = re.compile(r'[\s"]*endheader[\s",;]*$', re.IGNORECASE)
NEXUS_SECTION = re.compile(
    r'[\s"]*(trajectories|devices|events|joints|segments|model outputs)[\s",;|]*$', re.IGNORECASE
)
NEXUS_COLUMNS = re.compile(r'[ "]*frame[ "]*(?P<delimiter>[\t,;|])[ "]*sub\s?frame', re.IGNORECASE)
_NEXUS_EVENTS = re.compile(r"\W*subject\W+context\W+name", re.IGNORECASE)


def lab_format(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(512)
        if start.startswith(b"MATLAB "):
            return MAT
        # The first byte gives the block of the parameters, whose fourth byte names a processor.
        if len(start) > 2 and start[0] > 1 and start[1] == _C3D_KEY and b"\0" in start[2:24]:
            file.seek((start[0] - 1) * 512 + 3)
            if file.read(1) in (*_C3D_PROCESSORS, b""):
                return C3D
    try:
        lines = list(islice(read_lines(path), HEAD_LINES))
    except InputError:
        return None
    if any(TRC_START.match(line) for line in lines[:10]):
        return TRC
    if any(map(NEXUS_SECTION.match, lines[:10])) and any(
        NEXUS_COLUMNS.match(line) or _NEXUS_EVENTS.match(line) for line in lines[:20]
    ):
        return NEXUS
    return STORAGE if any(HEADER_END.match(line) for line in lines) else None


def lab_files_in(folder: Path) -> Iterator[Path]:
    return filter(lab_format, files_below(folder))


def is_lab_file(path: Path) -> bool:
    """Whether this is a C3D, Nexus, OpenSim or MATLAB file, or a folder with one in or below it."""
    return any(lab_files_in(path)) if path.is_dir() else lab_format(path) is not None
