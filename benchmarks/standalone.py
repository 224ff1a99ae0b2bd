"""Time, heap and allocation of the whole standalone device on the emulated Pico, with fake chips on its I2C.

Everything is loaded: server, drivers, mounting calibration, model, feedback and log. The wearer is simulated.
Run from the repository, with JOINTWEAR_UF2 set: python -m benchmarks.standalone [WIRING.toml ...]
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from jointwear.models import load_bundle
from jointwear.simulate import simulate_walk
from jointwear_edge.settings.wiring import read_wiring

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.rig import EXAMPLES, PicoWires
from support.standalone import calibrated_example_wearer, run_standalone

WIRINGS = [path for pattern in ("knee-*.toml", "insole-*.toml") for path in sorted(EXAMPLES.glob(pattern))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wirings", nargs="*", type=Path, default=WIRINGS)
    parser.add_argument("--bundle", type=Path)
    parser.add_argument("--seconds", type=float, default=3, help="10 or more takes in a write to the log")
    options = parser.parse_args()
    bundle = load_bundle(options.bundle)
    rate_hz = round(bundle.spec["rate_hz"])
    wearer = calibrated_example_wearer(bundle)

    print("| Wiring | Mean, ms | 99th percentile | Longest | Heap, bytes | Allocated, bytes | Faults |")
    print("|---|---|---|---|---|---|---|")
    for path in options.wirings:
        wires = PicoWires(read_wiring(path), simulate_walk(0, duration_s=options.seconds + 10))
        run = run_standalone(bundle, wearer, wires, rate_hz // 2, round(options.seconds * rate_hz))
        times_ms = np.array(run["times_us"]) / 1000
        faults = sum(count for name, count in run["job"].items() if name.endswith(("_faults", "_gaps")))
        print(
            f"| {path.stem} | {times_ms.mean():.2f} | {np.percentile(times_ms, 99):.2f} "
            f"| {times_ms.max():.2f} | {run['heap_bytes']:,} | {run['allocated_bytes']} | {faults} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
