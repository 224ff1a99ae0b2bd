"""Which package may import which."""

import ast

import pytest

from support.places import ROOT

FIRMWARE, EDGE, EXPORT, HIL, HOST = (
    f"jointwear{end}" for end in ("_firmware", "_edge", "_export", "_hil", "")
)
TRAINING = {"torch", "tensorflow", "keras"}
FORBIDDEN = {
    "firmware_py": {EDGE, EXPORT, HIL, HOST, "numpy", "scipy", "pandas", *TRAINING},
    "edge": {EXPORT, HIL, HOST, "scipy", "pandas", "typer", *TRAINING},
    "model_export": {HIL, HOST, "torch"},
    "hil": {EXPORT, HOST, *TRAINING},
}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_import_directions(folder):
    imports = {
        (path, package) for path in (ROOT / folder).rglob("*.py") for package in imported_packages(path)
    }
    assert imports
    assert not {(path.name, package) for path, package in imports if package in FORBIDDEN[folder]}
