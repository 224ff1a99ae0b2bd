"""The content of a Pico's flash chip: MicroPython at the start, its LittleFS at the end."""

import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from jointwear_firmware.errors import DeviceError

FLASH_BYTES = 2 * 1024 * 1024
ERASED = b"\xff" * FLASH_BYTES
_FLASH_ADDRESS = 0x10000000
_FILES_AT = FLASH_BYTES - 1408 * 1024
_SECTOR_BYTES = 4096
_UF2_BLOCK = struct.Struct("<8sIIIIII476s4x")
_UF2_MAGIC = b"UF2\nWQ]\x9e"
_RP2040_FAMILY = 0xE48BFF56


def with_program(flash: bytes, uf2: Path) -> bytes:
    """`flash` after a `.uf2` file is copied to the board, which keeps its files."""
    content, result = uf2.read_bytes(), bytearray(flash)
    unfit = DeviceError(f"{uf2}: not a whole .uf2 image for the Pico. Use MicroPython's RPI_PICO build.")
    if not content or len(content) % _UF2_BLOCK.size:
        raise unfit
    for magic, _, address, size, _, blocks, family, data in _UF2_BLOCK.iter_unpack(content):
        at = address - _FLASH_ADDRESS
        is_whole = blocks * _UF2_BLOCK.size == len(content)
        if magic != _UF2_MAGIC or family != _RP2040_FAMILY or not is_whole or not 0 <= at <= _FILES_AT - size:
            raise unfit
        result[at : at + size] = data[:size]
    return bytes(result)


def _mount(flash: bytes) -> Any:
    """The file system, formatted if there is none, as MicroPython does."""
    from littlefs import LittleFS, UserContext

    context = UserContext(buffer=bytearray(flash[_FILES_AT:]))
    blocks = (FLASH_BYTES - _FILES_AT) // _SECTOR_BYTES
    return LittleFS(context, block_size=_SECTOR_BYTES, block_count=blocks, prog_size=256, read_size=32)


def with_files(flash: bytes, files: Mapping[str, bytes]) -> bytes:
    """`flash` with these files added, by their path on the board."""
    system = _mount(flash)
    for name, content in files.items():
        if "/" in name:
            system.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
        with system.open(name, "wb") as file:
            file.write(content)
    return flash[:_FILES_AT] + bytes(system.context.buffer)
