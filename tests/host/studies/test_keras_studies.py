"""The command on the per-stride networks, and their bundles on the Raspberry Pi runtime."""

import json
from importlib.util import find_spec

import numpy as np
import pytest

from jointwear.estimation.kinds.stream import StreamAdapter
from jointwear.estimation.methods.trial import Trial
from jointwear.estimation.run import estimate
from jointwear.recordings.recording import read_recording
from jointwear.studies.method import Effort
from jointwear.studies.methods import load_method
from jointwear.studies.study import run_study
from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.interpreter import open_interpreter
from jointwear_export.methods.standalone import with_standalone
from support.studies import walkers, written

pytestmark = pytest.mark.skipif(find_spec("tensorflow") is None, reason="no 'keras' extra")


def model_of(method, name, data):
    trials = [Trial.of(read_recording(path), 100, n) for n, path in enumerate(sorted(data.iterdir()))]
    return trials, next(model for model in load_method(method)[0].prepare(trials, []) if model.name == name)


def check_hil(cli, data, path):
    done = cli("hil", data / "00.csv", "--bundle", path, "--target", "edge", "--json")
    assert done.status == 0, done.err
    assert json.loads(done.out)["mismatches"] == 0
    for name, content in Bundle.load(path).sections.items():
        if name.endswith(".tflite"):
            details = open_interpreter(content).get_tensor_details()
            assert all(np.issubdtype(tensor["dtype"], np.integer) for tensor in details if tensor["name"])


def check_export(trial, model, weights, method):
    """The quantised engine is nearer the float one than that is to the reference."""
    bundle = with_standalone(model.learner.export(weights, model, method, 100, {}), 100)
    networks = [lambda rows: model.learner.predict(weights, [rows])[0], None]
    floats, quantised = (
        StreamAdapter(bundle, network).estimate(trial.recording)[model.outputs] for network in networks
    )
    assert (quantised - floats).stack().std() < 0.3 * (floats - trial.data[model.outputs]).stack().std()


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return written(tmp_path_factory.mktemp("walkers"), walkers(4, 6, without=["other_", "foot", "trunk"]))


# Each method is one test, so that one process pays for tracing its networks.
def test_altai(data, cli, tmp_path, micropython):
    study = run_study("altai", [data], tmp_path, quick=True, epochs=2, our_steps=0, jobs=1)
    assert list(study.tables["splits"]["model"]) == [
        "CNN2D",
        "InceptionTimePlus",
        "XCM",
        "XCMPlus",
        "RNNPlus",
        "TSTPlus",
    ]
    measures = study.tables["measures"].query("group == 'all' and model != 'mean'")
    assert len(measures) == 6 * 2 * 5 * 3
    assert measures[["mean", "published"]].notna().all(axis=None)
    assert study.tables["comparison"].groupby("model")["rmse"].mean().nunique() == 6 + 1  # and the mean
    assert list(study.tables["training"]["epochs"]) == [2] * 6 * 3
    assert (study.tables["device"]["quantisation costs (%)"].abs() < 10).all()
    check_hil(cli, data, study.bundles["XCM"])

    refused = cli("hil", data / "00.csv", "--bundle", study.bundles["XCM"], "--target", "unix")
    assert refused.status != 0
    assert "Raspberry Pi" in refused.err

    for name in ("RNNPlus", "TSTPlus"):
        trials, model = model_of("altai", name, data)
        check_export(trials[0], model, model.learner.fit(model, Effort(10, quick=True)), "altai")


def test_tan(data, cli, tmp_path):
    study = run_study("tan", [data], tmp_path, quick=True, epochs=25, our_steps=0, jobs=1)
    assert set(study.tables["measures"]["group"]) == {"walk swing", "walk stance", "all"}
    assert (study.tables["device"]["quantisation costs (%)"].abs() < 10).all()
    check_hil(cli, data, study.bundles["single-leg"])
    recording = read_recording(data / "01.csv")
    angle = estimate(recording, Bundle.load(study.bundles["single-leg"]))["knee_flexion_deg"]
    assert angle.notna().mean() > 0.7
    assert angle.corr(recording.data["knee_flexion_deg"]) > 0.8

    _, model = model_of("tan", "single-leg", data)
    weights, again = (model.learner.fit(model, Effort(2, quick=True)) for _ in range(2))
    np.testing.assert_array_equal(weights["keras0"], again["keras0"])
    assert set(study.tables["categories"]["category"]) <= {"weak", "moderate", "strong", "excellent"}

    short, *_, long = sorted((segment.inputs for segment in model.segments), key=len)
    alone, padded = (model.learner.predict(weights, batch)[0] for batch in ([short], [short, long]))
    np.testing.assert_allclose(padded, alone, atol=1e-3)


def test_our_relu_lstm_has_the_outputs_and_gradients_of_keras():
    import keras
    import tensorflow as tf

    from jointwear.studies.learners.keras_networks import bilstm

    layer, random = bilstm(None, 5, 1, shrink=8).layers[1], np.random.default_rng(0)
    layer.set_weights([random.normal(0, 0.3, one.shape) for one in layer.weights])
    mask = np.arange(9) < np.array([[3], [8], [1], [8]])
    inputs = tf.constant(random.normal(size=(4, 9, 5)) * mask[..., None], tf.float32)
    shares, found = random.normal(size=(4, 9, 32)), []
    for kind in (type(layer), keras.layers.Bidirectional):
        with tf.GradientTape() as tape:
            tape.watch(inputs)
            outputs = kind.call(layer, inputs, mask=tf.constant(mask))
            loss = tf.reduce_sum(outputs * shares)
        found.append([outputs, *tape.gradient(loss, [inputs, *(one.value for one in layer.weights)])])
    for ours, theirs in zip(*found, strict=True):
        assert np.abs(theirs).max() > 0.1
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
