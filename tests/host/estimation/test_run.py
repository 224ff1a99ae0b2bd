import gc
import itertools
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from jointwear.estimation.kinds.stream import StreamAdapter
from jointwear.estimation.run import estimate
from jointwear.recordings import columns
from jointwear.recordings.recording import as_right_leg, write_recording
from jointwear.simulate import simulate_walk
from jointwear_export import Feature, FloatLayer, FloatModel, export_bundle

KNEE, MOMENT = "knee_flexion_deg", "knee_adduction_moment_nmkg"


@pytest.fixture(scope="module")
def walk():
    return simulate_walk(1, duration_s=8, side="left")


@pytest.fixture
def walk_file(walk, tmp_path):
    write_recording(walk, tmp_path / "in" / "a" / "walk.csv.gz")
    return tmp_path / "in" / "a" / "walk.csv.gz"


def with_data(recording, data):
    return replace(recording, data=data.reset_index(drop=True))


def test_each_estimate_stands_on_the_row_that_it_describes(walk):
    delayed = FloatLayer(np.array([[[1.0], [0.0]]]), np.zeros(1), dilation=7)
    head = FloatLayer(np.array([[[10.0]]]), np.zeros(1))
    model = FloatModel([Feature("shank_gyr_z_dps", 0, 150)], [delayed, head], ["hip_flexion_deg"], 100, 7, 15)
    found = estimate(walk, export_bundle(model, {})).hip_flexion_deg
    expected = signal.lfilter(*signal.butter(2, 15, fs=100), walk.data.shank_gyr_z_dps) / 15
    assert found.notna().tolist() == [False] * 30 + [True] * (len(found) - 37) + [False] * 7
    assert (found - expected).abs().max() < 0.6


def test_the_file_has_a_row_for_each_input_row(walk, walk_file, shipped, cli, tmp_path):
    assert cli("run", walk_file, "--out", tmp_path / "out.csv", "--strides", tmp_path / "s.csv").status == 0
    out, strides = pd.read_csv(tmp_path / "out.csv"), pd.read_csv(tmp_path / "s.csv")
    np.testing.assert_allclose(out.time_s, walk.data.time_s, atol=1e-9)
    assert np.corrcoef(out[KNEE][50:-10], walk.data[KNEE][50:-10])[0, 1] > 0.95
    assert out[MOMENT][50:-10].notna().all()
    assert len(strides) >= 4
    assert set(strides.time_s) <= set(out.time_s[out.event == "heel_strike"])


def test_references_are_never_read(walk, walk_file, cli, tmp_path):
    spoilt = with_data(walk, walk.data.assign(**dict.fromkeys([*columns.REFERENCES, "activity"], "junk")))
    write_recording(spoilt, walk_file.with_name("spoilt.csv"))
    assert cli("run", tmp_path / "in", "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out/a/walk.csv").read_text() == (tmp_path / "out/a/spoilt.csv").read_text()


def test_a_left_leg_is_a_mirrored_right_leg(walk, shipped):
    pd.testing.assert_frame_equal(estimate(walk, shipped), estimate(as_right_leg(walk), shipped))


@pytest.mark.parametrize("rate_hz", [50, 128, 400])
def test_any_rate_gives_the_same_estimates_and_events(rate_hz, walk, shipped):
    usual = estimate(walk, shipped)
    other = estimate(simulate_walk(1, duration_s=8, side="left", rate_hz=rate_hz), shipped)
    knee = np.interp(usual.time_s, other.time_s, other[KNEE])
    assert (usual[KNEE] - knee)[50:-15].std(skipna=False) < 1
    assert usual.event[50:-15].count() == other.event[other.time_s.between(0.5, 7.845)].count()


@pytest.mark.parametrize("rate_hz", [60, 100, 250])
@pytest.mark.parametrize("rows", [7, 333])
def test_chunking_changes_nothing(rows, rate_hz, shipped):
    recording = simulate_walk(2, duration_s=4, rate_hz=rate_hz)
    data = recording.data.drop(index=[20, 21, *range(100, 130)])
    chunks = [data.iloc[start : start + rows] for start in range(0, len(data), rows)]
    found = pd.concat(
        [block.estimates for block in StreamAdapter(shipped).run(recording.meta, lambda: chunks)]
    )
    assert found.to_csv(index=False) == estimate(with_data(recording, data), shipped).to_csv(index=False)


def test_a_lost_packet_is_bridged_and_a_long_gap_is_marked(walk, shipped):
    data = walk.data.drop(index=[200, 201])
    data.loc[400:, "time_s"] += 86400
    found = estimate(with_data(walk, data), shipped)
    assert found[MOMENT][50:380].notna().all()
    assert found[MOMENT][398:420].isna().all()
    assert found["flags"].str.contains("gap").sum() == 1
    assert found[MOMENT][500:-10].notna().all()


