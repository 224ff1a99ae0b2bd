"""`make lock`: pin the newest versions that the ranges in pyproject.toml allow. It installs none of them."""

import json
import platform
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

FOLDER = Path(__file__).parent
HEADER = "# Written by `make lock` from the ranges in pyproject.toml.\n"


def ranges() -> dict[str, list[str]]:
    """What each file pins, for all platforms at once: a pin of something that is not needed does nothing."""
    settings = tomllib.loads((FOLDER.parent / "pyproject.toml").read_text(encoding="utf-8"))
    project = settings["project"]
    groups = settings["dependency-groups"] | project["optional-dependencies"]
    files = {"main": settings["build-system"]["requires"], "tflite-runtime": groups.pop("tflite-runtime")}
    for requirements in (project["dependencies"], *groups.values()):
        for requirement in requirements:
            wanted, _, marker = requirement.partition(";")
            if not wanted.startswith("jointwear["):
                # A 32-bit Pi runs on tflite-runtime, and so on its numpy.
                files["tflite-runtime" if "== 'armv7l'" in marker else "main"].append(wanted)
    return files


def resolve(pip: Path, requirements: list[str]) -> list[str]:
    options = ("--dry-run", "--ignore-installed", "--quiet", "--report", "-")
    report = json.loads(subprocess.check_output([pip, "install", *options, *requirements]))
    versions = {
        # Without a local tag such as +cpu, the pin admits every build of that version.
        re.sub(r"[-_.]+", "-", package["name"]).lower(): package["version"].partition("+")[0]
        for package in (item["metadata"] for item in report["install"])
    }
    return [f"{name}=={version}\n" for name, version in sorted(versions.items())]


def main() -> None:
    # Only there do all the packages exist; and pins for a newer Python might not install on the oldest.
    if (sys.platform, platform.machine(), sys.version_info[:2]) != ("linux", "x86_64", (3, 11)):
        sys.exit("error: locking needs Python 3.11 on Linux x86-64, as in: make lock PYTHON=python3.11")
    with tempfile.TemporaryDirectory() as scratch:
        # A recent pip fetches only the wheels' metadata, where the index offers it.
        venv.create(scratch, with_pip=True, upgrade_deps=True)
        pins = {name: resolve(Path(scratch, "bin", "pip"), wanted) for name, wanted in ranges().items()}
    for name, lines in pins.items():
        (FOLDER / f"{name}.txt").write_text(HEADER + "".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
