import base64
import json
import random
import struct
import zlib

from hypothesis import given, settings
from hypothesis import strategies as st

from jointwear_firmware.link.protocol import PROTOCOL, REPLY, REQUEST, Receiver, encode
from support.cable import FAULTS, Noise

messages = st.tuples(st.integers(0, 3), st.integers(0, 2**32 - 1), st.binary(max_size=300))
repeatable = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def received(data, sizes=(1 << 20,), max_payload=300):
    receiver, frames, at = Receiver(max_payload), [], 0
    while at < len(data):
        for size in sizes:
            frames += receiver.feed(data[at : at + size])
            at += size
    return [frame[1:] for frame in frames]


def test_the_wire_format_is_frozen():
    content = struct.pack("<BBI", 1, 0, 7) + b"device.hello\0"
    line = b"#" + base64.b64encode(content + struct.pack("<I", zlib.crc32(content))) + b"\n"
    assert encode(REQUEST, 7, b"device.hello\0") == line == b"#AQAHAAAAZGV2aWNlLmhlbGxvAEQA7G0=\n"
    assert Receiver(100).feed(line) == [(PROTOCOL, REQUEST, 7, b"device.hello\0")]


def test_every_byte_travels_without_a_control_character():
    frame = encode(REPLY, 3, bytes(range(256)))
    assert all(32 < byte < 127 for byte in frame[:-1])
    assert received(frame.replace(b"\n", b"\r\n")) == [(REPLY, 3, bytes(range(256)))]


@repeatable
@given(st.lists(st.tuples(st.binary(max_size=600), messages)), st.lists(st.integers(1, 99), min_size=1))
def test_frames_are_found_after_any_noise_however_they_are_cut_up(parts, sizes):
    data = b"".join(noise + encode(*message) for noise, message in parts)
    assert received(data, sizes) == [message for _, message in parts]


@repeatable
@given(messages, st.data())
def test_a_spliced_frame_gives_itself_or_nothing(message, data):
    frame = encode(*message)
    start = data.draw(st.integers(0, len(frame)))
    end = data.draw(st.integers(start, len(frame)))
    assert received(frame[:start] + data.draw(st.binary(max_size=8)) + frame[end:]) in ([], [message])


def test_no_flipped_bit_gives_another_frame():
    message = (REPLY, 9, bytes(range(41)))
    frame = encode(*message)
    for bit in range(8 * len(frame)):
        flipped = bytearray(frame)
        flipped[bit // 8] ^= 1 << bit % 8
        assert received(bytes(flipped)) in ([], [message])


def test_an_endless_line_is_dropped():
    receiver = Receiver(100)
    assert receiver.feed(encode(REPLY, 1, bytes(1000))[:-1]) == []
    assert receiver.damaged == 1
    assert [frame[2] for frame in receiver.feed(b"\n" + encode(REPLY, 2, bytes(100)))] == [2]


FUZZ = """
import json
from jointwear_firmware.link.protocol import Receiver
receiver, found = Receiver(300), []
with open("fuzz.bin", "rb") as file:
    while data := file.read(1 + len(found) % 200):
        found += [[number, body.hex()] for _, _, number, body in receiver.feed(data)]
print(json.dumps(found))
"""


def test_fuzz_on_both_pythons_finds_every_intact_frame_and_no_other(micropython):
    draw, noise = random.Random(0), Noise(0, FAULTS[:4], 0.6)
    bodies = [draw.randbytes(draw.randrange(300)) for _ in range(5000)]
    frames = [encode(REPLY, number, body) for number, body in enumerate(bodies)]
    sent = [noise(noise(frame)) for frame in frames]
    junk = (bytes(draw.choices(b"#\n=A\xff\x00", k=draw.randrange(12))) for _ in sent)
    data = b"".join(before + frame for before, frame in zip(junk, sent, strict=True))
    on_host = [(number, body.hex()) for _, number, body in received(data, (977,))]
    intact = {number for number, frame in enumerate(frames) if frame in sent[number]}
    assert 700 < len(intact) < 2500
    for found in (on_host, micropython.run(FUZZ, {"fuzz.bin": data})):
        assert all(bodies[number].hex() == body for number, body in found)
        assert intact <= {number for number, _ in found}


def test_a_device_answers_another_protocol_with_its_own_version(cable_device):
    cable = cable_device.link.port
    content = struct.pack("<BBI", PROTOCOL + 1, REQUEST, 5) + b"device.hello\0"
    cable.write(b"#" + base64.b64encode(content + struct.pack("<I", zlib.crc32(content))) + b"\n")
    [(version, kind, number, body)] = Receiver(300).feed(cable.read(1000))
    assert (version, number) == (PROTOCOL, 5)
    assert kind != REPLY
    assert b"protocol 1, not 2" in body
    assert json.loads(cable_device.link.request("device.hello"))["max_payload"] == 8192
