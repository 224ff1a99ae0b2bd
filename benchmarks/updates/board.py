"""Run by MicroPython: updates on real LittleFS, with the power cut at each write and erase in turn."""
# ruff: noqa: PTH123

import gc
import json
import random
import struct

from jointwear_firmware.compat import Any
from jointwear_firmware.engines.loader import load_engine
from jointwear_firmware.link.protocol import REPLY, REQUEST, Receiver, encode
from jointwear_firmware.link.server import Server
from jointwear_firmware.update import selftest
from jointwear_hil.fakes.micro.parts import Flash, PowerCut, Time

CHUNK_BYTES = 2048
MANNERS = ("not begun", "half done", "garbled")


def require(condition: bool) -> None:
    # The firmware build leaves assert statements out.
    if not condition:
        raise AssertionError


class CutFlash(Flash):
    manner = "half done"

    def write(self, at: int, content: bytes, duration_us: int) -> None:
        if self.cut_in == 0 and self.manner != "half done":
            self.device.is_powered = False
            if self.manner == "garbled":
                self.data[at : at + len(content)] = bytes(random.getrandbits(8) for _ in content)
            raise PowerCut
        super().write(at, content, duration_us)


class Board:
    """A server, booted from the flash, which is its own stream."""

    def __init__(self) -> None:
        self.number = 0
        self.server = Server(self, "/flash/data", load_engine, None, 8192)
        self.server.boot()

    def read(self, timeout_ms: int) -> bytes:
        return self.frame

    def write(self, data: bytes) -> None:
        self.kind = Receiver(8192).feed(data)[0][1]

    def ask(self, command: str, payload: bytes) -> bool:
        self.number += 1
        self.frame = encode(REQUEST, self.number, command.encode() + b"\0" + payload)
        self.server.turn()
        return self.kind == REPLY

    def update(self, name: str) -> None:
        content = BUNDLES[name]
        model = {"name": name, "size": len(content), "digest": content[-32:].hex()}
        require(self.ask("update.begin", json.dumps(model).encode()))
        for at in range(0, len(content), CHUNK_BYTES):
            require(self.ask("update.write", struct.pack("<I", at) + content[at : at + CHUNK_BYTES]))
        require(self.ask("update.commit", b"") == (name != "broken"))

    def do(self, action: str) -> None:
        if action == "rollback":
            require(self.ask("update.rollback", b""))
        else:
            self.update(action)

    def whole_model(self) -> str:
        """The name of the model that runs, once it has been shown to be that bundle, whole and working."""
        slots = self.server.slots
        model = slots.state["active"]
        if not model:
            return "none"
        with open(slots.path(model["slot"]), "rb") as file:
            require(file.read() == BUNDLES[model["name"]])
        require(slots.use(model, lambda container: selftest.passes(container, load_engine)))
        return model["name"]


def read(name: str) -> bytes:
    with open(name + ".jwb", "rb") as file:
        return file.read()


def power_cycle() -> None:
    flash.cut_power()
    gc.collect()
    flash.mount()


def survives(image: bytes, cut_in: int | None, work: Any) -> bool:
    """Start from an image of the flash. False if the power went before `work` was done."""
    flash.data[:] = image
    power_cycle()
    flash.cut_in = cut_in
    try:
        work()
        return True
    except PowerCut:
        return False
    finally:
        power_cycle()


def cut_everywhere(before: list[str], action: str) -> dict[str, Any]:
    image = blank
    for name in before:
        require(survives(image, None, lambda name=name: Board().do(name)))
        image = bytes(flash.data)
    booted = {}
    second_cuts = 0
    for manner in MANNERS:
        flash.manner = manner
        cut_in = 0
        while not survives(image, cut_in, lambda: Board().do(action)):
            # The boot that recovers writes too, so it is cut everywhere as well.
            interrupted = bytes(flash.data)
            again_in = 0
            while not survives(interrupted, again_in, Board):
                name = Board().whole_model()
                booted[name] = booted.get(name, 0) + 1
                again_in += 1
            board = Board()
            name = board.whole_model()
            booted[name] = booted.get(name, 0) + 1
            if manner == "half done":
                board.update("new")
                require(board.whole_model() == "new")
            second_cuts += again_in
            cut_in += 1
    return {
        "operations": cut_in,
        "second_cuts": second_cuts,
        "booted": booted,
        "uncut": Board().whole_model(),
    }


random.seed(1)
BUNDLES = {name: read(name) for name in ("older", "old", "new", "broken")}
flash = CutFlash(Time())
flash.mount()
Board()
blank = bytes(flash.data)
with open("scenario.json") as file:
    print(json.dumps(cut_everywhere(*json.load(file))))
