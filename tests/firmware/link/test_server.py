"""Slots, trials, settings and the standalone job, with the server in this process."""

import json
import shutil
import weakref

import pytest

from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.loader import load_engine
from jointwear_firmware.errors import CheckError, DeviceError, InputError
from jointwear_hil.fakes.samples import extreme_samples
from jointwear_hil.status import describe
from support.cable import cabled
from support.networks import WEARER
from support.places import FROZEN

WIRING = {"version": 1, "shank": {"chip": "mpu6050"}}


def models(device):
    status = device.status()
    return tuple((status[place] or {}).get("name") for place in ("active", "previous"))


class Clock:
    def __init__(self, monkeypatch):
        self.now_ms = 0
        monkeypatch.setattr("jointwear_firmware.link.server.ticks_ms", lambda: self.now_ms)


class Job:
    def __init__(self, store, model, open_engine):
        self.engine = open_engine(store.read("wearer"))
        self.problem = None
        self.is_stopped = False

    def step(self):
        if self.problem:
            raise self.problem
        return 10

    def status(self):
        return {"samples": 3}

    def stop(self):
        self.is_stopped = True


@pytest.fixture
def worn(tmp_path, bundle):
    with cabled(tmp_path / "device", start_job=Job) as device:
        device.flash(bundle, "first", wearer=WEARER | {"calibration": None, "side": "right"}, wiring=WIRING)
        yield device


def test_an_update_keeps_the_model_before_it_for_a_rollback(cable_device, bundle, other_bundle):
    with pytest.raises(DeviceError, match="no previous model"):
        cable_device.rollback()
    for name, each in (("first", bundle), ("second", other_bundle), ("again", other_bundle)):
        cable_device.flash(each, name)
    assert models(cable_device) == ("second", "first")
    cable_device.rollback()
    cable_device.link.port.power_on()
    assert models(cable_device) == ("first", "second")


def test_a_model_that_misses_its_vectors_is_reverted(worn, other_bundle, bundle):
    with pytest.raises(CheckError, match=r"does not reproduce its test vectors\. first stays active"):
        worn.flash(Bundle(other_bundle.sections | {"vectors": bundle.sections["vectors"]}), "second")
    assert models(worn) == ("first", None)
    assert "second failed its trial" in worn.status()["fault"]["text"]
    assert worn.status()["job"]


def test_a_model_over_its_time_budget_is_reverted(worn, other_bundle, monkeypatch):
    ticks = iter([0, 32 * 10_001])
    monkeypatch.setattr("jointwear_firmware.update.trial.ticks_us", lambda: next(ticks))
    with pytest.raises(CheckError, match="takes 10001 us, and its budget is 10000 us"):
        worn.flash(other_bundle, "slow")
    assert models(worn) == ("first", None)


def test_a_model_that_resets_the_board_is_not_tried_again(worn, other_bundle):
    def crash(container, wearer):
        raise SystemExit

    worn.link.port.server.load_engine = crash
    with pytest.raises(SystemExit):
        worn.flash(other_bundle, "crashing")
    worn.link.port.power_on()
    assert models(worn) == ("first", None)
    assert "reset during the trial" in worn.status()["fault"]["text"]


def test_a_model_whose_file_goes_bad_gives_way_to_the_previous_one(worn, other_bundle, tmp_path):
    worn.flash(other_bundle, "second")
    (tmp_path / "device" / "slot1.jwb").write_bytes(other_bundle.to_bytes()[:-1])
    worn.link.port.power_on()
    assert models(worn) == ("first", None)
    assert "second was dropped" in worn.status()["fault"]["text"]


def test_a_rollback_to_a_damaged_file_is_refused(worn, other_bundle, tmp_path):
    worn.flash(other_bundle, "second")
    previous = tmp_path / "device" / "slot0.jwb"
    previous.write_bytes(previous.read_bytes()[:-1])
    with pytest.raises(DeviceError):
        worn.rollback()
    assert models(worn) == ("second", "first")
    assert worn.status()["job"]


def test_a_pi_with_another_version_is_not_flashed(cable_device, bundle, monkeypatch):
    monkeypatch.setattr("jointwear_firmware.link.commands.device.__version__", "0.0.1")
    with pytest.raises(DeviceError, match=r"runs jointwear 0\.0\.1.*same version"):
        cable_device.flash(bundle)
    assert models(cable_device) == (None, None)


