"""Reading text and settings as people really save them. Every text file is decoded here."""

import codecs
import difflib
import gzip
import io
import locale
import math
import re
import stat
import sys
import tomllib
import unicodedata
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

from jointwear_firmware.errors import InputError

MAX_BYTES = 16 * 10**9
BLOCK_CHARS = 1 << 20  # also the longest line

# The dullest recording packs about 100 to 1; only filler packs better than this.
_MAX_PACKING = 400
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are not valid UTF-8 arrive as these code points.
_UNDECODED = re.compile("[\udc80-\udcff]")
_NOT_TEXT = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # Without a mark, UTF-16 shows by the zero half of each Latin letter.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _legacy_code_page() -> str:
    """What text that is not Unicode is read as: this system's code page where it has one, or Western."""
    name = codecs.lookup(locale.getencoding()).name
    return "cp1252" if name in ("utf-8", "ascii") else name


def _mend(text: str) -> str:
    if text.isascii() or not _UNDECODED.search(text):
        return text
    page = _legacy_code_page()
    return "\n".join(
        line.encode(errors="surrogateescape").decode(page, "replace") if _UNDECODED.search(line) else line
        for line in text.split("\n")
    )


def file_size(path: Path) -> int:
    """The size in bytes of a file that can be an input."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the name.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: is {'a folder' if path.is_dir() else 'not a plain file'}. Name a file.")
    if status.st_size > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 10**9} GB. Split it.")
    return status.st_size


def _unicode_blocks(path: Path, advance: Callable[[float], None] | None = None) -> Iterator[str]:
    size = file_size(path)
    limit = min(MAX_BYTES, max(size * _MAX_PACKING, 16 * BLOCK_CHARS))
    try:
        with path.open("rb") as file:
            unpacked = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            start = unpacked.read(512)
            unpacked.seek(0)
            encoding = _encoding(start)
            if len(_NOT_TEXT.findall(start.decode(encoding, "ignore").rstrip("\0"))) > len(start) / 50 + 1:
                raise InputError(f"{path}: is not a text file. Save or export it as text or CSV.")
            errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
            chars = position = 0
            with io.TextIOWrapper(unpacked, encoding, errors) as text:
                while block := text.read(BLOCK_CHARS):
                    if not block.endswith("\n"):
                        block += text.readline(BLOCK_CHARS)
                    if len(block) - block.rfind("\n", 0, -1) > BLOCK_CHARS:
                        raise InputError(
                            f"{path}: has a line of over {BLOCK_CHARS:,} characters. Is it text?"
                        )
                    chars += len(block)
                    if chars > limit:
                        raise InputError(f"{path}: unpacks to more than {limit:,} characters. Split it.")
                    if advance:
                        advance((file.tell() - position) / size)
                        position = file.tell()
                    yield block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data is cut short or damaged. Copy the file again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def read_blocks(path: Path, advance: Callable[[float], None] | None = None) -> Generator[str, None, None]:
    """A file's text in blocks of whole lines that end in LF, unpacked if it is gzipped.

    `advance` is told the share of the file that each block took.
    """
    for block in _unicode_blocks(path, advance):
        yield _mend(block)


def warn_if_guessed(path: Path, kept: str) -> None:
    """Say so if text that we keep from the start of a file rests on a guess at its code page."""
    if not kept.isascii() and _UNDECODED.search(next(_unicode_blocks(path))):
        print(
            f"warning: {path}: is not UTF-8, so its text was read as {_legacy_code_page()}. "
            "If names look wrong, save it as UTF-8.",
            file=sys.stderr,
        )


def read_lines(path: Path) -> Iterator[str]:
    """A file's lines, without their ends."""
    for block in read_blocks(path):
        yield from block.removesuffix("\n").split("\n")


def read_text(path: Path) -> str:
    """All of a small file, such as settings."""
    with closing(read_blocks(path)) as blocks:
        text = next(blocks, "")
        if next(blocks, None):
            raise InputError(f"{path}: is over 1 MB, too large for a file of this kind. Check the name.")
    return text


def fold(name: str) -> str:
    """A name with letter case, spacing and joining marks taken out, for matching."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for a name that is not among the known ones."""
    names = list(known)
    close = difflib.get_close_matches(fold(name), names, 1)
    return f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(names)}."


_TYPED_MARKS = str.maketrans({"\xa0": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""})
_CURLY_QUOTED = re.compile("[\u201c\u201e\u2018]([^\"'\n]*?)[\u201d\u201c\u2019]")
_BARE_VALUE = re.compile(r"([^=#]+=\s*)([^\s\"'\[{#][^#]*?)(\s*(?:#.*)?)")


