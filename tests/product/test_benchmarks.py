"""Tests and benchmarks share code only through the product. A test may run a benchmark as a command."""

import ast

import pytest

from support.places import ROOT

FORBIDDEN = {"tests": {"benchmarks"}, "benchmarks": {"tests", "support", "conftest", "pytest"}}
# The ways of loading code that no import statement shows.
LOADERS = {"runpy", "sys.path", "site.addsitedir", "syspath_prepend", "spec_from_file_location"}
IMPORTERS = {"import_module", "__import__"}


def names_used(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(aliases):
                yield from (alias.name.partition(".")[0] for alias in aliases)
            case ast.ImportFrom(str(module), aliases):
                yield module.partition(".")[0]
                yield from (name for alias in aliases for name in (alias.name, f"{module}.{alias.name}"))
            case ast.Attribute(value, name) if LOADERS & {name, ast.unparse(node)}:
                yield from (name, f"{ast.unparse(value)}.{name}")
            case ast.Call(function, [name, *_]) if ast.unparse(function).rpartition(".")[2] in IMPORTERS:
                yield ast.unparse(name).removeprefix("f").strip("'").partition(".")[0]


def offences(source, folder):
    return set(names_used(source)) & (FORBIDDEN[folder] | LOADERS)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_neither_imports_the_other(folder):
    found = {path: offences(path.read_text(), folder) for path in (ROOT / folder).rglob("*.py")}
    assert found and not {str(path.relative_to(ROOT)): names for path, names in found.items() if names}


@pytest.mark.parametrize(
    "source",
    [
        "def late():\n from benchmarks.day import main",
        "import benchmarks.day",
        "importlib.import_module(f'benchmarks.motion.{name}')",
        "sys.path.append('.')",
        "from sys import path",
        "monkeypatch.syspath_prepend(ROOT)",
        "from runpy import run_path",
    ],
)
def test_each_way_round_is_noticed(source):
    assert offences(source, "tests")
