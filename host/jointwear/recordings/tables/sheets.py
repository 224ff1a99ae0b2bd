"""The sheets of an xlsx workbook, as comma-separated text."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from jointwear_edge.settings.text import BLOCK_CHARS
from jointwear_firmware.errors import InputError

MAX_UNPACKED_BYTES = 2 * 10**9
_MAX_ROWS = 1 << 20  # Excel's own limit


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    try:
        with path.open("rb") as file:
            if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over {MAX_UNPACKED_BYTES // 10**9} GB. Save it as CSV.")
            with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                yield book
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: is not an xlsx workbook, or is damaged. Unpack it if it is a zip, or save it as CSV."
        ) from None


def sheet_names(path: Path) -> list[str]:
    with _workbook(path) as book:
        return [sheet.title for sheet in book.worksheets]


def sheet_blocks(
    path: Path, name: str, advance: Callable[[float], None] | None = None
) -> Generator[str, None, None]:
    """One line for each row of a sheet, in blocks."""
    with _workbook(path) as book:
        sheet = book[name]
        stated_rows = sheet.max_row or _MAX_ROWS
        sheet.reset_dimensions()  # some writers state a size that would cut the data short
        block = io.StringIO()
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _MAX_ROWS:
                raise InputError(f"{path}: sheet '{name}' has more rows than a workbook can. Save it as CSV.")
            cells = [" ".join(cell.splitlines()) if isinstance(cell, str) else cell for cell in row]
            csv.writer(block, lineterminator="\n").writerow(cells)
            if block.tell() > BLOCK_CHARS:
                if advance:
                    advance(block.getvalue().count("\n") / stated_rows)
                yield block.getvalue()
                block = io.StringIO()
        yield block.getvalue()
