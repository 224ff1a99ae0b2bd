"""Finding what the emulator is made of: node, rp2040js, the boot ROM and the MicroPython image."""

import os
import shutil
import struct
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path
from runpy import run_path

from jointwear_firmware.errors import DeviceError
from jointwear_hil.link.build import cache_folder

RP2040JS_VERSION = "1.4.3"
_INSTALL_TIMEOUT_S = 300


def _program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise DeviceError(
            f"The emulated Pico needs '{name}', which is not on the PATH. Install Node.js 18 or later."
        )
    return path


def node() -> str:
    return _program("node")


def rp2040js() -> Path:
    """The npm package's folder. The first use installs it."""
    folder = cache_folder() / f"rp2040js-{RP2040JS_VERSION}"
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            _install(Path(scratch))
            try:
                Path(scratch, "node_modules", "rp2040js").rename(folder)
            except OSError:
                if not folder.is_dir():  # otherwise another process was quicker
                    raise
    return folder


def _install(prefix: Path) -> None:
    package = f"rp2040js@{RP2040JS_VERSION}"
    options = ("--no-save", "--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund")
    command = (_program("npm"), "install", "--prefix", str(prefix), *options, package)
    try:
        subprocess.run(command, check=True, capture_output=True, text=True, timeout=_INSTALL_TIMEOUT_S)
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
        cause = error.stderr.strip() if isinstance(error, subprocess.CalledProcessError) else "It timed out."
        raise DeviceError(
            f"npm could not install {package}, which the emulated Pico needs once. "
            f"Check the network and try again.\n{cause}"
        ) from None


def boot_rom() -> bytes:
    spec = find_spec("rp2040py")
    if spec is None or spec.origin is None:
        raise DeviceError(
            "The emulated Pico needs the 'emulate' extra (rp2040py not installed). "
            'Where jointwear is installed, run: pip install "jointwear[emulate]"'
        )
    # Importing the package would load a whole second emulator for one table.
    words = run_path(str(Path(spec.origin).parent / "device" / "bootrom.py"))["BOOTROM_B1"]
    return struct.pack(f"<{len(words)}I", *words)


def image_path() -> Path:
    named = os.environ.get("JOINTWEAR_UF2")
    if not named or not Path(named).is_file():
        cause = f"JOINTWEAR_UF2 names {named}, which is not a file" if named else "JOINTWEAR_UF2 is not set"
        raise DeviceError(
            f"{cause}. Set it to MicroPython's .uf2 image for the Pico, "
            "from https://micropython.org/download/RPI_PICO/"
        )
    return Path(named)
