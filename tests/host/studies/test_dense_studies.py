"""The command on the methods that a microcontroller runs, and their bundles."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from jointwear import pull, record
from jointwear.device.logs.files import load_log
from jointwear.device.virtual import virtual_device
from jointwear.estimation.kinds import adapter_for
from jointwear.estimation.methods.trial import Trial
from jointwear.estimation.run import estimate
from jointwear.recordings.recording import read_recording
from jointwear.simulate import simulate_walk
from jointwear.simulate.strapping import with_every_imu_turned
from jointwear.studies import ours, outcome, validation
from jointwear.studies.learners.channels import method_spec
from jointwear.studies.methods import youn
from jointwear.studies.study import run_study
from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.interpreter import StreamingModel, open_interpreter
from jointwear_edge.runtime.loader import load_engine, run_engine
from jointwear_export.methods.dense import export_dense
from jointwear_firmware.frame import SHANK, SOURCES, STATUS, UNKNOWN
from jointwear_firmware.update import selftest
from jointwear_hil.targets.connection import connect
from support.places import EXAMPLES, FROZEN
from support.studies import table, walkers, written

METHODS = ["mccabe", "stetter", "youn"]
ALONE = ["--jobs", 1, "--our-steps", 0, "--folds", 2]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return written(
        tmp_path_factory.mktemp("walkers"), walkers(4, 4, (0.8, 1.2), ("left", "right"), without=["_mag_"])
    )


@pytest.fixture(scope="module")
def studies(data, tmp_path_factory):
    done = {}

    def study(name):
        if name not in done:
            done[name] = run_study(
                name, [data], tmp_path_factory.mktemp(name), quick=True, our_steps=0, jobs=1
            )
        return done[name]

    return study


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing figures takes most of a small study's time."""
    monkeypatch.setattr(outcome, "embed", lambda figure, caption: caption)


def bundle_of(study):
    (path,) = study.bundles.values()
    return path


@pytest.mark.parametrize("name", ["mccabe", "stetter"])
def test_a_network_learns_and_survives_quantisation(name, studies, data):
    study = studies(name)
    output = {"mccabe": "hip_flexion_deg", "stetter": "knee_flexion_moment_nmkg"}[name]
    measures = study.tables["measures"].query(f"output == '{output}' and group == 'all' and model != 'mean'")
    assert (measures.query("measure in ['r', 'r_squared']")["mean"] > 0.6).all()
    assert measures["published"].notna().any()
    assert (study.tables["device"]["quantisation costs (%)"].abs() < 10).all()
    assert (study.tables["device"]["coverage"] > 0.9).all()
    page = study.page.read_text()
    assert all(words in page for words in ("<img", "Departures", "simulated"))
    assert len(Bundle.load(bundle_of(study)).manifest["training"]["people"]) == 2


@pytest.mark.parametrize("name", METHODS)
def test_every_study_has_the_mean_following_and_a_plain_page(name, studies):
    study = studies(name)
    folder, page = study.page.parent, study.page.read_text()
    outputs = table(folder, "comparison").groupby("model")["output"].agg(set)
    assert all(own == outputs["mean"] for own in outputs)
    following = table(folder, "following")
    assert set(following["model"]) == set(outputs.index)
    assert following[["between_slope", "within_slope"]].notna().all(axis=None)
    assert ("`" in page, "<code>mean</code>" in page) == (False, True)
    assert not re.search(r">[^<]*\de[-+]\d", page)


def test_each_fold_keeps_its_learning_curve_and_the_page_says_if_it_was_cut(studies):
    study = studies("stetter")
    training, learning = (table(study.page.parent, name) for name in ("training", "learning"))
    assert list(training.groupby("model").size()) == [2, 4]
    for row, (_, curve) in zip(
        training.itertuples(), learning.groupby(["model", "fold", "network"]), strict=True
    ):
        assert (row.epochs, row.best_epoch) == (len(curve), curve["validation_error"].argmin() + 1)
        assert curve["training_error"].is_monotonic_decreasing
    assert not training["ended"].all()
    assert all(words in study.page.read_text() for words in ("Training was cut short", "Learning curves"))
    assert studies("youn").tables["training"]["ended"].all()


