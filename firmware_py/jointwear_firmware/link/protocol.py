"""Frames on the serial link: `#`, then base64 of header, body and CRC-32, then a line feed.

Base64 carries any byte without ever sending Ctrl-C or Ctrl-D, and MicroPython does it in C.
A frame that reaches a REPL by mistake is a comment there.
"""

import struct
from binascii import a2b_base64, b2a_base64, crc32

from ..compat import const

PROTOCOL = const(1)

# Kinds of frame.
REQUEST = const(0)
REPLY = const(1)
REFUSED = const(2)  # the body says why
FAILED = const(3)  # a check ran on the device and failed; the body says how

_HEADER = "<BBI"
_HEADER_BYTES = const(6)
_CRC_BYTES = const(4)
_NAME_BYTES = const(64)


def encode(kind: int, number: int, body: bytes) -> bytes:
    content = struct.pack(_HEADER, PROTOCOL, kind, number) + body
    return b"#" + b2a_base64(content + struct.pack("<I", crc32(content)))


def _decode(text: bytes) -> "tuple[int, int, int, bytes] | None":
    try:
        raw = a2b_base64(text)
    except ValueError:
        return None
    end = len(raw) - _CRC_BYTES
    if end < _HEADER_BYTES or struct.pack("<I", crc32(memoryview(raw)[:end])) != raw[end:]:
        return None
    version, kind, number = struct.unpack_from(_HEADER, raw)
    return version, kind, number, raw[_HEADER_BYTES:end]


class Receiver:
    """Finds whole frames in a stream of bytes, and never holds much more than one."""

    def __init__(self, max_payload: int) -> None:
        self._limit = (_HEADER_BYTES + _NAME_BYTES + max_payload + _CRC_BYTES) * 4 // 3 + 8
        self._parts: list[bytes] = []
        self._held = 0
        self.damaged = 0

    def feed(self, data: bytes) -> "list[tuple[int, int, int, bytes]]":
        """The frames that `data` completes, each as version, kind, number and body."""
        frames = []
        lines = data.split(b"\n")
        for index, line in enumerate(lines):
            start = line.rfind(b"#")
            if start >= 0:
                self._parts, self._held, line = [], 0, line[start + 1 :]
            elif not self._parts:
                continue
            self._parts.append(line)
            self._held += len(line)
            is_ended = index + 1 < len(lines)
            if self._held > self._limit:
                self._parts = []
                self.damaged += 1
            elif is_ended:
                frame = _decode(b"".join(self._parts))
                self._parts = []
                if frame:
                    frames.append(frame)
                else:
                    self.damaged += 1
        return frames
