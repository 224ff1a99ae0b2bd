"""Replay a long run of samples on one engine, compare every integer with the host's, and watch the heap.

Run from the repository: python -m benchmarks.soak DATA [--samples 1000000] [--target unix] [--bundle B]
DATA holds recordings/grouvel. Its walks are joined end to end, with seeded extreme input between rounds.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from jointwear.console import progress
from jointwear.estimation.kinds import adapter_for
from jointwear.estimation.samples import device_input
from jointwear.models import load_bundle
from jointwear.recordings.recording import find_recordings, read_recording
from jointwear_edge.runtime.loader import load_engine, run_engine
from jointwear_hil.compare import compare
from jointwear_hil.fakes.samples import extreme_samples
from jointwear_hil.targets.connection import connect

WEARER = {"version": 1, "side": "left", "axes": "segment", "mass_kg": 71.3, "height_m": 1.8}
EXTREME_SAMPLES = 5000
# The last request and reply are on the heap too, and differ a little in size.
FLAT_BYTES = 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--samples", type=int, default=1_000_000)
    parser.add_argument("--target", choices=("unix", "pico"), default="unix")
    parser.add_argument("--bundle", type=Path)
    options = parser.parse_args()
    bundle = load_bundle(options.bundle)
    paths = find_recordings([options.data / "recordings" / "grouvel"])
    walks = np.vstack([device_input(read_recording(path), bundle)[1] for path in paths])
    seeds = range(options.samples // len(walks) + 1)
    parts = [part for seed in seeds for part in (walks, extreme_samples(EXTREME_SAMPLES, seed))]
    samples = np.vstack(parts)[: options.samples]

    with connect(target=options.target, progress=progress) as device:
        device.flash(bundle)
        replay = device.replay(samples, WEARER)
    if replay.interruption:
        sys.exit(replay.interruption)
    expected = run_engine(load_engine(bundle.container(), WEARER), samples)
    count, first = compare(replay.results, expected, adapter_for(bundle).result_names())
    heap = replay.heap_bytes
    print(f"{len(samples):,} samples, {expected.size:,} integers, {count} mismatches. {first or ''}")
    print(f"Heap at {len(heap)} points: from {min(heap):,} to {max(heap):,} bytes")
    sys.exit(1 if count or max(heap) - min(heap) > FLAT_BYTES else 0)


if __name__ == "__main__":
    main()
