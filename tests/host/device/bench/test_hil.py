"""`hil`, suites, stored runs, `bench` and the pytest plugin."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from jointwear.device.bench.check import Case, Limits, check_recording
from jointwear.device.bench.runs import read_run
from jointwear.device.bench.suite import Suite, read_suite, run_suite
from jointwear.estimation.kinds import adapter_for
from jointwear.estimation.run import estimate
from jointwear.recordings.recording import read_recording
from jointwear_firmware import frame
from jointwear_firmware.errors import InputError
from jointwear_hil.compare import compare
from jointwear_hil.fakes.samples import extreme_samples
from jointwear_hil.targets.connection import connect
from jointwear_hil.targets.unix import unix_board
from support.cable import Noise
from support.networks import WEARER, with_one_weight_changed
from support.places import FROZEN


@pytest.fixture
def hil(cli, inputs):
    return lambda *options: cli("hil", inputs / "walk.csv", "--bundle", inputs / "model.jwb", *options)


@pytest.mark.parametrize("target", ["unix", "edge"])
def test_a_fresh_target_matches_the_host(hil, micropython, target):
    done = hil("--target", target, "--json")
    assert done.status == 0, done.err
    run = json.loads(done.out)
    assert (run["samples"], run["mismatches"], run["dropped"]) == (200, 0, 0)
    assert 0 < run["step_us_median"] <= run["step_us_max"]


def test_one_changed_weight_on_the_device_fails_and_is_named(hil, board_folder, bundle, tmp_path):
    # Put straight into the slot, since the trial would not let it in.
    altered = with_one_weight_changed(bundle).for_microcontroller()
    store = board_folder / "jointwear_data"
    store.mkdir()
    (store / "slot0.jwb").write_bytes(altered)
    model = {"slot": 0, "name": "altered", "digest": altered[-32:].hex()}
    (store / "slots.json").write_text(json.dumps({"version": 1, "active": model}))
    with unix_board(board_folder) as port:
        done = hil("--port", port, "--no-flash", "--json", "--junit", tmp_path / "out.xml")
        assert hil("--port", port).status == 0
    first = json.loads(done.out)["recordings"][0]["first_mismatch"]
    assert done.status == 1
    assert f"first at sample {first['sample']}, output {first['output']}" in done.err
    assert first["output"].endswith("(network)")
    assert ElementTree.parse(tmp_path / "out.xml").find("testsuite").get("failures") == "1"


def test_the_first_mismatch_is_the_earliest_samples(bundle):
    host = np.zeros((9, frame.RESULT_SIZE), np.int16)
    device = host.copy()
    device[7, 0] = device[4, frame.ESTIMATES + frame.KNEE_ADDUCTION_MOMENT - frame.RESULT] = -1
    count, first = compare(device, host, adapter_for(bundle).result_names())
    assert (count, str(first)) == (2, "sample 4, output knee_adduction_moment_nmkg: device -1, host 0")


def test_errors_are_scored_on_the_rows_that_run_would_write(cable_device, inputs, bundle):
    case = Case("walk", read_recording(inputs / "walk.csv"), bundle)
    cable_device.flash(bundle)
    _, replay = case.run(cable_device, Limits(), paced=False)
    assert case.estimates(replay.results).to_csv() == estimate(case.recording, bundle).to_csv()


def test_each_limit_of_a_suite_can_fail(cli, port, inputs, tmp_path):
    folder = shutil.copytree(inputs, tmp_path / "suite")
    suite = Path(shutil.copy(FROZEN / "suite_v1.toml", folder))
    assert cli("hil", suite, "--port", port, "--junit", tmp_path / "good.xml").status == 0
    assert [case.get("name") for case in ElementTree.parse(tmp_path / "good.xml").iter("testcase")] == [
        "walk.csv"
    ]
    suite.write_text(suite.read_text().replace("100000000", "1").replace("999.0", "0.01"))
    done = cli("hil", suite, "--port", port, "--junit", tmp_path / "bad.xml")
    failure = ElementTree.parse(tmp_path / "bad.xml").find(".//failure").text
    assert done.status == 1
    assert all(part in failure for part in (" us, over", "heap holds", "RMSE of knee_flexion_deg"))


def test_a_run_is_compared_with_a_stored_one(hil, port, tmp_path):
    stored = tmp_path / "run.json"
    assert hil("--port", port, "--save", stored).status == 0
    assert hil("--port", port, "--against", stored).status == 0
    run = json.loads(stored.read_text())
    run["recordings"][0]["rmse"]["knee_flexion_deg"] /= 1.06
    run["recordings"][0]["heap_bytes"] //= 2
    stored.write_text(json.dumps(run))
    done = hil("--port", port, "--against", stored)
    assert done.status == 1
    assert "heap_bytes rose" in done.err
    assert "RMSE of knee_flexion_deg rose" in done.err


def test_step_time_is_compared_only_on_the_same_microcontroller():
    for change, is_compared in (({}, True), ({"machine": "other"}, False), ({"platform": "linux"}, False)):
        run = read_run(FROZEN / "run_v1.json")
        run.device |= change
        run.recordings[0].step_us_median *= 2
        run.compare_with(read_run(FROZEN / "run_v1.json"))
        assert run.passed != is_compared


def test_an_unplugged_device_counts_as_dropped_samples(cable_device, inputs, bundle):
    cable_device.flash(bundle)
    cable = cable_device.link.port
    load = cable.server.load_engine

    def unplug_soon(container, wearer):
        cable.noise = Noise(0, ["unplug"], 0.3)
        return load(container, wearer)

    cable.server.load_engine = unplug_soon
    suite = Suite("two", dict.fromkeys("ab", inputs / "walk.csv"), bundle)
    first, second = run_suite(cable_device, suite).recordings
    assert 0 < first.dropped < 200 == second.dropped
    assert "connection was lost while the reply to 'replay" in first.failures[0]


def test_a_limit_that_cannot_be_checked_does_not_pass(cable_device, inputs, bundle):
    recording = read_recording(inputs / "walk.csv")
    bare = replace(recording, data=recording.data.drop(columns="hip_flexion_deg"))
    outcome = check_recording(cable_device, bare, bundle, Limits(rmse={"hip_flexion_deg": 999}))
    assert outcome.failures == ["hip_flexion_deg has a limit, but no estimate or no reference"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('recordings = ["gone.csv"]', "there is no"),
        ("recordings = []", "is empty"),
        ('recordings = ["."]\n[limits]\nstep_ms = 5', "Did you mean 'step_us'"),
        ('recordings = ["."]\n[limits.rmse]\nknee = 5', "unknown key"),
        ('version = 2\nrecordings = ["."]', "version 2"),
    ],
)
def test_a_bad_suite_names_its_fault(tmp_path, text, cause):
    (tmp_path / "suite.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_suite(tmp_path / "suite.toml")


def test_bad_input_is_refused_before_a_device_is_touched(cli, hil, inputs, bundle, tmp_path):
    port = ("--port", tmp_path / "no-port")
    (tmp_path / "short.jwb").write_bytes(bundle.to_bytes()[:-5])
    (tmp_path / "newer.json").write_text('{"version": 2}')
    (tmp_path / "other.json").write_text('{"version": 1, "recordings": 3}')
    for options, cause in (
        (("--bundle", tmp_path / "short.jwb"), "truncated"),
        (("--against", tmp_path / "newer.json"), "version 2"),
        (("--against", tmp_path / "other.json"), "not a stored run"),
        (("--save", inputs / "walk.csv"), "overwrite an input"),
        (("--target", "unix"), "not both"),
        (("--junit", tmp_path / "out.xml"), "cannot be opened"),
    ):
        done = hil(*port, *options)
        assert done.status == 2
        assert cause in done.err
    assert "cannot be opened" in ElementTree.parse(tmp_path / "out.xml").find(".//error").get("message")


def test_bench_reports_the_contracts_figures(cli, port, inputs, bundle):
    done = cli("bench", "--bundle", inputs / "model.jwb", "--port", port, "--json")
    figures = json.loads(done.out)
    assert figures["macs"] == bundle.spec["macs"]
    assert figures["heap_bytes"] > len(bundle.sections["model.tables"])
    assert figures["bytes_allocated_per_step"] == 0
    assert figures.keys() >= {"network_us", "pipeline_us"}


def test_allocation_by_an_engine_is_seen(board_folder, bundle):
    leak = "from jointwear_firmware.engines.pipeline import Pipeline as P\nstep = P.step\n"
    leak += "P.step = lambda self: (step(self), bytearray(200))\n"
    (board_folder / "main.py").write_text(leak + (board_folder / "main.py").read_text())
    with unix_board(board_folder) as port, connect(port) as device:
        device.flash(bundle)
        assert device.replay(extreme_samples(50), WEARER, count_allocation=True).allocated_bytes >= 50 * 200


def test_the_plugin_gives_a_users_test_a_device_or_skips_it(port, tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "def test_it(device):\n    assert device.status()['python'].startswith('micropython')\n"
    )
    command = [
        sys.executable,
        "-m",
        "pytest",
        "--disable-plugin-autoload",
        "-p",
        "jointwear_hil.plugin",
        "-rs",
    ]
    for options, summary in (([], "give --jointwear-port"), ([f"--jointwear-port={port}"], "1 passed")):
        done = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert summary in done.stdout