def test_a_manifest_gives_the_error_of_its_own_fold(studies, data):
    study = studies("youn")
    bundle, output = Bundle.load(bundle_of(study)), "grf_vertical_peak_bw"
    people = study.tables["folds"]["tested"][0].split(", ")
    recordings = [one for one in map(read_recording, sorted(data.iterdir())) if one.meta.person in people]
    trials = [Trial.of(one, 200, index) for index, one in enumerate(recordings)]
    (model,), squares = youn.prepare(trials, []), {}
    for case in model.segments:
        found = pd.concat(estimate(recordings[index], bundle) for index in case.trials)[output].mean()
        squares.setdefault(case.person, []).append(
            (found - case.reference[0, model.outputs.index(output)]) ** 2
        )
    rmse = np.mean([np.sqrt(np.mean(own)) for own in squares.values()])
    assert bundle.manifest["rmse_on_unseen_people"][output] == pytest.approx(rmse, abs=2e-4)


def test_stetters_loads_and_categories_stand_beside_the_papers(studies):
    tables = studies("stetter").tables
    chosen = "model == 'combined' and group == 'walking straight' and output == 'knee_flexion_moment_nmkg'"
    assert list(tables["loads"].query(chosen)["published"]) == [0.67, 0.91, 45.72, 52.31]
    assert list(tables["categories"].query(chosen)["published_category"]) == ["strong"]


def test_youn_meets_the_paper_with_one_case_a_person_and_the_mean_on_unseen_people(studies):
    tables = studies("youn").tables
    assert set(tables["correlations"]["cases"]) == {4}  # of eight, at two paces
    selected = tables["selection"].set_index(["output", "direction"])["published"]
    assert selected["knee_adduction_moment_peak_nmkg", "lateral"] == "MAG-L IMP-L ANG-L"
    assert selected["grf_vertical_peak_symmetry_percent", "inclusive"] == "none"
    held_out, errors = (
        tables["held_out"].set_index("output"),
        tables["comparison"].set_index(["model", "output"]),
    )
    assert dict(held_out["mean"]) == dict(errors.loc["mean", "rmse"])
    assert not held_out["beats mean"].any()  # two people's folds select nothing, and so only tie with it
    assert held_out.loc["grf_vertical_peak_bw", "task mean"] < held_out.loc["grf_vertical_peak_bw", "mean"]


def test_evaluate_warns_of_a_new_bundles_training_people_without_storing_their_names(studies, data, cli):
    path = bundle_of(studies("stetter"))
    assert (
        "trained on 2 of these 4 people, such as simulated-01" in cli("evaluate", data, "--bundle", path).err
    )
    assert b"simulated-0" not in path.read_bytes()


def test_stetters_sizes_are_the_papers(studies):
    sizes, bundle = studies("stetter").tables["models"], Bundle.load(bundle_of(studies("stetter")))
    assert list(sizes["parameters"]) == [3362, 2 * 3341]
    assert "activity.tflite" in bundle.sections
    assert sizes["tflite_bytes"].iloc[0] == len(bundle.sections["model.tflite"])


def test_youn_regresses_four_peaks_and_their_symmetry(studies):
    tables = studies("youn").tables
    assert len(tables["correlations"]) == 8 * 11
    steps = tables["regressions"].groupby("output", sort=False)["step"].agg(list)
    assert len(steps) == 8
    assert steps["knee_adduction_moment_peak_nmkg"] == ["lateral", "anterior", "vertical", "inclusive"]
    assert tables["regressions"]["published"].notna().all()


