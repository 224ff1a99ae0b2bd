"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Sequence

_UNKNOWN = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
# One mark with three digits after it may be a decimal mark or may group thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d*)?")


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    return cell.strip()


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


def decimal_mark(cells: Sequence[str]) -> str:
    """The mark that these cells use, going by those that leave no doubt."""
    if "," not in "".join(cells):
        return "."
    clear = [cell for cell in cells if is_number(cell) and not _AMBIGUOUS.fullmatch(cell)]
    commas = sum(cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".") for cell in clear)
    points = sum(cell.count(".") == 1 and cell.rfind(".") > cell.rfind(",") for cell in clear)
    return "," if commas > points else "."


def parse_number(cell: str, decimal: str = ".") -> float:
    """The value of a cell in a file with that decimal mark; NaN for an unknown. A ValueError says why not."""
    text = _plain(cell)
    if text.lower() in _UNKNOWN:
        return math.nan
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        if ambiguous[1] != decimal:
            raise ValueError(
                f"is ambiguous, as '{ambiguous[1]}' may be a decimal mark or group thousands. "
                "Use one decimal mark throughout, and no grouping."
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    try:
        value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.inf
    except ValueError:
        value = math.inf
    if math.isinf(value):
        raise ValueError("is not a number. Correct it, or leave the cell empty.")
    return value
