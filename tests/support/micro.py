"""Running firmware on a real MicroPython process."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from jointwear_hil.link.build import SOURCE, build_runtime, compile_module


class MicroPython:
    def __init__(self, folder):
        if find_spec("micropython_unix") is None:
            pytest.skip("no MicroPython for this platform (the 'emulate' extra)")
        self.folder = folder
        for name, content in build_runtime("x64").items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)

    def run(self, script, files=None, timeout_s=120):
        """Build `script` as firmware is built, run it beside `files`, and parse its last line as JSON."""
        for name, content in (files or {}).items():
            (self.folder / name).write_bytes(content)
        (self.folder / "script.mpy").write_bytes(compile_module(script, SOURCE / "script.py", "x64"))
        command = [Path(sys.executable).with_name("micropython"), "-X", "heapsize=64M", "-c", "import script"]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=timeout_s)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout.splitlines()[-1])
