"""Fake chips on a leg that moves as a recording does, wired to a fake board or to the emulated Pico."""

import errno
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from jointwear.recordings import columns
from jointwear_edge.settings.wiring import read_wiring
from support.chips import CHIPS

EXAMPLES = Path(__file__).parents[2] / "examples"
CLOCK_RATIOS = {"thigh": 1.013, "shank": 0.991, "insole": 0.92}
SUPPLY_V = 3.3
# Each cell conducts as well as its resistor at this force, and the laces press on it a little.
MATCHED_N = 150
LACES_N = 6


def example(name):
    return read_wiring(EXAMPLES / f"{name}.toml")


def knee_sleeve():
    return example("knee-sleeve")


def calibration_for(wiring):
    """What `jointwear calibrate` would store for the fake cells."""
    zero = round(1024 * LACES_N * len(wiring["insole"]["cells"]) / MATCHED_N)
    loaded = zero + 1024 * 750 // MATCHED_N
    return {"version": 1, "cells": wiring["insole"], "zero": zero, "loaded": loaded, "force_n": 750}


class Leg:
    """A recording in a loop, and the chips that the wiring settings put on it."""

    def __init__(self, wiring, recording, clock_ratios=None):
        self.wiring = wiring
        self.data = recording.data
        times_s = self.data[columns.TIME].to_numpy(float)
        self.times_s = times_s - times_s[0]
        self.duration_s = self.times_s[-1]
        self._columns = {}
        self.steady_force_n = None  # set this to stand still on the insole
        self.chips, self.on_bus = {}, {}
        self.held = {}  # clock pulses that each jammed bus still needs
        for seed, (place, ratio) in enumerate((CLOCK_RATIOS | (clock_ratios or {})).items()):
            settings = wiring[place]
            if settings and settings["chip"] != "adc":
                signal = self.cell_volts if place == "insole" else partial(self.imu, place)
                chip = CHIPS[settings["chip"]](signal, ratio, seed)
                self.chips[place] = self.on_bus[settings["bus"], settings["address"]] = chip

    def column(self, name, times_s):
        if name not in self._columns:
            self._columns[name] = np.nan_to_num(self.data[name].to_numpy(float))
        return np.interp(times_s % self.duration_s, self.times_s, self._columns[name])

    def imu(self, place, times_s):
        """Rows of accelerations in g and angular rates in deg/s."""
        values = np.column_stack([self.column(name, times_s) for name in columns.imu_columns(place)])
        return values / ([columns.GRAVITY_MPS2] * 3 + [1] * 3)

    def cell_volts(self, time_s, cell):
        """The cells bear shares of the force in the ratio 1 : 2 : 3 and so on."""
        cells = self.wiring["insole"]["cells"]
        share = (cells.index(cell) + 1) / sum(range(len(cells) + 1))
        total_n = self.column(columns.INSOLE, time_s) if self.steady_force_n is None else self.steady_force_n
        force_n = LACES_N + share * max(0, total_n)
        return SUPPLY_V * force_n / (force_n + MATCHED_N)

    def adc_counts(self, time_s, pin):
        noise = int(time_s * 1e6) % 3 - 1
        return min(4095, round(4095 * self.cell_volts(time_s, pin) / SUPPLY_V) + noise)

    def jam(self, bus, pulses=7):
        """Hold SDA low, as a chip cut off in mid-byte does, until SCL has pulsed this often."""
        self.held[bus] = pulses

    def select(self, now_us, bus, address):
        chip = self.on_bus.get((bus, address))
        return chip if chip and not self.held.get(bus) and chip.select(now_us) else None


class FakeBoard(Leg):
    """Stands in for `jointwear_firmware.board.Board`. Time passes only in `sleep_ms` and on the buses."""

    def __init__(self, wiring, recording, clock_ratios=None, now_us=0):
        super().__init__(wiring, recording, clock_ratios)
        self.now_us = now_us
        self.vibrating = False
        self.fed_us = None  # None while the watchdog is off

    def ticks_us(self):
        return int(self.now_us) % (1 << 30)

    def sleep_ms(self, duration_ms):
        self.now_us += 1000 * duration_ms

    def open_bus(self, bus):
        self.held[bus] = max(0, self.held.get(bus, 0) - 9)
        return SimpleNamespace(readfrom_mem_into=partial(self._read, bus), writeto=partial(self._write, bus))

    def is_held(self, bus):
        return bool(self.held.get(bus))

    def open_adc(self, pin):
        return SimpleNamespace(read_u16=lambda: self.adc_counts(self.now_us / 1e6, pin) * 65535 // 4095)

    def watchdog(self, timeout_ms):
        self._feed()
        return SimpleNamespace(has_fired=False, feed=self._feed, stop=lambda: setattr(self, "fed_us", None))

    def vibrate(self, is_on):
        self.vibrating = bool(is_on)

    def close(self):
        self.vibrating = False

    def _feed(self):
        self.fed_us = self.now_us

    def _chip(self, bus, address, sent_bytes):
        self.now_us += 22.5 * sent_bytes
        chip = self.select(self.now_us, bus, address)
        if not chip:
            raise OSError(errno.EIO)
        return chip

    def _read(self, bus, address, register, buffer):
        chip = self._chip(bus, address, 3)
        chip.write(bytes([register]))
        buffer[:] = chip.read(len(buffer))
        self.now_us += 22.5 * len(buffer)

    def _write(self, bus, address, data):
        self._chip(bus, address, 1 + len(data)).write(bytes(data))


class PicoWires(Leg):
    """The `peripherals` of an emulated Pico. `events` are (time_s, action), each run once."""

    def __init__(self, wiring, recording, events=()):
        super().__init__(wiring, recording)
        self.events = sorted(events, key=lambda event: event[0])
        self.vibrations = []  # (time_s, is_on) at each change
        self._selected, self._driven_low = {}, 0

    def i2c_select(self, now_us, bus, address):
        while self.events and self.events[0][0] * 1e6 <= now_us:
            self.events.pop(0)[1](self)
        self._selected[bus] = self.select(now_us, bus, address)
        return self._selected[bus] is not None

    def i2c_write(self, now_us, bus, data):
        self._selected[bus].select(now_us)
        self._selected[bus].write(data)

    def i2c_read(self, now_us, bus):
        chip = self._selected[bus]
        return list(chip.read(chip.WORD_BYTES.get(chip.pointer, 1)))

    def adc(self, now_us, channel):
        return self.adc_counts(now_us / 1e6, 26 + channel)

    def pins(self, now_us, driven_low, driven_high):
        released, self._driven_low = self._driven_low & ~driven_low, driven_low
        levels = driven_high
        for bus in self.wiring["buses"]:
            if self.held.get(bus["id"]) and released >> bus["scl"] & 1:
                self.held[bus["id"]] -= 1
            levels |= 1 << bus["scl"] | (not self.held.get(bus["id"])) << bus["sda"]
        pin = self.wiring["vibration_pin"]
        is_on = pin is not None and bool(driven_high >> pin & 1)
        if is_on != (bool(self.vibrations) and self.vibrations[-1][1]):
            self.vibrations.append((now_us / 1e6, is_on))
        return levels & ~driven_low
