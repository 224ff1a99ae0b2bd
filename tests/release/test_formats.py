"""A file of each format in docs/formats.md, as the release wrote or documented it, checked by value.

The device's store is in test_update.py. Frames and the two calibrations at work are in test_protocol.py.
"""

import json
import struct
import tomllib
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jointwear
from jointwear.device.logs.files import load_log
from jointwear.training.settings import load_settings
from release.common import DATA, FROZEN, RELEASE, SHIPPED, answer, cells, frozen, lost, run

CASES = [f"{axes}-{insole}" for axes in ("segment", "sensor") for insole in ("insole", "no-insole")]


def walk(case):
    axes, _, insole = case.partition("-")
    recording = jointwear.read_recording(RELEASE / f"{axes}.csv.gz")
    return (
        recording
        if insole == "insole"
        else replace(recording, data=recording.data.drop(columns="insole_force_n"))
    )


def test_a_recording():
    recording, path = walk("segment-insole"), RELEASE / "segment.csv.gz"
    assert recording.meta == jointwear.Meta(
        "simulated-00", "right", 65.2, 1.73, "segment", "simulated", "walk"
    )
    plain = pd.read_csv(path, comment="#")
    assert_frame_equal(recording.data.astype(plain.dtypes), plain, rtol=0, atol=1e-9)


def test_a_column_map(tmp_path):
    jointwear.import_sensors(tmp_path / "out.csv", RELEASE / "table.csv", maps=FROZEN / "map_v1.toml")
    imported = jointwear.read_recording(tmp_path / "out.csv")
    assert (imported.meta.side, imported.meta.mass_kg) == ("left", 70)
    # The table is the end of this walk, in other units and with a counter that wraps.
    source = walk("segment-insole").data.tail(50).assign(time_s=np.arange(50) / 100)
    names = ["time_s", *source.filter(like="shank"), "insole_force_n", "knee_flexion_deg"]
    np.testing.assert_allclose(imported.data[names], source[names], rtol=0, atol=0.025)
    np.testing.assert_allclose(imported.data["time_s"], source["time_s"], rtol=0, atol=1e-6)
    assert list(imported.data["activity"]) == list(source["activity"])


def test_a_marker_set(tmp_path):
    jointwear.import_lab(RELEASE / "trial.trc.gz", tmp_path, markers=RELEASE / "markers.toml", mass_kg=70)
    for side, true_deg in frozen("trial").items():
        knee_deg = jointwear.read_recording(tmp_path / f"trial_{side}.csv").data["knee_flexion_deg"]
        assert list(knee_deg[::10])[2:-1] == pytest.approx(true_deg[2:-1], abs=1)


def test_training_settings():
    written = tomllib.loads((RELEASE / "training.toml").read_text())
    del written["version"]
    assert lost(written, json.loads(json.dumps(asdict(load_settings(RELEASE / "training.toml"))))) == []


def test_wearer_and_wiring(port):
    expected = json.loads((RELEASE / DATA / "wearer.json").read_text()) | {"calibration": None}
    with jointwear.connect(port) as device:
        for name, wiring in frozen("wirings").items():
            status = jointwear.flash_device(
                device, SHIPPED, wearer=RELEASE / "wearer.toml", wiring=RELEASE / name
            )
            assert lost({"wearer": expected, "wiring": wiring}, status, name) == []


def test_a_pulled_log():
    plain = pd.read_csv(RELEASE / "log.csv").drop(columns="log_version")
    plain["local_time"] = pd.to_datetime(plain["local_time"])
    log, _ = load_log(RELEASE / "log.csv")
    assert_frame_equal(log[plain.columns].astype(plain.dtypes), plain)
    totals = {"strides": 27, "logged_s": 46, "undated_s": 9, "unlogged_s": 0, "damaged_pages": 0}
    assert lost({"format": "log", **totals}, jointwear.inspect_file(RELEASE / "log.csv")) == []


def test_a_suite_against_a_stored_run(port):
    hil = ("hil", RELEASE / "suite.toml", "--against", RELEASE / "run.json", "--port", port, "--json")
    (stored,) = frozen("run")["recordings"]
    status, out, _ = run(*hil)
    (outcome,) = json.loads(out)["recordings"]
    assert status == 1
    assert len(outcome["failures"]) == 3  # one for each limit, and none for the stored run
    assert lost({key: stored[key] for key in ("name", "samples", "rmse", "results_digest")}, outcome) == []

    # An untrained model is worse than each stored error, by more than the suite's tolerance.
    (outcome,) = json.loads(run(*hil, "--bundle", FROZEN / "v1.jwb")[1])["recordings"]
    for name, rmse in stored["rmse"].items():
        assert [text for text in outcome["failures"] if name in text and str(rmse) in text and "7%" in text]


def sections(content):
    """By the layout in docs/formats.md."""
    (count,) = struct.unpack_from("<H", content, 6)
    found, at = {}, 12 + 32 * count
    for name, size in struct.iter_unpack("<28sI", content[12:at]):
        found[name.rstrip(b"\0").decode()], at = content[at : at + size], at + size
    return found


@pytest.mark.parametrize("path", [SHIPPED, *sorted(FROZEN.glob("*v1.jwb"))], ids=lambda path: path.name)
def test_a_bundle(path, tmp_path):
    written, bundle = sections(path.read_bytes()), jointwear.load_bundle(path)
    manifest = json.loads(written["manifest"])
    assert lost(manifest, bundle.manifest) == []
    bundle.save(tmp_path / "again.jwb")
    assert (tmp_path / "again.jwb").read_bytes() == path.read_bytes()

    facts = answer("inspect", path, "--extract", tmp_path)
    sizes = {name: len(content) for name, content in written.items()}
    assert lost({"format": "bundle", "manifest": manifest, "section_bytes": sizes}, facts) == []
    graphs = {name: content for name, content in written.items() if name.endswith(".tflite")}
    assert {file.name: file.read_bytes() for file in tmp_path.glob("*.tflite")} == graphs


@pytest.mark.parametrize("case", CASES)
def test_the_shipped_bundle_gives_the_same_estimates(case, tmp_path):
    source, out, strides = (tmp_path / f"{name}.csv" for name in ("walk", "estimates", "strides"))
    jointwear.write_recording(walk(case), source)
    jointwear.run_files(source, out, SHIPPED, strides=strides)
    for path, name in ((out, f"{case}.estimates.csv.gz"), (strides, f"{case}.strides.csv")):
        old = cells(RELEASE / name)
        assert_frame_equal(cells(path)[old.columns], old)


def test_the_shipped_bundle_gives_the_same_integers_on_a_board(port):
    with jointwear.connect(port) as device:
        outcomes = {case: jointwear.check_recording(device, walk(case), SHIPPED) for case in CASES}
    assert {case: outcome.results_digest for case, outcome in outcomes.items()} == frozen("digests")
    assert [failure for outcome in outcomes.values() for failure in outcome.failures] == []
