"""The shipped bundle follows a simulated wearer who is unlike the average."""

from dataclasses import replace

import numpy as np
import pytest

from jointwear import estimate, write_recording
from jointwear.recordings import columns
from jointwear.simulate import simulate_course, simulate_movement, simulate_walk
from jointwear.simulate.gaits import Gait
from jointwear.training.corpus import stretches_of
from jointwear.training.variants import walk_of, with_gait, with_run_in

FLEXION, ADDUCTION = columns.REFERENCES[3:5]
IMUS = columns.imu_columns("thigh", "shank")


@pytest.fixture(scope="module")
def walk():
    return simulate_walk(3, duration_s=8)


def late(recording):
    return estimate(recording)[400:-20]


def in_gait(walk, gait):
    (stretch,) = stretches_of(walk, 100, ["thigh", "shank"])
    changed, data = with_gait(stretch, walk_of(stretch, 100), gait), walk.data.drop(columns=columns.INSOLE)
    data[[*IMUS, *columns.REFERENCES]] = np.c_[changed.signals[:, :12], changed.references]
    return replace(walk, data=data)


def test_a_braced_knee_is_given_as_braced(walk):
    braced = in_gait(walk, Gait(knee_range=0.1))
    assert np.ptp(late(braced)[columns.KNEE]) < np.ptp(braced.data[columns.KNEE]) + 4


def test_a_crouch_shows_in_the_angle_and_the_moment(walk):
    crouched = in_gait(walk, Gait(crouch_deg=30))
    given, true = late(crouched), crouched.data[400:-20]
    assert (given[columns.KNEE] - true[columns.KNEE]).abs().mean() < 5
    assert given[FLEXION].max() - late(walk)[FLEXION].max() > 0.5 * (
        true[FLEXION].max() - walk.data[FLEXION].max()
    )


def test_a_stated_varus_raises_the_adduction_peak(walk):
    knocked, bowed = (
        late(replace(walk, meta=replace(walk.meta, knee_varus_deg=v)))[ADDUCTION].max() for v in (-4, 6)
    )
    assert 0.15 < bowed - knocked < 0.45


def test_a_crutch_lowers_force_and_moments(walk):
    lighter = replace(walk, data=walk.data.assign(insole_force_n=0.6 * walk.data[columns.INSOLE]))
    names = [columns.VERTICAL, FLEXION, ADDUCTION]
    assert (late(lighter)[names].max() / late(walk)[names].max()).between(0.5, 0.7).all()


def test_run_says_when_the_insole_is_distrusted(cli, walk, tmp_path):
    write_recording(replace(walk, data=walk.data.assign(insole_force_n=500)), tmp_path / "walk.csv")
    assert "insole was distrusted" in cli("run", tmp_path / "walk.csv", "--out", tmp_path / "e.csv").err
    assert (tmp_path / "e.csv").read_text().count("insole_distrusted") > 600


def test_the_knee_angle_makes_no_step_at_a_change_of_activity():
    day = simulate_course(3, [("stand", 2), ("walk", 4), ("stand", 2), ("sit", 5), ("walk", 4)])
    given = estimate(day)
    jumps = (given[columns.KNEE] - day.data[columns.KNEE]).diff().abs()
    changes = given["activity"] != given["activity"].shift()
    assert jumps[changes].count() >= 4 and jumps[changes].max() < 1


def test_a_short_trial_is_led_in_by_its_own_stride():
    (short,) = stretches_of(simulate_walk(3, duration_s=1.6), 100, ["thigh", "shank"])
    longer = with_run_in(short, 100)
    assert len(longer.signals) == len(longer.references) == len(longer.activities) >= 400
    assert np.array_equal(longer.signals[-len(short.signals) :], short.signals)
    assert np.abs(np.diff(longer.signals[:, 11])).max() < 1.1 * np.abs(np.diff(short.signals[:, 11])).max()


@pytest.mark.parametrize("kind", ["sit_to_stand", "squat", "stairs_up", "stairs_down"])
def test_loads_are_given_beyond_walking_and_marked_as_modelled(kind):
    movement = simulate_movement(kind, 5, duration_s=9)
    given = estimate(movement)[movement.data[columns.ACTIVITY] == kind]
    true = movement.data[FLEXION][given.index]
    assert given[FLEXION].notna().mean() > 0.75
    assert given["flags"].fillna("").str.contains("modelled").mean() > 0.6
    assert given[FLEXION].corr(true) > 0.8
    assert given[FLEXION].max() == pytest.approx(true.max(), rel=0.4)
