"""Catching damaged C3D files, in which ezc3d would read past the end or crash the process."""

import math
import struct
from pathlib import Path

from jointwear_firmware.errors import InputError

_BLOCK_BYTES = 512
_MOST_PARAMETER_BLOCKS = 255
_INTEL, _MIPS = 84, 86
_VALUE_TYPES = (-1, 1, 2, 4)  # text, and numbers by their size in bytes


def refuse_damaged(path: Path) -> None:
    with path.open("rb") as file:
        header = file.read(_BLOCK_BYTES).ljust(_BLOCK_BYTES, b"\0")
        file.seek(max(header[0] - 1, 0) * _BLOCK_BYTES)
        parameters = file.read(_MOST_PARAMETER_BLOCKS * _BLOCK_BYTES).ljust(_BLOCK_BYTES, b"\0")
    processor = parameters[3]
    order = ">" if processor == _MIPS else "<"
    points, analogs, first, last, _, scale, data_block = struct.unpack_from(f"{order}5HfH", header, 2)
    # A negative scale marks floats. Other processors' files are held to the smaller size only.
    value_bytes = 4 if processor == _INTEL and scale < 0 else 2
    needed = (data_block - 1) * _BLOCK_BYTES + (last - first + 1) * (4 * points + analogs) * value_bytes
    if path.stat().st_size < max(needed, 2 * _BLOCK_BYTES):
        raise InputError(f"{path}: the C3D file is cut short. Copy or export it again.")
    try:
        sound = _records_fit(parameters, order) and (not analogs or b"OFFSET" in parameters.upper())
    except struct.error:
        sound = False
    if not sound:
        raise InputError(f"{path}: the C3D file's parameters are damaged. Copy or export it again.")


def _records_fit(parameters: bytes, order: str) -> bool:
    """Whether each record of the chain ends before the next begins."""
    at = 4
    while at + 2 <= len(parameters):
        name_bytes, group = struct.unpack_from("bb", parameters, at)
        if not name_bytes:
            break
        link = at + 2 + abs(name_bytes)
        (step,) = struct.unpack_from(f"{order}H", parameters, link)
        if not step:
            break
        end = link + 2
        if group > 0:  # a parameter, not a group's own record
            value_type, rank = struct.unpack_from("bB", parameters, end)
            if value_type not in _VALUE_TYPES:
                return False
            end += 2 + rank + abs(value_type) * math.prod(struct.unpack_from(f"{rank}B", parameters, end + 2))
        at = link + step
        (description_bytes,) = struct.unpack_from("B", parameters, end)
        if end + 1 + description_bytes > at:
            return False
    return True
