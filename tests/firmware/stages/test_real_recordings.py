"""The benchmarks' measures, through the shipped bundle, on people that no rule was tuned on."""

from importlib import import_module

import pytest

from jointwear.evaluation.scoring import read_recordings
from jointwear.models import load_bundle
from support.places import ROOT


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: import_module(f"benchmarks.motion.{name}")


@pytest.fixture
def read(shared_data):
    return lambda folder: read_recordings([shared_data / "recordings" / folder])


def test_the_knee_in_drop_landings_from_raw_axes(benchmark_module, read):
    assert benchmark_module("knee").landing_rmse_deg(read("fan")[0], load_bundle()) <= 4


def test_a_bent_knee_and_no_moments_in_sitting(benchmark_module, read):
    seated = [one for one in read("hugadb/H02") if (one.data["activity"] == "sit").any()]
    rows = benchmark_module("knee").sitting(seated[:2], load_bundle())
    assert (rows.knee > 45).mean() > 0.98 and rows.moment.mean() < 0.01


@pytest.mark.parametrize("insole", [True, False])
def test_event_timing_against_a_treadmill(benchmark_module, read, insole):
    found = benchmark_module("events").timing(read("tan"), load_bundle(), insole=insole)
    assert found["found"] == found["contacts"] == 30 and found["extra events"] == 0
    assert round(found["heel_strike, median |error| ms"]) <= 20
    assert round(found["toe_off, median |error| ms"]) <= 30


def test_turned_sensors_cost_less_than_a_fifth(benchmark_module, read):
    errors, recordings, bundle = benchmark_module("rotations").errors, read("tan"), load_bundle()
    aligned = errors(recordings, bundle, 0, turned=False)
    assert (errors(recordings, bundle, 3, turned=True) < 1.2 * aligned).all()
