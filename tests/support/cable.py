"""A device server in this process, behind a cable that can misbehave, on a clock that takes no time."""

import random
from collections import Counter
from contextlib import contextmanager
from unittest import mock

import serial

from jointwear_edge.runtime.loader import load_engine
from jointwear_firmware.errors import DeviceError
from jointwear_firmware.link.server import Server
from jointwear_hil.link.device import Device
from jointwear_hil.link.requests import Link

BANNER = b'MPY: soft reboot\r\nMicroPython v1.25.0 on 2025-04-15; Pico\r\nType "help()" for more.\r\n>>> '
FAULTS = ("flip", "lose", "repeat", "banner", "stall", "unplug")


class Noise:
    """Spoils a share of the transfers in seeded ways, and counts them."""

    def __init__(self, seed=0, faults=(), share=0.0):
        self.random = random.Random(seed)
        self.faults, self.share = faults, share
        self.count = Counter()
        self.is_unplugged = False
        self.stall_s = 0

    def __call__(self, data):
        if not data or self.random.random() >= self.share:
            return data
        fault = self.random.choice(self.faults)
        self.count[fault] += 1
        at = self.random.randrange(len(data))
        end = at + self.random.choice([1, 1, 4, 64, len(data)])
        if fault == "flip":
            return data[:at] + bytes([data[at] ^ 1 << self.random.randrange(8)]) + data[at + 1 :]
        if fault == "lose":
            return data[:at] + data[end:]
        if fault == "repeat":
            return self.random.choice([data[:end] + data[at:], data + data])
        if fault == "banner":
            return data[:at] + BANNER + data[at:]
        self.stall_s = self.random.uniform(0.1, 2) if fault == "stall" else 0
        self.is_unplugged = fault == "unplug"
        return data


class Cable:
    """A serial port to the host, a stream to the server, and the `time` module to the link."""

    def __init__(self, folder, start_job=None):
        self.noise = Noise()
        self.now_s = self._silent_until_s = 0.0
        self._to_host = self._to_device = b""
        self._parts = (str(folder), load_engine, start_job, 8192)
        self.power_on()

    def power_on(self):
        self.server = Server(_DeviceEnd(self), *self._parts)
        self.server.boot()

    def monotonic(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s

    @property
    def in_waiting(self):
        if self.noise.is_unplugged:
            raise serial.SerialException("device disconnected")
        self._silent_until_s = max(self._silent_until_s, self.now_s + self.noise.stall_s)
        self.noise.stall_s = 0
        return len(self._to_host) if self.now_s >= self._silent_until_s else 0

    def read(self, size):
        count = min(size, self.in_waiting)
        self.now_s += 0.001 if count else self.timeout
        data, self._to_host = self._to_host[:count], self._to_host[count:]
        return data

    def write(self, data):
        if self.noise.is_unplugged:
            raise serial.SerialException("write failed")
        self._to_device += self.noise(data)
        while self._to_device:
            self.server.turn()


class _DeviceEnd:
    def __init__(self, cable):
        self.cable = cable

    def read(self, timeout_ms):
        data, self.cable._to_device = self.cable._to_device[:256], self.cable._to_device[256:]
        return data

    def write(self, data):
        self.cable._to_host += self.cable.noise(data)


class Mixer:
    """A quick engine, each of whose results depends on every sample so far and on their order."""

    sample_size = result_at = result_size = 14

    def __init__(self, container=None, wearer=None):
        self.frame = [0] * 28

    def step(self):
        self.frame[14:] = [
            (3 * old + new) % 65521 - 32768 for new, old in zip(self.frame[:14], self.frame[14:], strict=True)
        ]


@contextmanager
def cabled(folder, **parts):
    """A device whose `link.port` is a `Cable`."""
    cable = Cable(folder, **parts)
    with (
        mock.patch("jointwear_hil.link.requests.time", cable),
        mock.patch("jointwear_hil.link.repl.time", cable),
    ):
        yield Device(Link(cable, "cable"))


def replay_through_noise(device, noise, samples, wearer):
    """The results that came, the error or None, and the seconds that it took."""
    cable = device.link.port
    cable.noise, started_s = noise, cable.now_s
    try:
        replay = device.replay(samples, wearer)
        return replay.results, replay.interruption, cable.now_s - started_s
    except DeviceError as error:
        return None, str(error), cable.now_s - started_s
    finally:
        cable.noise = Noise()
