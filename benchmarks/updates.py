"""Cut the power at every write and erase of model updates, and count what boots.

The firmware runs on MicroPython's unix port, on real LittleFS; the flash chip is simulated.
Run from the repository: python -m benchmarks.updates [--bundle B]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.support.micro import MicroPython
from tests.support.updates import SCENARIOS, cut_updates

from jointwear.models import load_bundle


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", type=Path)
    bundle = load_bundle(parser.parse_args().bundle)
    total = wrong = 0
    print("| Update | Writes and erases | Cuts | With a second cut | What booted |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        micropython = MicroPython(Path(folder))
        for name, (_, _, allowed) in SCENARIOS.items():
            found = cut_updates(micropython, bundle, [name], timeout_s=3600)[name]
            cuts = sum(found["booted"].values())
            total += cuts
            wrong += sum(count for model, count in found["booted"].items() if model not in allowed)
            booted = ", ".join(f"{model} {count}" for model, count in sorted(found["booted"].items()))
            print(
                f"| {name} | {found['operations']} | {cuts} | {found['second_cuts']} | {booted} |", flush=True
            )
    print(f"{total} cuts; {wrong} booted a wrong model")
    sys.exit(1 if wrong else 0)


if __name__ == "__main__":
    main()