@pytest.mark.parametrize("slope", [0.5, 20])
def test_rounding_leaves_a_regression_its_slope_and_its_reach_beyond_the_training_people(slope):
    taught = np.random.default_rng(0).uniform(2, 3, (50, 1))
    spec = method_spec("youn", 2, 0, ["vm_ps2"], ["grf_vertical_peak_bw"])
    bundle = export_dense([(np.array([[slope]]), np.array([-2.5 * slope]))], taught, spec, {})
    unseen = np.linspace(1.2, 3.8, 20)[:, None]
    found = run_engine(load_engine(bundle.container(), None), np.rint(200 * unseen).astype(int)) / 1000
    np.testing.assert_allclose(found, slope * (unseen - 2.5), atol=0.03 * slope)


@pytest.mark.parametrize("name", METHODS)
def test_a_bundle_passes_hil_on_micropython(name, studies, data, cli, micropython):
    done = cli("hil", data / "00.csv", "--bundle", bundle_of(studies(name)), "--target", "unix", "--json")
    assert done.status == 0, done.err
    report = json.loads(done.out)
    assert (report["mismatches"], report["dropped"]) == (0, 0)
    assert report["samples"] > 3


@pytest.mark.parametrize("name", ["mccabe", "youn"])
def test_a_device_measures_by_itself_and_logs_the_hosts_integers(
    name, studies, tmp_path, micropython, run_benchmark
):
    path, walk = bundle_of(studies(name)), simulate_walk(7, side="left", stand_s=2, duration_s=16)
    wiring = ["--wiring", EXAMPLES / "both-shanks.toml"] if name == "youn" else []
    worn = written(tmp_path, [with_every_imu_turned(walk)]) / "00.csv"
    (found,) = run_benchmark("methods.device", path, worn, "--seconds", 11, *wiring)
    assert (found["runtime"], found["mismatches"], found["faults"]) == ("unix", 0, 0)
    assert found["strides"] > 4 and (found["steps"] > 8) == (name == "youn")
    curve = {"mccabe": "hip_adduction_moment_nmkg"}.get(name, "knee_flexion_moment_nmkg")
    peak = curve.replace("_nmkg", "_peak_nmkg")
    aligned = estimate(walk, path)[peak if name == "youn" else curve]
    assert found["medians"][peak] == pytest.approx(aligned.quantile(0.5 if name == "youn" else 0.98), rel=0.2)
    assert "knee_flexion_max_deg" not in found["medians"]


@pytest.mark.parametrize("name", ["mccabe", "youn"])
def test_a_pico_passes_at_full_scale_and_allocates_nothing(name, studies, uf2):
    bundle = Bundle.load(bundle_of(studies(name)))
    wearer, samples = adapter_for(bundle).device_input(
        simulate_walk(0, duration_s=2.8 if name == "youn" else 1.2)
    )
    loud = np.random.default_rng(0).choice([-32767, 32767], samples.shape)
    loud[:, STATUS], second = samples[:, STATUS], bundle.pipeline_spec().rate_hz
    # Sideways alone at first, which leaves the steps to be found.
    samples[second : 2 * second, SHANK + 2] = loud[second : 2 * second, SHANK + 2]
    samples[np.flatnonzero(samples[:, SHANK])[-10:]] = loud[:10]
    with connect(None, "pico") as device:
        device.flash(bundle)
        replay = device.replay(samples, wearer, count_allocation=True)
    np.testing.assert_array_equal(
        replay.results, run_engine(load_engine(bundle.container(), wearer), samples)
    )
    assert (replay.results[:, 0] != UNKNOWN).sum() > 1
    assert replay.allocated_bytes == 0
    assert np.median(replay.step_us) < 0.5e6 / bundle.pipeline_spec().rate_hz


