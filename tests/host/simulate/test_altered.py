"""Altered gaits, against statics worked by hand and against the simulator's own dynamics."""

from dataclasses import replace

import numpy as np
import pytest

from jointwear.recordings import columns
from jointwear.simulate import simulate_walk
from jointwear.simulate.altered import Walk, altered
from jointwear.simulate.body import Body
from jointwear.simulate.cycle import gait_cycle
from jointwear.simulate.dynamics import measure
from jointwear.simulate.gaits import Gait, random_gait
from jointwear.simulate.motion import move
from jointwear.training.angles import filtered_knee_deg

KNEE, _, _, FLEXION, ADDUCTION, _, _, ANKLE, _, VERTICAL, _ = range(11)
IMUS = columns.imu_columns("thigh", "shank")


def walk_of(data, height_m, rate_hz=100):
    imu, references = (np.transpose([data[name] for name in names]) for names in (IMUS, columns.REFERENCES))
    return Walk.of(imu, references[:, VERTICAL].copy(), references, height_m, rate_hz)


@pytest.fixture(scope="module")
def walk():
    recording = simulate_walk(2, duration_s=5)
    return walk_of(recording.data, recording.meta.height_m)


def in_stance(walk, column):
    return walk.references[walk.references[:, VERTICAL] > 0.7, column]


def test_the_usual_gait_changes_nothing(walk):
    same = altered(walk, Gait())
    assert same.imu == pytest.approx(walk.imu, abs=1e-6)
    assert same.references == pytest.approx(walk.references, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_sensors_of_any_gait_show_its_knee_angle(walk, seed):
    changed = altered(walk, random_gait(np.random.default_rng(seed)))
    sensed_deg = filtered_knee_deg(changed.imu.T.reshape(2, 2, 3, -1, 1), 100)[:, 0]
    assert np.abs(sensed_deg - changed.references[:, KNEE])[150:].mean() < 4


def test_a_stiff_knee_and_a_crouch(walk):
    stiff, crouched = altered(walk, Gait(knee_range=0.1)), altered(walk, Gait(crouch_deg=30))
    assert np.ptp(stiff.references[:, KNEE]) == pytest.approx(0.1 * np.ptp(walk.references[:, KNEE]), abs=1.5)
    added_deg = (in_stance(crouched, KNEE).mean() - in_stance(walk, KNEE).mean()).item()
    assert 24 < added_deg < 30
    # The knee comes forward of the ankle by the shank's length times the sine of half of that.
    expected = walk.link_m * np.sin(np.radians(added_deg / 2)) * 9.81 * in_stance(walk, VERTICAL).mean()
    assert in_stance(crouched, FLEXION).mean() - in_stance(walk, FLEXION).mean() == pytest.approx(
        expected, rel=0.2
    )


def test_varus_moves_the_knee_outward_by_half_its_angle(walk):
    bowed = altered(walk, Gait(varus_deg=6))
    expected = walk.link_m * np.radians(3) * 9.81 * in_stance(walk, VERTICAL).mean()
    assert in_stance(bowed, ADDUCTION).mean() - in_stance(walk, ADDUCTION).mean() == pytest.approx(
        expected, rel=0.15
    )


def test_a_crouch_agrees_with_the_simulator_moved_that_way():
    cycle = gait_cycle(2, 1.0)
    motion = move(cycle, [("walk", 5)], np.arange(500) / 100, np.random.default_rng(0))
    body = Body(cycle.body.mass_kg, cycle.body.height_m, 0, 0)
    usual = walk_of(measure(body, motion, 0.01), body.height_m)
    bend = np.radians([5, 0, 0, 10, 0, 0, 0, 0])[:, None]
    legs = tuple(replace(leg, angles=leg.angles + bend) for leg in motion.legs)
    true = walk_of(measure(body, replace(motion, legs=legs), 0.01), body.height_m)
    made = altered(usual, Gait(crouch_deg=11))
    stance = usual.references[:, VERTICAL] > 0.7
    true_change, change = (
        (one.references - usual.references)[stance, FLEXION].mean() for one in (true, made)
    )
    assert change == pytest.approx(true_change, rel=0.25)
    assert (made.imu - usual.imu)[:, [0, 6]].mean(0) == pytest.approx(
        (true.imu - usual.imu)[:, [0, 6]].mean(0), abs=0.25
    )


@pytest.mark.parametrize("gait", [Gait(trunk_lean_deg=4), Gait(foot_out_m=0.05)])
def test_what_is_taught_to_unload_a_knee_does(walk, gait):
    assert in_stance(altered(walk, gait), ADDUCTION).mean() < in_stance(walk, ADDUCTION).mean() - 0.02


def test_toe_in_lowers_the_first_adduction_peak_and_toe_out_the_second(walk):
    toed_in, toed_out = (in_stance(altered(walk, Gait(toe_out_deg=angle)), ADDUCTION) for angle in (-12, 12))
    is_late = in_stance(walk, ANKLE) > 1
    assert (toed_in < in_stance(walk, ADDUCTION))[in_stance(walk, ANKLE) < 0.2].all()
    assert (toed_out < in_stance(walk, ADDUCTION) - 0.05)[is_late].all() and is_late.any()


def test_a_slow_walk_lasts_longer_and_still_carries_the_body(walk):
    slow = altered(walk, Gait(cadence=0.6))
    assert len(slow.imu) == pytest.approx(len(walk.imu) / 0.6, abs=2)
    assert slow.imu[:, 11].max() == pytest.approx(0.6 * walk.imu[:, 11].max(), rel=0.02)
    assert slow.references[:, VERTICAL].mean() == pytest.approx(walk.references[:, VERTICAL].mean(), rel=0.05)
    assert in_stance(slow, VERTICAL).max() < in_stance(walk, VERTICAL).max() - 0.03


def test_a_cane_takes_load_off_the_insole_and_the_joints_but_not_the_sensors(walk):
    caned = altered(walk, Gait(carried=0.6))
    assert caned.imu == pytest.approx(walk.imu, abs=1e-6)
    assert caned.load_bw == pytest.approx(0.6 * walk.load_bw)
    assert caned.references[:, ANKLE].max() == pytest.approx(0.6 * walk.references[:, ANKLE].max(), rel=0.02)


def test_without_a_vertical_force_no_moment_is_made_up(walk):
    references = walk.references.copy()
    references[:, VERTICAL] = np.nan
    changed = altered(
        replace(walk, references=references, load_bw=walk.load_bw * np.nan), Gait(crouch_deg=20)
    )
    assert np.isnan(changed.references[:, FLEXION:]).all()
    assert np.isfinite(changed.references[:, KNEE]).all()
