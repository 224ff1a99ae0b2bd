"""A device server in this process, with fake sensors, at the end of a cable that tests can pull."""

from jointwear_firmware.link.server import Server
from jointwear_hil.fakes.boards import FakeBoard


class WiredServer:
    """The host's end: both a sensor node's stream and a pyserial port. Each read gives the server a turn."""

    problem = None
    in_waiting = 0

    def __init__(self, folder, wiring, signals):
        self.board = FakeBoard(wiring, signals)
        self.folder = folder
        self.is_plugged = True
        self.to_host, self.to_device = bytearray(), bytearray()
        self.power_on()
        self.server.store.write("wiring", wiring)

    def power_on(self):
        self.server = Server(_FarEnd(self), str(self.folder), None, None)
        self.server.open_board = lambda wiring: self.board

    def read(self, _):
        self.server.turn()
        data, self.to_host = bytes(self.to_host), bytearray()
        return data if self.is_plugged else b""

    def write(self, data):
        if self.is_plugged:
            self.to_device += data

    def close(self):
        self.server.turn()


class _FarEnd:
    def __init__(self, near):
        self.near = near

    def read(self, timeout_ms):
        data, self.near.to_device = bytes(self.near.to_device), bytearray()
        self.near.board.sleep_ms(0.1 if data else min(max(timeout_ms, 0.1), 5))
        return data

    def write(self, data):
        self.near.to_host += data