def test_steps_and_further_imus_survive_every_command_of_a_device(studies, cli, tmp_path):
    path, walk = bundle_of(studies("youn")), simulate_walk(7, duration_s=10)
    with virtual_device(tmp_path / "board", written(tmp_path, [walk]) / "00.csv", speed=100) as on:
        assert cli("flash", path, "--wiring", EXAMPLES / "both-shanks.toml", "--port", on.port).status == 0
        (raw,) = record(9, on.port, out=tmp_path / "raw")
        assert "other_shank lsm6dsox" in cli("device", "--port", on.port).out
        assert cli("monitor", "--port", on.port, "--seconds", 0.3).status == 0
        pulled = pull(tmp_path / "logs", on.port).files
    peak = "grf_anterior_peak_bw"
    steps = pd.concat(load_log(one)[0] for one in [*pulled, *(tmp_path / "raw").glob("log*")]).query(
        "record == 'step'"
    )
    assert steps[peak].mean() == pytest.approx(estimate(walk, path)[peak].mean(), rel=0.1)
    assert steps[peak].mean() == pytest.approx(estimate(read_recording(raw), path)[peak].mean(), rel=0.1)
    assert steps["grf_vertical_peak_symmetry_percent"].notna().any()
    assert cli("report", *pulled, "--bundle", path, "--out", tmp_path / "page.html").status == 0
    written_rows = pd.read_csv(pulled[-1])
    assert set(written_rows["log_version"][written_rows["record"] == "step"]) == {4}
    written_rows.drop(columns=peak).to_csv(tmp_path / "cut.csv", index=False)
    assert f"no column is named {peak}" in cli("inspect", tmp_path / "cut.csv").err


def test_every_kernel_set_gives_the_same_integers(studies):
    tflite = Bundle.load(bundle_of(studies("stetter"))).sections["model.tflite"]
    features = np.random.default_rng(0).integers(-128, 128, (300, 12)).astype(np.int8)
    expected = StreamingModel(open_interpreter(tflite, "BUILTIN_REF")).run(features)
    assert len(np.unique(expected)) > 100
    for kernels in ("BUILTIN_WITHOUT_DEFAULT_DELEGATES", "AUTO"):
        np.testing.assert_array_equal(
            StreamingModel(open_interpreter(tflite, kernels)).run(features), expected
        )


def test_the_device_times_the_last_stride(studies, data):
    bundle, recording = Bundle.load(bundle_of(studies("mccabe"))), read_recording(data / "00.csv")
    wearer, samples = adapter_for(bundle).device_input(recording)
    whole = load_engine(bundle.container(), wearer)
    run_engine(whole, samples)
    engine = whole._method
    strikes_s = recording.data["time_s"][(recording.data["grf_vertical_bw"] > 0).astype(int).diff() == 1]
    assert engine.frame[SOURCES + engine.sample_size] == pytest.approx(
        1000 * strikes_s.diff().iloc[-1], abs=25
    )


def test_estimates_are_empty_in_a_hole_and_for_stetter_in_swing(studies, data):
    recording = read_recording(data / "00.csv")
    force = recording.data["grf_vertical_bw"]
    hole = force[150:].idxmax()
    recording.data.loc[hole - 5 : hole + 5, "thigh_acc_x_mps2"] = np.nan
    moment = estimate(recording, Bundle.load(bundle_of(studies("stetter"))))["knee_flexion_moment_nmkg"]
    assert np.isnan(moment[hole])
    assert moment[hole + 50 : -10][force > 0.5].notna().all()
    assert moment[force == 0].notna().mean() < 0.6


def test_run_takes_a_method_bundle_and_names_a_missing_column(studies, data, cli, tmp_path):
    bundle = bundle_of(studies("youn"))
    assert cli("run", data / "00.csv", "--out", tmp_path / "out.csv", "--bundle", bundle).status == 0
    assert 0.8 < table(tmp_path, "out")["grf_vertical_peak_bw"].mean() < 1.5
    lacking = written(tmp_path, walkers(1, without=["insole"])) / "00.csv"
    done = cli("run", lacking, "--out", tmp_path / "out.csv", "--bundle", bundle_of(studies("mccabe")))
    assert done.status == 2
    assert "insole_force_n" in done.err


def test_youn_still_serves_recordings_of_accelerometers_alone(cli, tmp_path, undrawn):
    data = written(tmp_path / "data", walkers(4, 4, (0.8, 1.2), without=["_mag_", "_gyr_"]))
    study = run_study("youn", [data], tmp_path / "out", quick=True, our_steps=0, jobs=1)
    assert (study.tables["device"]["coverage"] == 1).all()
    options = [data / "00.csv", "--bundle", bundle_of(study)]
    assert cli("run", *options, "--out", tmp_path / "steps.csv").status == 0
    assert table(tmp_path, "steps")["grf_vertical_peak_bw"].count() > 3
    assert cli("hil", *options, "--target", "edge").status == 0


