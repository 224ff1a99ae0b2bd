"""Cut the power at every write and erase of model updates, and count what boots.

The firmware runs on MicroPython's unix port, on real LittleFS; the flash chip is simulated.
Run from the repository: python -m benchmarks.updates [--bundle B]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from jointwear.models import load_bundle
from jointwear_edge.bundle import Bundle
from jointwear_hil.fakes.micro import micro_modules
from jointwear_hil.targets.scripts import MicroPython

# What is done first, what is then cut, and the models that may boot after a cut.
SCENARIOS = {
    "first model": ([], "new", {"none", "new"}),
    "into the empty slot": (["old"], "new", {"old", "new"}),
    "over the previous model": (["older", "old"], "new", {"old", "new"}),
    "a model that fails its trial": (["older", "old"], "broken", {"old"}),
    "rollback": (["older", "old"], "rollback", {"old", "older"}),
}


def cut_updates(micropython: MicroPython, bundle: Bundle, scenario: str) -> dict[str, Any]:
    # A label shifts the bundle's bytes, so that no two share a block.
    sections = {name: {"label": name.encode() * 100} | bundle.sections for name in ("older", "old", "new")}
    sections["broken"] = bundle.sections | {"vectors": bundle.sections["vectors"][::-1]}
    files = {f"{name}.jwb": Bundle(each).for_microcontroller() for name, each in sections.items()}
    files["scenario.json"] = json.dumps(SCENARIOS[scenario][:2]).encode()
    return micropython.run(Path(__file__).with_name("board.py").read_text(), files | micro_modules(), 3600)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", type=Path)
    parser.add_argument("--scenario", choices=SCENARIOS, help="this one alone")
    parser.add_argument("--json", action="store_true", help="a line for each scenario")
    options = parser.parse_args()
    bundle = load_bundle(options.bundle)
    total = wrong = 0
    if not options.json:
        print(
            "| Update | Writes and erases | Cuts | With a second cut | What booted |\n|---|---|---|---|---|"
        )
    with tempfile.TemporaryDirectory() as folder:
        micropython = MicroPython(Path(folder))
        for name in [options.scenario] if options.scenario else SCENARIOS:
            found = cut_updates(micropython, bundle, name)
            cuts = sum(found["booted"].values())
            total += cuts
            wrong += sum(count for model, count in found["booted"].items() if model not in SCENARIOS[name][2])
            booted = ", ".join(f"{model} {count}" for model, count in sorted(found["booted"].items()))
            row = f"| {name} | {found['operations']} | {cuts} | {found['second_cuts']} | {booted} |"
            print(json.dumps(found) if options.json else row, flush=True)
    if not options.json:
        print(f"{total} cuts; {wrong} booted a wrong model")
    sys.exit(1 if wrong else 0)


if __name__ == "__main__":
    main()