def test_a_bundle_that_does_not_fit_is_refused_before_anything_is_lost(worn, other_bundle):
    worn.flash(other_bundle, "second")
    with pytest.raises(DeviceError, match="needs 1000000000000000000 bytes"):
        worn.link.call("update.begin", {"name": "huge", "size": 10**18, "digest": ""})
    assert models(worn) == ("second", "first")


def test_a_replay_leaves_settings_alone_and_never_holds_two_engines(worn, tmp_path):
    server = worn.link.port.server
    alive = weakref.WeakSet([server.job.engine])

    def load_alone(container, wearer):
        assert not alive
        alive.add(engine := load_engine(container, wearer))
        return engine

    server.load_engine = load_alone
    before = {path: path.read_bytes() for path in (tmp_path / "device").iterdir()}
    assert len(worn.replay(extreme_samples(5), WEARER).results) == 5
    assert worn.status()["job"] == {"samples": 3}
    assert {path: path.read_bytes() for path in (tmp_path / "device").iterdir()} == before


def test_the_job_resumes_when_the_host_has_gone(worn, monkeypatch):
    clock, server = Clock(monkeypatch), worn.link.port.server
    job = server.job
    worn.link.call("replay.begin", {"wearer": WEARER})
    assert job.is_stopped
    for clock.now_ms, is_running in ((29_000, False), (31_000, True)):
        server.turn()
        assert bool(server.job) == is_running


def test_a_job_that_fails_is_stopped_recorded_and_started_again(worn, monkeypatch):
    clock, server = Clock(monkeypatch), worn.link.port.server
    job = server.job
    job.problem = ZeroDivisionError("divide by zero")
    server.turn()
    assert job.is_stopped
    assert "ZeroDivisionError: divide by zero" in describe(worn.status())
    clock.now_ms = 6000
    server.turn()
    assert server.job


def test_a_paced_replay_waits_for_each_sample_by_the_devices_clock(cable_device, bundle, monkeypatch):
    cable_device.flash(bundle)
    slept_ms = []
    monkeypatch.setattr("jointwear_firmware.link.commands.replay.sleep_ms", slept_ms.append)
    monkeypatch.setattr("jointwear_firmware.link.commands.replay.ticks_us", lambda: 1000 * sum(slept_ms))
    assert cable_device.replay(extreme_samples(30), WEARER, paced=True).lag_us == 0
    assert slept_ms == [10] * 29


def test_bad_requests_are_refused_and_the_device_goes_on(cable_device, bundle):
    with pytest.raises(DeviceError, match="no model"):
        cable_device.replay(extreme_samples(1), WEARER)
    cable_device.flash(bundle)
    for command in ("nothing.here", "device.nothing", "", "update.write", "replay.step", "replay.begin"):
        with pytest.raises(DeviceError):
            cable_device.link.request(command, b"\xff")
    for samples in (extreme_samples(3)[:, :5], extreme_samples(3) + 0.5, extreme_samples(1)[:0]):
        with pytest.raises(InputError):
            cable_device.replay(samples, WEARER)
    assert cable_device.replay(extreme_samples(3), WEARER).interruption is None


def test_the_first_stored_state_still_opens_and_a_newer_one_is_refused(tmp_path, bundle):
    folder = shutil.copytree(FROZEN / "store_v1", tmp_path / "device")
    state = json.loads((folder / "slots.json").read_text())
    state["active"]["digest"] = bundle.to_bytes()[-32:].hex()
    (folder / "slots.json").write_text(json.dumps(state))
    bundle.save(folder / "slot1.jwb")
    with cabled(folder) as device:
        assert models(device) == ("knee.jwb", "default.jwb")
        assert "the watchdog restarted the device. (first at 2026-01-01 00:00:00)" in describe(
            device.status()
        )
        (folder / "slots.json").write_text(json.dumps(state | {"version": 2}))
        device.link.port.power_on()
        assert "from a newer jointwear" in device.status()["fault"]["text"]
        device.flash(bundle, "fresh")
        assert models(device) == ("fresh", None)
