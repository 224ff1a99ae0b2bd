"""Paths as the public functions take them, and the files in a folder."""

from collections.abc import Iterable, Iterator
from pathlib import Path

Paths = str | Path | Iterable[str | Path]


def as_paths(paths: Paths) -> list[Path]:
    """One path or several, as a list."""
    return [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]


def stem(path: Path) -> str:
    """A file's name without its ending, or its two endings if it is gzipped."""
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).stem


def files_below(folder: Path) -> Iterator[Path]:
    """In order, and without hidden files and folders."""
    for path in sorted(folder.rglob("*")):
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(folder).parts):
            yield path
