"""Time, heap and allocation of the whole standalone device on the emulated Pico, with fake chips on its I2C.

Everything is loaded: server, drivers, mounting calibration, model, feedback and log. The wearer is simulated.
Run from the repository, with JOINTWEAR_UF2 set: python -m benchmarks.standalone [WIRING.toml ...]
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jointwear.estimation.calibration import calibrated_wearer
from jointwear.estimation.wearer import read_wearer
from jointwear.models import load_bundle
from jointwear.simulate import simulate_walk
from jointwear_edge.bundle import Bundle
from jointwear_edge.settings.wiring import read_wiring
from jointwear_hil.fakes.boards import PicoWires
from jointwear_hil.fakes.settings import Settings, device_files
from jointwear_hil.targets.scripts import run_on_pico

EXAMPLES = Path(__file__).parents[1] / "examples"
WIRINGS = [path for pattern in ("knee-*.toml", "insole-*.toml") for path in sorted(EXAMPLES.glob(pattern))]

# The server's own loop and port, but with the waiting taken out of each turn so that the rest is timed.
SCRIPT = """
import gc, json, time
from array import array
from jointwear_firmware import boot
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
    server = Server(port, boot.FOLDER, boot.load_engine, boot.start_job, 8192)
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


def calibrated_example_wearer(bundle: Bundle) -> Settings:
    """Settings that load all there is: feedback, and a mounting that has been learnt and is watched."""
    opening = simulate_walk(0, stand_s=5, duration_s=30)
    meta = replace(opening.meta, axes="sensor")
    learnt = calibrated_wearer(meta, lambda: [opening.data], bundle.spec, None)
    return read_wearer(EXAMPLES / "wearer.toml") | {"calibration": learnt["calibration"]}


def run_standalone(
    bundle: Bundle, wearer: Settings, wires: PicoWires, warm_up: int, samples: int
) -> dict[str, Any]:
    """Time each of `samples` that follow `warm_up` others. `status` has every bit that they showed."""
    files = device_files(bundle, wearer, wires.wiring)
    files["plan.json"] = json.dumps({"warm_up": warm_up, "samples": samples}).encode()
    answer = run_on_pico(SCRIPT, files, timeout_s=3600, peripherals=wires)
    return dict(zip(("heap_bytes", "allocated_bytes", "status", "job", "times_us"), answer, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wirings", nargs="*", type=Path, default=WIRINGS)
    parser.add_argument("--bundle", type=Path)
    parser.add_argument("--seconds", type=float, default=3, help="10 or more takes in a write to the log")
    parser.add_argument("--warm-up-s", type=float, default=0.5)
    parser.add_argument("--json", action="store_true", help="all that was seen, a line for each wiring")
    options = parser.parse_args()
    bundle = load_bundle(options.bundle)
    rate_hz = bundle.stream_spec().rate_hz
    wearer = calibrated_example_wearer(bundle)

    if not options.json:
        print("| Wiring | Mean, ms | 99th percentile | Longest | Heap, bytes | Allocated, bytes | Faults |")
        print("|---|---|---|---|---|---|---|")
    for path in options.wirings:
        wires = PicoWires(read_wiring(path), simulate_walk(0, duration_s=options.seconds + 10).data)
        run = run_standalone(
            bundle, wearer, wires, round(options.warm_up_s * rate_hz), round(options.seconds * rate_hz)
        )
        if options.json:
            print(json.dumps(run))
            continue
        times_ms = np.array(run["times_us"]) / 1000
        faults = sum(count for name, count in run["job"].items() if name.endswith(("_faults", "_gaps")))
        print(
            f"| {path.stem} | {times_ms.mean():.2f} | {np.percentile(times_ms, 99):.2f} "
            f"| {times_ms.max():.2f} | {run['heap_bytes']:,} | {run['allocated_bytes']} | {faults} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
