"""Protocol 1, held to frames.txt: each request of the release's host, then its board's reply.

Frames are read here as docs/protocol.md describes them, and not by the code under test.
"""

import json
import os
import struct
import threading
import time
from base64 import b64decode, b64encode
from contextlib import contextmanager, suppress
from typing import NamedTuple
from zlib import crc32

import numpy as np
import serial

import jointwear
from release.common import DATA, RELEASE, answer, assert_pulled_whole, lost, shape

REQUEST, REPLY, REFUSED = 0, 1, 2
# Their replies hold times, sizes of memory or live values, so only keys and types are compared.
VARYING = {"device.hello", "device.status", "log.live", "replay.heap", "sensors.weigh"}
VARYING_KEYS = {"log.begin": ["session", "origin_s"], "replay.network": ["network_us"]}
RESULT_ROW = np.dtype([("result", "<i2", 38), ("step_us", "<u4")])
STATUS, NO_IMUS = 13, 3


class Frame(NamedTuple):
    version: int
    kind: int
    number: int
    body: bytes

    @classmethod
    def read(cls, line):
        content = b64decode(line[1:])
        frame = cls(*struct.unpack_from("<BBI", content), content[6:-4])
        assert frame.line() == line
        return frame

    def line(self):
        content = struct.pack("<BBI", *self[:3]) + self.body
        return b"#" + b64encode(content + struct.pack("<I", crc32(content))) + b"\n"

    @property
    def command(self):
        return self.body.partition(b"\0")[0].decode()


FRAMES = [Frame.read(line) for line in (RELEASE / "frames.txt").read_bytes().splitlines(keepends=True)]
EXCHANGES = list(zip(FRAMES[::2], FRAMES[1::2], strict=True))


def exchange(line, request):
    line.write(request.line())
    reply = Frame.read(line.read_until())
    assert (reply.version, reply.number) == (1, request.number)
    return reply


def check_results(old, new):
    old_rows, new_rows = (np.frombuffer(body, RESULT_ROW, offset=8) for body in (old, new))
    assert new[:8] == old[:8]  # nothing allocated, and no lag
    np.testing.assert_array_equal(new_rows["result"], old_rows["result"])
    assert 0 < np.median(new_rows["step_us"]) < 10_000


def sound_samples(body):
    """Those of a sensor node with the insole alone. A busy computer may lose others."""
    rows = np.frombuffer(body, "<i2", offset=6).reshape(-1, 14)
    return rows[rows[:, STATUS] == NO_IMUS]


def check_samples(old, new):
    assert (new[4], new[5] & old[5]) == (old[4], old[5])  # the absent sensors, and the faults' causes
    # The force is by the release's calibration, and has a ripple.
    np.testing.assert_allclose(sound_samples(new)[-1], sound_samples(old)[-1], rtol=0.02)


def check(command, old, new):
    assert new.kind == old.kind, (command, new.body)
    if old.kind != REPLY:
        assert new.body.decode()
    elif command == "replay.step":
        check_results(old.body, new.body)
    elif command == "sensors.read":
        check_samples(old.body, new.body)
    elif command == "log.read" or (not old.body.startswith(b"{") and command not in VARYING):
        assert new.line() == old.line(), command
    else:
        was, now = json.loads(old.body), json.loads(new.body)
        assert lost(shape(was), shape(now), command) == []
        if command not in VARYING:
            steady = {key: value for key, value in was.items() if key not in VARYING_KEYS.get(command, ())}
            assert lost(steady, now, command) == []
        if command == "log.live":
            assert len(now["result"]) == len(was["result"])


def test_a_board_answers_the_released_host(board, switch_on):
    (board / DATA / "wiring.json").unlink()  # as when this was recorded; the host sends it later
    with serial.Serial(switch_on(board), timeout=60) as line:
        for request, old in EXCHANGES:
            new = exchange(line, request)
            for number in range(100 if request.command == "sensors.read" else 0):
                if new.kind != REPLY or len(sound_samples(new.body)):
                    break
                time.sleep(0.1)  # the sensors are still starting
                new = exchange(line, request._replace(number=number))
            check(request.command, old, new)


def test_repeated_unknown_and_newer_requests(port):
    with serial.Serial(port, timeout=60) as line:
        hello = Frame.read(b"#AQAHAAAAZGV2aWNlLmhlbGxvAEQA7G0=\n")
        greeting = exchange(line, hello)
        assert greeting.kind == REPLY
        assert exchange(line, hello._replace(body=b"update.rollback\0")) == greeting
        assert exchange(line, hello._replace(number=8, body=b"device.nonsense\0")).kind == REFUSED
        assert exchange(line, hello._replace(number=9, version=255)).kind == REFUSED


@contextmanager
def recorded_board():
    """A port that gives the release's reply to each request that its host sent, and refuses others."""
    replies = {request.body: reply for request, reply in reversed(EXCHANGES)}
    (clock, *_) = (reply for request, reply in EXCHANGES if request.command == "log.clock")
    board_end, port_end = os.openpty()

    def serve():
        with suppress(OSError), os.fdopen(board_end, "r+b", buffering=0) as line:
            for request in map(Frame.read, line):
                refusal = Frame(1, REFUSED, 0, b"the release never had " + request.body[:80])
                reply = clock if request.command == "log.clock" else replies.get(request.body, refusal)
                is_valid = request[:2] == (1, REQUEST)
                line.write((reply if is_valid else refusal)._replace(number=request.number).line())

    server = threading.Thread(target=serve, daemon=True)
    server.start()
    try:
        yield os.ttyname(port_end)
    finally:
        os.close(port_end)
        server.join()


def test_this_host_reads_a_board_that_is_not_updated_yet(tmp_path):
    with recorded_board() as port:
        assert answer("device", "--port", port)["active"]["name"] == "shipped.jwb"
        assert answer("monitor", "--port", port)["estimates"]["knee_flexion_deg"] == 0
        assert_pulled_whole(jointwear.pull(tmp_path, port).files)
