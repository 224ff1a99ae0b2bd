import contextlib
import os
import threading

import numpy as np
import pytest

from jointwear_edge.runtime.loader import load_engine, run_engine
from jointwear_firmware.errors import DeviceError
from jointwear_hil.fakes.samples import extreme_samples
from jointwear_hil.link.requests import Link
from jointwear_hil.targets.connection import connect, open_port
from jointwear_hil.targets.unix import pseudo_terminal
from support.cable import FAULTS, Mixer, Noise, replay_through_noise
from support.networks import WEARER

SAMPLES = extreme_samples(150)
MIXED = run_engine(Mixer(), SAMPLES)


@pytest.fixture(scope="module")
def expected(bundle):
    return run_engine(load_engine(bundle.container(), WEARER), SAMPLES)


@pytest.fixture
def mixer(cable_device, bundle, monkeypatch):
    monkeypatch.setattr("gc.collect", lambda: 0)  # slow with pandas loaded
    cable_device.flash(bundle)
    cable_device.link.port.server.load_engine = Mixer
    return cable_device


@pytest.mark.parametrize("fault", FAULTS[:-1])
def test_a_replay_comes_through_a_faulty_cable_exactly(mixer, fault):
    faults = 0
    for seed in range(30):
        noise = Noise(seed, [fault], 0.15)
        results, error, _ = replay_through_noise(mixer, noise, SAMPLES, WEARER)
        assert error is None
        assert np.array_equal(results, MIXED)
        faults += noise.count[fault]
    assert faults > 10
    assert mixer.link.resends


def test_a_ruined_cable_gives_an_error_in_time_and_never_a_wrong_value(mixer):
    errors = []
    for seed in range(100):
        noise = Noise(seed, FAULTS[: 5 + seed % 2], 0.6)
        results, error, took_s = replay_through_noise(mixer, noise, SAMPLES, WEARER)
        assert results is None or np.array_equal(results, MIXED[: len(results)])
        assert error or len(results) == len(MIXED)
        assert took_s < 120
        errors += [error] if error else []
    assert all("awaited" in error for error in errors)
    assert any("connection was lost" in error for error in errors)
    assert any("received" in error for error in errors)


def test_a_bundle_arrives_whole_through_noise(cable_device, bundle, other_bundle):
    for seed, each in enumerate([bundle, other_bundle] * 2):
        cable_device.link.port.noise = Noise(seed, FAULTS[:-1], 0.1)
        cable_device.flash(each)
        slots = cable_device.link.port.server.slots
        with open(slots.path(slots.state["active"]["slot"]), "rb") as file:  # noqa: PTH123
            assert file.read() == each.to_bytes()


def test_real_micropython_comes_through_noise(port, bundle, expected):
    with connect(port) as device:
        device.flash(bundle)
        noise, write, read = Noise(3, FAULTS[:4], 0.3), device.link.port.write, device.link._read
        # A byte that turns into Ctrl-C stops any MicroPython board, which is reported and not survived.
        device.link.port.write = lambda data: write(noise(data).replace(b"\x03", b""))
        device.link._read = lambda: noise(read())
        device.link.patience = 10
        device.link._resend_after_s = dict.fromkeys(("device.hello", "replay.begin", "replay.step"), 0.1)
        device.link._resend_after_s |= dict.fromkeys(("replay.heap", "device.resume"), 0.1)
        assert np.array_equal(device.replay(SAMPLES[:30], WEARER).results, expected[:30])
    assert noise.count


def test_a_reset_in_mid_replay_is_reported_with_the_results_so_far(cable_device, bundle, expected):
    cable_device.flash(bundle)
    cable = cable_device.link.port
    cable_device.progress = lambda *_: contextlib.nullcontext(lambda share: cable.power_on())
    replay = cable_device.replay(SAMPLES, WEARER)
    assert "restarted" in replay.interruption
    assert 0 < len(replay.results) < len(SAMPLES)
    assert np.array_equal(replay.results, expected[: len(replay.results)])


def test_a_device_that_never_stops_talking_still_meets_the_deadline():
    with pseudo_terminal() as (terminal, name), open_port(name) as serial_port:
        os.set_blocking(terminal, False)
        done = threading.Event()

        def babble():
            while not done.wait(0.002):
                with contextlib.suppress(BlockingIOError):
                    os.write(terminal, b"temperature 21.5\r\n")

        os.write(terminal, b"temperature 21.5\r\n")
        talker = threading.Thread(target=babble)
        talker.start()
        try:
            with pytest.raises(DeviceError, match=r"awaited the reply to 'device\.hello'.*temperature 21\.5"):
                Link(serial_port, name).request("device.hello", timeout_s=0.5)
        finally:
            done.set()
            talker.join()
