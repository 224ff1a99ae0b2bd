"""The standalone job on the emulated Pico: fake chips on its I2C, the model, the log on its flash.

Run from the repository, with JOINTWEAR_UF2 set: python -m benchmarks.wear [--bundle B]
"""

import argparse
import json
import sys
from pathlib import Path

from jointwear.models import load_bundle
from jointwear.simulate import simulate_walk
from jointwear.wearer import wearer_of

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.pico import run_on_pico
from support.rig import PicoWires, calibration_for, example

SCRIPT = """
import gc, json, time
from jointwear_firmware import boot, wear
from jointwear_firmware.compat import ticks_diff, ticks_us

def live(server, seconds):
    until_ms = time.ticks_add(time.ticks_ms(), 1000 * seconds)
    busy_us = 0
    while ticks_diff(until_ms, time.ticks_ms()) > 0:
        started_us = ticks_us()
        wait_ms = server.job.step()
        busy_us += ticks_diff(ticks_us(), started_us)
        time.sleep_ms(wait_ms)
    return busy_us

def main():
    server = boot.Server(boot.Console(), "data", boot.load_engine, wear.start)
    server.boot()
    assert server.job, server.store.read("fault")
    live(server, 2)
    samples = server.job.status()["samples"]
    gc.collect()
    heap_bytes = gc.mem_alloc()
    busy_us = live(server, 10)
    allocated_bytes = gc.mem_alloc() - heap_bytes
    status = server.job.status()
    status["busy_us_a_sample"] = busy_us // (status["samples"] - samples)
    server.pause()
    print(json.dumps(dict(status, heap_bytes=heap_bytes, allocated_bytes=allocated_bytes)))

main()
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", type=Path)
    parser.add_argument("--wiring", default="knee-sleeve", help="the name of a file in examples/")
    options = parser.parse_args()
    model, wiring = load_bundle(options.bundle).for_microcontroller(), example(options.wiring)
    walk = simulate_walk(0, duration_s=30)
    settings = {
        "slots": {"version": 1, "active": {"slot": 0, "name": "model", "digest": model[-32:].hex()}},
        "wearer": wearer_of(walk.meta),
        "wiring": wiring,
    }
    if wiring["insole"]:
        settings["insole"] = calibration_for(wiring)
    files = {f"data/{name}.json": json.dumps(value).encode() for name, value in settings.items()}
    seen = run_on_pico(SCRIPT, files | {"data/slot0.jwb": model}, 3600, PicoWires(wiring, walk))
    print(json.dumps(seen, indent=1, sort_keys=True))


if __name__ == "__main__":
    main()
