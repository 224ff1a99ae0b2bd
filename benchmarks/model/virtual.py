"""The virtual recordings that the shipped model learns from, rebuilt from the studies' own files.

python -m benchmarks.model.virtual $JOINTWEAR_DATA/lab OUT
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from jointwear.console import messages
from jointwear.importers.lab.importer import Imported, import_lab
from jointwear_firmware.errors import InputError

# A person's code, static trial, moving trials, and mass and height where the C3D files lack them.
_Person = tuple[str, Path, list[Path], float | None, float | None]


def build_training_sets(lab: Path, out: Path) -> list[Imported]:
    """Fill out/schreiber and out/fukuchi from lab/schreiber2019 and lab/fukuchi2017."""
    studies = {"schreiber": _schreiber(lab / "schreiber2019"), "fukuchi": _fukuchi(lab / "fukuchi2017")}
    people = [(study, *person) for study, found in studies.items() for person in found]
    results = []
    for study, code, static, trials, mass_kg, height_m in people:
        results += import_lab(
            trials, out / study, static=static, mass_kg=mass_kg, height_m=height_m, subject=f"{study}-{code}"
        )
    return results


def _statics(folder: Path, ending: str) -> list[tuple[str, Path]]:
    statics = sorted(folder.glob(f"*{ending}"))
    if not statics:
        raise InputError(
            f"{folder}: has no static trials (*{ending}). Name the folder that holds the studies."
        )
    return [(path.name.removesuffix(ending), path) for path in statics]


def _schreiber(folder: Path) -> Iterator[_Person]:
    for code, static in _statics(folder, "_ST.c3d"):
        yield code, static, sorted(folder.glob(f"{code}_C*.c3d")), None, None


def _fukuchi(folder: Path) -> Iterator[_Person]:
    statics = _statics(folder, "static.c3d")
    sizes = pd.read_csv(folder / "participantInfo.csv", usecols=["Subject", "Mass", "Height"])
    for code, static in statics:
        size = sizes[sizes["Subject"] == int(code.removeprefix("RBDS"))].iloc[0]
        yield code, static, sorted(folder.glob(f"{code}run*.c3d")), float(size["Mass"]), size["Height"] / 100


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lab", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    for imported in build_training_sets(arguments.lab, arguments.out):
        messages.print(str(imported))
