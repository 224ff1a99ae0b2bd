"""The host's end of the serial link: requests that are carried out once, each with a deadline."""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import serial

from jointwear_firmware.errors import CheckError, DeviceError
from jointwear_firmware.link.protocol import FAILED, PROTOCOL, REPLY, REQUEST, Receiver, encode

BAUD_RATE = 115200
_MAX_REPLY_BYTES = 1 << 20
_READ_TIMEOUT_S = 0.02
_WRITE_TIMEOUT_S = 5.0
_FIRST_RESEND_S = 1.0
_LEAST_RESEND_S = 0.05
_SHOWN_BYTES = 120


class NoAnswer(DeviceError):
    """The port is there, but no jointwear runtime that this host understands answers on it."""


def quote(received: bytes) -> str:
    """What arrived, for an error message."""
    if not received:
        return "nothing"
    return ("... " if len(received) > _SHOWN_BYTES else "") + repr(received[-_SHOWN_BYTES:])[1:]


class Link:
    """`patience` stretches every deadline, for an emulator that runs slower than the board."""

    def __init__(self, port: serial.Serial, name: str, patience: float = 1.0) -> None:
        self.port = port
        self.name = name
        self.patience = patience
        self.resends = 0
        port.timeout, port.write_timeout = _READ_TIMEOUT_S, _WRITE_TIMEOUT_S * patience
        self._receiver = Receiver(_MAX_REPLY_BYTES)
        # A random start keeps a late reply to an earlier host from being taken for ours.
        self._number = secrets.randbits(29)
        self._resend_after_s: dict[str, float] = {}

    def call(self, command: str, arguments: Any = None, *, timeout_s: float = 10.0) -> Any:
        """A request whose payload and reply are JSON."""
        return json.loads(self.request(command, json.dumps(arguments).encode(), timeout_s=timeout_s))

    def request(self, command: str, payload: bytes = b"", *, timeout_s: float = 10.0) -> bytes:
        self._number += 1
        frame = encode(REQUEST, self._number, command.encode() + b"\0" + payload)
        with self.awaiting(f"the reply to '{command}'"):
            version, kind, body = self._exchange(command, frame, timeout_s * self.patience)
        if version != PROTOCOL:
            raise NoAnswer(
                f"{self.name}: the device speaks protocol {version}, and this jointwear {PROTOCOL}. "
                "Run `jointwear flash`, or update jointwear."
            )
        if kind != REPLY:
            raise (CheckError if kind == FAILED else DeviceError)(
                f"{self.name}: {body.decode(errors='replace')}"
            )
        return body

    @contextmanager
    def awaiting(self, what: str) -> Iterator[None]:
        """Turn the port's own errors into one that says what was awaited."""
        try:
            yield
        except serial.SerialTimeoutException:
            raise NoAnswer(
                f"{self.name}: the device took no more input while {what} was awaited. Reset the board."
            ) from None
        except OSError as error:
            raise DeviceError(
                f"{self.name}: the connection was lost while {what} was awaited ({error}). Check the cable."
            ) from None

    def _exchange(self, command: str, frame: bytes, timeout_s: float) -> tuple[int, int, bytes]:
        started = sent = time.monotonic()
        resend_after_s = self._resend_after_s.get(command, _FIRST_RESEND_S * self.patience)
        received = b""
        self.port.write(frame)
        while (now := time.monotonic()) < started + timeout_s:
            damaged = self._receiver.damaged
            data = self._read()
            received = (received + data)[-4096:]
            for version, kind, number, body in self._receiver.feed(data):
                if number == self._number and kind != REQUEST:
                    round_trip_s = time.monotonic() - sent
                    self._resend_after_s[command] = max(_LEAST_RESEND_S, 4 * round_trip_s, resend_after_s / 2)
                    return version, kind, body
            if frame[:12] in received:
                raise NoAnswer(
                    f"{self.name}: awaited the reply to '{command}', but a prompt echoed the request: "
                    f"{quote(received)}. The runtime is stopped or missing; run `jointwear flash`."
                )
            is_overdue = now > sent + resend_after_s
            if is_overdue or (self._receiver.damaged > damaged and now > sent + _LEAST_RESEND_S):
                resend_after_s = min(2 * resend_after_s, timeout_s / 4) if is_overdue else resend_after_s
                self.resends += 1
                sent = now
                self.port.write(frame)
        raise NoAnswer(
            f"{self.name}: awaited the reply to '{command}' for {timeout_s:g} s; received {quote(received)}. "
            "Check the port and the cable, and reset the board."
        )

    def _read(self) -> bytes:
        """Wait briefly for one byte, then take all that has arrived."""
        data = self.port.read(1)
        while data and len(data) < 4096 and (waiting := self.port.in_waiting):
            data += self.port.read(waiting)
        return data
