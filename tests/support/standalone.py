"""The whole standalone device on the emulated Pico, with fake chips on its I2C buses and analogue inputs."""

import json
from dataclasses import replace

from jointwear.estimation.calibration import calibrated_wearer
from jointwear.estimation.wearer import read_wearer
from jointwear.simulate import simulate_walk
from jointwear_firmware.boot import FOLDER
from support.pico import run_on_pico
from support.rig import EXAMPLES, calibration_for

# The server's own loop and port, but with the waiting taken out of each turn so that the rest is timed.
SCRIPT = """
import gc, json, time
from array import array
from jointwear_firmware import boot
from jointwear_firmware.engines.loader import load_engine
from jointwear_firmware.frame import STATUS
from jointwear_firmware.link.server import Server

class Port(boot.Console):
    wait_ms = 0
    look = boot.Console.read

    def read(self, timeout_ms):
        self.wait_ms = timeout_ms
        return self.look(0)

def run(server, port, times_us):
    job = server.job
    done = busy_us = status = 0
    while done < len(times_us):
        before = job._samples
        started_us = time.ticks_us()
        server.turn()
        busy_us += time.ticks_diff(time.ticks_us(), started_us)
        if server.job is not job:
            raise RuntimeError(server.store.read("fault"))
        count = min((job._samples - before) % job._rate_hz, len(times_us) - done)
        for _ in range(count):
            times_us[done] = busy_us // count
            done += 1
        if count:
            busy_us = 0
            status |= job.engine.frame[STATUS]
        time.sleep_ms(port.wait_ms)
    return status

def main():
    plan = json.load(open("plan.json"))
    port = Port()
    server = Server(port, boot.FOLDER, load_engine, boot.start_job, 8192)
    server.boot()
    if not server.job:
        raise RuntimeError(server.store.read("fault"))
    run(server, port, array("i", range(plan["warm_up"])))
    gc.collect()
    heap_bytes = gc.mem_alloc()
    times_us = array("i", range(plan["samples"]))
    gc.disable()
    before = gc.mem_alloc()
    status = run(server, port, times_us)
    allocated = gc.mem_alloc() - before
    gc.enable()
    print(json.dumps([heap_bytes, allocated, status, server.job.status(), list(times_us)]))

main()
"""


def calibrated_example_wearer(bundle):
    """Settings that load all there is: feedback, and a mounting that has been learnt and is watched."""
    opening = simulate_walk(0, stand_s=5, duration_s=30)
    meta = replace(opening.meta, axes="sensor")
    learnt = calibrated_wearer(meta, lambda: [opening.data], bundle.spec, None)
    return read_wearer(EXAMPLES / "wearer.toml") | {"calibration": learnt["calibration"]}


def device_files(bundle, wearer, wiring):
    """A flashed device's own files, by their path on the board."""
    content = bundle.for_microcontroller()
    model = {"slot": 0, "name": "model", "digest": content[-32:].hex()}
    settings = {"slots": {"version": 1, "active": model}, "wearer": wearer, "wiring": wiring}
    if wiring["insole"]:
        settings["insole"] = calibration_for(wiring)
    files = {f"{FOLDER}/{name}.json": json.dumps(value).encode() for name, value in settings.items()}
    return files | {f"{FOLDER}/slot0.jwb": content}


def run_standalone(bundle, wearer, wires, warm_up, samples):
    """Time each of `samples` that follow `warm_up` others. `status` has every bit that they showed."""
    files = device_files(bundle, wearer, wires.wiring)
    files["plan.json"] = json.dumps({"warm_up": warm_up, "samples": samples}).encode()
    answer = run_on_pico(SCRIPT, files, timeout_s=3600, peripherals=wires)
    return dict(zip(("heap_bytes", "allocated_bytes", "status", "job", "times_us"), answer, strict=True))