def test_an_insole_is_used_only_with_a_mass(walk, shipped):
    walk = with_data(walk, walk.data.assign(insole_force_n=0.7 * walk.data[columns.INSOLE]))
    no_mass = replace(walk, meta=replace(walk.meta, mass_kg=None))
    no_insole = with_data(no_mass, walk.data.drop(columns=columns.INSOLE))
    assert estimate(no_mass, shipped)[MOMENT].equals(estimate(no_insole, shipped)[MOMENT])
    assert not estimate(no_mass, shipped)[MOMENT].equals(estimate(walk, shipped)[MOMENT])


def test_one_row_gives_one_row(walk, shipped):
    assert estimate(with_data(walk, walk.data[:1]), shipped)[MOMENT].isna().tolist() == [True]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data.drop(columns="shank_gyr_z_dps"), "shank_gyr_z_dps"),
        (lambda data: data[::-1], "backwards"),
    ],
)
def test_a_bad_recording_is_named_and_the_rest_are_kept(spoil, cause, walk, walk_file, cli, tmp_path):
    write_recording(with_data(walk, spoil(walk.data)), walk_file.with_name("bad.csv"))
    outcome = cli("run", tmp_path / "in", "--out", tmp_path / "out")
    assert (outcome.status, "bad.csv" in outcome.err, cause in outcome.err) == (2, True, True)
    assert [path.name for path in (tmp_path / "out/a").iterdir()] == ["walk.csv"]


def test_a_recording_is_never_overwritten(walk_file, cli):
    before = walk_file.read_bytes()
    assert cli("run", walk_file, "--out", walk_file).status == 2
    assert walk_file.read_bytes() == before


def test_nothing_piles_up_between_chunks(walk, shipped):
    def chunks():
        return (walk.data.assign(time_s=walk.data.time_s + 8 * turn) for turn in range(8))

    def array_bytes():
        gc.collect()
        arrays = tracemalloc.DomainFilter(inclusive=True, domain=np.lib.tracemalloc_domain)
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces)

    blocks = StreamAdapter(shipped).run(walk.meta, chunks)
    next(blocks)
    tracemalloc.start()
    held = [array_bytes() for _ in itertools.islice(blocks, 4)]
    tracemalloc.stop()
    assert held[-1] - held[1] < 8 * len(walk.data) < held[1]


def test_run_imports_no_training_library(walk_file, tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "jointwear",
        "run",
        walk_file,
        "--out",
        tmp_path / "o.csv",
    ]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "pandas" in imported
    assert not imported & {"torch", "tensorflow", "keras"}


def shank_alone(walk, *also):
    return with_data(walk, walk.data.drop(columns=[*columns.imu_columns("thigh"), *also]))


def test_a_shank_alone_gives_activity_steps_and_timing(cli, walk, tmp_path):
    write_recording(shank_alone(walk, columns.INSOLE), tmp_path / "shank.csv")
    done = cli("run", tmp_path / "shank.csv", "--out", tmp_path / "e.csv", "--strides", tmp_path / "s.csv")
    assert done.status == 0 and "no thigh IMU" in done.err
    given, strides = pd.read_csv(tmp_path / "e.csv"), pd.read_csv(tmp_path / "s.csv")
    assert given[MOMENT].isna().all() and (given["activity"] == "walk").mean() > 0.6
    assert len(strides) >= 3 and strides["stride_time_s"].between(0.9, 1.4).all()
    assert cli("report", tmp_path / "shank.csv", "--out", tmp_path / "page.html").status == 0


def test_a_shank_with_an_insole_gets_the_insole_devices_bundle(cli, walk, tmp_path):
    device, ankle = shank_alone(walk), "ankle_dorsiflexion_moment_nmkg"
    write_recording(device, tmp_path / "leg.csv")
    assert cli("run", tmp_path / "leg.csv", "--out", tmp_path / "e.csv").status == 0
    given = pd.read_csv(tmp_path / "e.csv")[ankle]
    assert given.corr(walk.data[ankle]) > 0.9
    assert given.equals(estimate(device)[ankle]) and given.equals(estimate(device, "insole")[ankle])
    lighter = with_data(device, device.data.assign(insole_force_n=0.6 * device.data[columns.INSOLE]))
    assert 0.5 < estimate(lighter)[ankle].max() / given.max() < 0.75
    assert cli("report", tmp_path / "leg.csv", "--out", tmp_path / "page.html").status == 0