def _retyped(line: str) -> str:
    """A line that TOML refuses, spelt as its writer plainly meant it."""
    line = _CURLY_QUOTED.sub(r'"\1"', line.translate(_TYPED_MARKS))
    if match := _BARE_VALUE.fullmatch(line):
        key, value, comment = match.groups()
        if value.lower() in ("true", "false"):
            return key + value.lower() + comment
        # 1,234 might be a thousand and more, so it stays an error.
        if re.fullmatch(r"-?(\d+,\d+)", value) and not re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", value):
            return key + value.replace(",", ".") + comment
        if re.fullmatch(r"[^\W\d][\w-]*", value):
            return f'{key}"{value}"{comment}'
    return line


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    lines = text.split("\n")
    for _ in range(500):
        try:
            return tomllib.loads("\n".join(lines))
        except (ValueError, RecursionError) as error:
            place = re.search(r" \(at (?:line (\d+)|end).*", str(error))
            if not place:
                break
            number = int(place[1] or len(lines))
            line = lines[number - 1]
            if _retyped(line) == line:
                raise InputError(
                    f"{path}, line {number}: {str(error)[: place.start()]}: {line.strip()[:80]!r}. Write "
                    'each key once, as key = 1.5 or key = "text", paths with /, and # before comments.'
                ) from None
            lines[number - 1] = _retyped(line)
    raise InputError(f"{path}: is not a settings file in TOML. Check the name.")


def read_settings(path: Path, version: int = 1) -> dict[str, Any]:
    """The tables and values of a TOML file whose `version` (1 where it has none) is at most the given one."""
    table = _parse_toml(read_text(path), path)
    warn_if_guessed(path, str(table))
    for key in [key for key in table if fold(key) == "version"]:
        table["version"] = _checked(table.pop(key), int, f"{path}: version")
        check_version(table["version"], version, str(path))
    return table


def check_version(found: float, newest: int, where: str) -> None:
    if found > newest:
        raise InputError(
            f"{where}: is of version {found:g}, and this jointwear reads up to {newest}. Upgrade jointwear."
        )
    if found < 1:
        raise InputError(f"{where}: there is no version {found:g}. Write version {newest}.")


@dataclass(frozen=True)
class Between:
    """A number within limits, which it may equal. It must be whole if both limits are ints."""

    low: float
    high: float


_KIND_NAMES = {
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    bool: "true or false",
    list: "a list in [brackets]",
    dict: "a table",
}


def _checked(value: Any, kind: Any, where: str) -> Any:
    shown = f"{where} is {value!r:.80}."
    if isinstance(kind, Between):
        whole = isinstance(kind.low, int) and isinstance(kind.high, int)
        number = _checked(value, int if whole else float, where)
        if not kind.low <= number <= kind.high:
            raise InputError(f"{shown} Give a number from {kind.low:g} to {kind.high:g}.")
        return number
    if isinstance(kind, tuple):
        for choice in kind:
            if value == choice or (isinstance(value, str) and fold(value) == fold(str(choice))):
                return choice
        raise InputError(f"{shown} {suggest(str(value), map(str, kind))}")
    if get_origin(kind) is list:
        return [
            _checked(item, get_args(kind)[0], f"{where}: an item") for item in _checked(value, list, where)
        ]
    if kind in (int, float) and type(value) in (int, float, str):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := float(value)) and (kind is float or number.is_integer()):
                return kind(number)
    elif kind is object or type(value) is kind:
        return value.strip() if isinstance(value, str) else value
    raise InputError(f"{shown} Give {_KIND_NAMES[kind]}.")


def check_settings(
    table: Any, where: str, kinds: Mapping[str, Any], required: Iterable[str] = ()
) -> dict[str, Any]:
    """The table with its keys and choices spelt as in `kinds`, or an error that begins with `where`.

    A kind is int, float, str, bool, dict, list, object (anything), a tuple of choices, a Between, or
    list[kind]. The key `version` is passed over, as `read_settings` has checked it.
    """
    names = {fold(name): name for name in kinds}
    checked: dict[str, Any] = {}
    for key, value in _checked(table, dict, where).items():
        if name := names.get(fold(key)):
            if name in checked:
                raise InputError(f"{where}: '{name}' is given twice. Keep one.")
            checked[name] = _checked(value, kinds[name], f"{where}: {name}")
        elif key != "version":
            raise InputError(f"{where}: unknown key {key!r:.80}. {suggest(key, kinds)}")
    if missing := [name for name in required if name not in checked]:
        raise InputError(f"{where}: '{missing[0]}' is missing. Add it.")
    return checked
