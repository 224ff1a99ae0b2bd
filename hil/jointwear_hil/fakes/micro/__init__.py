"""Fakes that MicroPython runs, built as firmware is. This file alone is CPython's."""

from pathlib import Path

from jointwear_hil.link.build import compile_module


def micro_modules() -> dict[str, bytes]:
    """The files that let a script on MicroPython's unix port import this package's modules."""
    return {
        f"{__name__.replace('.', '/')}/{path.stem}.mpy": compile_module(path.read_text(), path, "x64")
        for path in Path(__file__).parent.glob("[!_]*.py")
    }
