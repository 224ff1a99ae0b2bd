"""Running firmware on the emulated Pico, where integers have 32 bits and `ticks_us` counts cycles."""

import json
import time

import serial

from jointwear_hil.link.build import SOURCE, build_runtime, compile_module
from jointwear_hil.targets.pico import EmulatedPico

CYCLES_PER_US = 125


def run_on_pico(script, files=None, timeout_s=600, peripherals=None):
    """Build `script` as firmware is built, run it beside `files`, and parse its last line as JSON.

    Tests that call this take the `uf2` fixture, which skips them where there is no image.
    """
    compiled = compile_module(script, SOURCE / "script.py", "armv6m")
    files = {**build_runtime("armv6m"), **(files or {}), "script.mpy": compiled}
    deadline = time.monotonic() + timeout_s
    with (
        EmulatedPico(files=files, peripherals=peripherals, skip_sleep=True) as pico,
        serial.Serial(pico.port, timeout=0.2) as port,
    ):
        port.write(b"\x01import script\x04")  # the raw REPL ends output and error with 0x04 each
        received = b""
        while received.count(b"\x04") < 2:
            pico.check()
            assert time.monotonic() < deadline, f"no end after {timeout_s} s: {received[-2000:]}"
            received += port.read(port.in_waiting or 1)
    output, error, _ = received.partition(b">OK")[2].decode().split("\x04")
    assert not error, output + error
    return json.loads(output.splitlines()[-1])
