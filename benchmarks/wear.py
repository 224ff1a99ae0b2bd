"""What saving the log costs the standalone job, on the emulated Pico with fake chips on its I2C.

Run from the repository, with JOINTWEAR_UF2 set: python -m benchmarks.wear
"""

import sys
from pathlib import Path
from statistics import mean

from jointwear.estimation.wearer import wearer_of
from jointwear.models import load_bundle
from jointwear.simulate import simulate_walk

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.rig import PicoWires, knee_sleeve
from support.standalone import run_standalone

SAMPLES = 900  # one save


def main() -> None:
    walk = simulate_walk(0)
    seen = run_standalone(load_bundle(), wearer_of(walk.meta), PicoWires(knee_sleeve(), walk), 100, SAMPLES)
    job = seen["job"]
    print(
        f"{SAMPLES} samples and {job['strides']} strides: {mean(seen['times_us']):,.0f} us a sample, "
        f"{seen['heap_bytes']:,} bytes of heap, {seen['allocated_bytes']} bytes allocated\n"
        f"longest write to the log: {job['write_us_max']:,} us; gaps in the samples: {job['sensor_gaps']}"
    )


if __name__ == "__main__":
    main()
