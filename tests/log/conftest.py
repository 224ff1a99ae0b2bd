import os
import select
import threading

import pytest

from jointwear.models import load_bundle
from jointwear.simulate import simulate_walk
from jointwear.wearer import wearer_of
from jointwear_edge.runtime import load_engine
from jointwear_firmware import clock, wear
from jointwear_firmware.sensors import open_rig
from jointwear_firmware.server import Server
from jointwear_hil.unix import pseudo_terminal
from support.rig import FakeBoard, knee_sleeve


@pytest.fixture(scope="session")
def bundle():
    return load_bundle()


@pytest.fixture
def power_on(monkeypatch):
    """Give the firmware a clock that has just started, knows no date, and has poor random numbers."""

    def reset(seconds=lambda: 0):
        monkeypatch.setattr(clock, "session", b"same")
        monkeypatch.setattr(clock, "is_named", False)
        monkeypatch.setattr(clock, "_seconds", seconds)
        monkeypatch.setattr(clock, "_power_on_s", int(seconds()))
        monkeypatch.setattr(clock, "_origin_s", 0)
        monkeypatch.setattr(clock, "_SYNCHRONISED", "")

    reset()
    return reset


class Worn:
    """The firmware on CPython with fake chips, behind a serial port. Its time passes only in `live`."""

    def __init__(self, folder, terminal, port, bundle, power_on):
        self.port, self.log_folder = port, folder / "log"
        self.recording = simulate_walk(0, side="left", duration_s=30)
        self.board = FakeBoard(knee_sleeve(), self.recording)
        self.ms_a_request = 0
        self._folder, self._terminal, self._power_on = folder, terminal, power_on
        self._until_us = 0
        self._lock, self._is_on = threading.Lock(), True

        self.server = self._server()
        self.server.store.write("wiring", knee_sleeve())
        self.server.store.write("wearer", wearer_of(self.recording.meta))
        (folder / "slot0.jwb").write_bytes(bundle.to_bytes())
        self.server.slots.change(
            active={"slot": 0, "name": "test", "digest": bundle.container().digest.hex()}
        )
        self.reboot()

    def _server(self):
        def start(server):
            return wear.start(server, lambda store, rate_hz: open_rig(store, rate_hz, self.board))

        return Server(self, str(self._folder), load_engine, start)

    def reboot(self, **wearer):
        with self._lock:
            self.server.pause()
            self.server.store.write("wearer", self.server.store.read("wearer") | wearer)
            self._power_on(lambda: self.board.now_us / 1e6)
            self.server = self._server()
            self.server.boot()

    def live(self, seconds, each_turn=lambda: None):
        with self._lock:
            self._until_us = self.board.now_us + 1e6 * seconds
            while self.board.now_us < self._until_us:
                self.server.turn()
                each_turn()

    def read(self, timeout_ms):
        if self.board.now_us < self._until_us:
            self.board.sleep_ms(timeout_ms)
        elif select.select([self._terminal], [], [], 0)[0]:
            return os.read(self._terminal, 4096)

    def write(self, data):
        while data:
            data = data[os.write(self._terminal, data) :]
        self._until_us = self.board.now_us + 1000 * self.ms_a_request

    def serve(self):
        while self._is_on:
            if select.select([self._terminal], [], [], 0.05)[0]:
                with self._lock:
                    self.server.turn()
                    while self.board.now_us < self._until_us:
                        self.server.turn()

    def switch_off(self):
        self._is_on = False


@pytest.fixture
def worn(tmp_path, bundle, power_on):
    with pseudo_terminal() as (terminal, port):
        device = Worn(tmp_path / "device", terminal, port, bundle, power_on)
        thread = threading.Thread(target=device.serve, daemon=True)
        thread.start()
        yield device
        device.switch_off()
        thread.join(10)
        device.server.pause()
