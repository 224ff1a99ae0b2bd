"""The benchmarks' measures, through the shipped bundle, on people that no rule was tuned on."""

import pytest


@pytest.fixture
def measure(run_benchmark, shared_data):
    return lambda name, only: run_benchmark(f"motion.{name}", shared_data, "--only", only)[0]


def test_the_knee_in_drop_landings_from_raw_axes(measure):
    assert all(row["RMSE, degrees"] <= 4 for row in measure("knee", "fan").values())


def test_sitting_has_a_bent_knee_and_moments_only_at_its_ends(measure):
    seated = measure("knee", "hugadb/H02")["all"]
    assert seated["past 45 degrees"] > 0.98 and seated["outside a rise or sitting down"] < 0.01
    assert seated["with a moment"] < 0.05  # the study's labels and ours part by a tenth of a second


def test_event_timing_against_a_treadmill(measure):
    table = measure("events", "tan")
    for found in (table["tan, insole"], table["tan, shank"]):
        assert found["found"] == found["contacts"] == 30 and found["extra events"] == 0
        assert found["heel_strike, median |error| ms"] <= 20
        assert found["toe_off, median |error| ms"] <= 30


def test_both_braced_legs_find_their_mounting(measure):
    legs = measure("patients", "marpino/braces")
    assert len(legs) == 2 and all(max(leg["thigh"], leg["shank"]) < 10 for leg in legs.values())


def test_heel_strikes_at_a_slow_walk_after_stroke(measure):
    for leg in measure("patients", "ensink/pp01").values():
        assert leg["detector found"] >= 0.95 * leg["heel strikes"] and leg["detector extra"] <= 2


def test_turned_sensors_cost_less_than_a_fifth(measure):
    assert all(row["turned after standing"] < 1.2 for row in measure("rotations", "tan").values())
