"""Matching names however they are spelt."""

import difflib
import re
import unicodedata
from collections.abc import Iterable


def fold(name: str) -> str:
    """A name with letter case, spacing and joining marks taken out, for matching."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for a name that is not among the known ones."""
    names = list(known)
    close = difflib.get_close_matches(fold(name), names, 1)
    return f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(names)}."
