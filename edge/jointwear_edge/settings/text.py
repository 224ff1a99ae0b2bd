"""Decoding text as people really save it. Every text file is read through here."""

import codecs
import gzip
import io
import locale
import re
import stat
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path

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