def test_a_study_resumes_and_redoes_only_what_is_lost_or_changed(cli, tmp_path, monkeypatch, undrawn):
    inside = written(tmp_path / "data", walkers(4, 3, without=["_mag_"]))
    command = ["study", "youn", inside, "--out", inside / "out", *ALONE]
    fit, calls = validation._fit, []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return fit(*arguments)

    monkeypatch.setattr(validation, "_fit", counted)
    assert cli(*command).status != 0
    done = cli(*command)
    assert (done.status, len(calls)) == (0, 3)
    assert "1 of 2 done before" in done.err
    first = table(inside / "out", "comparison")

    for kept in (inside / "out" / "folds").iterdir():
        kept.write_bytes(kept.read_bytes()[:100])
    assert (cli(*command).status, len(calls)) == (0, 5)
    pd.testing.assert_frame_equal(table(inside / "out", "comparison"), first)
    written(inside, walkers(1, 3.5, without=["_mag_"]))
    assert (cli(*command).status, len(calls)) == (0, 7)


def test_a_dask_cluster_gives_the_same_study(studies, data, cli, tmp_path, undrawn):
    distributed = pytest.importorskip("distributed", reason="no 'dask' extra")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        address = cluster.scheduler_address
        done = cli(
            "study",
            "youn",
            data,
            "--out",
            tmp_path / "out",
            "--quick",
            "--our-steps",
            0,
            "--scheduler",
            address,
        )
        assert done.status == 0, done.err
        assert cluster.scheduler.n_tasks >= 4
    for name in ("comparison", "device"):
        pd.testing.assert_frame_equal(table(tmp_path / "out", name), table(studies("youn").page.parent, name))


def test_our_model_runs_on_the_same_folds_and_is_shared_between_methods(cli, tmp_path, monkeypatch, undrawn):
    monkeypatch.setattr(ours, "cache_folder", lambda: tmp_path / "cache")
    data = written(tmp_path / "data", walkers(3))
    options = ["--jobs", 1, "--our-steps", 3, "--folds", 2, "--epochs", 2, "--json"]
    assert "--our-steps" in cli("study", "youn", data, "--out", tmp_path / "alone", "--jobs", 1).err
    first, second = (
        cli("study", name, data, "--out", tmp_path / name, *options) for name in ("youn", "stetter")
    )
    assert "Training our model: 2 of 2 done before" in second.err
    for done in (first, second):
        rows = [row for row in json.loads(done.out)["comparison"] if row["model"] == "jointwear"]
        assert {row["people"] for row in rows} == {3}
    taught = [
        Bundle.from_bytes(np.load(path)["bundle"].tobytes()).manifest["training"]["people"]
        for path in (tmp_path / "cache" / "studies").iterdir()
    ]
    assert sorted(map(len, taught)) == [1, 2]
    assert not set(taught[0]) & set(taught[1])


def test_bad_input_is_a_clear_error(data, cli, tmp_path):
    short = written(tmp_path / "short", walkers(2, duration_s=0.7))
    for arguments, words in [
        (["nobody", data, "--out", tmp_path / "a"], "mccabe, stetter"),
        (["youn", data, "--out", data], "folder of its own"),
        (["youn", data / "00.csv", "--out", tmp_path / "a"], "at least 2 people"),
        *(([name, short, "--out", tmp_path / "a"], "longer walks") for name in [*METHODS, "altai", "tan"]),
    ]:
        done = cli("study", *arguments, *ALONE)
        assert (done.status, words in done.err) == (2, True), done.err
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize("kind", ["dense", "stride"])
def test_a_stored_bundle_still_reproduces_its_vectors(kind):
    assert selftest.passes(Bundle.load(FROZEN / f"{kind}_v1.jwb").container(), load_engine)
