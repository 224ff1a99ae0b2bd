"""CSV files in which text stays text when a spreadsheet opens them."""

from pathlib import Path
from typing import Any

import pandas as pd

from jointwear_edge.files import atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@")


def text_cell(value: Any) -> Any:
    """Put an apostrophe before text that would run as a formula. Anything but text passes."""
    if not isinstance(value, str):
        return value
    return f"'{value}" if value.lstrip("' \t\r\n").startswith(_FORMULA_STARTS) else value


def plain_text(cell: str) -> str:
    """The inverse of `text_cell`."""
    return cell[1:] if cell.startswith("'") and text_cell(cell[1:]) == cell else cell


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Atomically, without the index. The byte-order mark is how Excel knows UTF-8."""
    safe = table.rename(columns=text_cell)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = safe[name].map(text_cell)
    with atomic_path(path) as partial:
        safe.to_csv(partial, index=False, encoding="utf-8-sig", lineterminator="\r\n")
