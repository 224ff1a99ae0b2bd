"""Loads without plates, and the labels of stairs, seats and squats."""

import numpy as np
import pytest

from jointwear.recordings.columns import GRAVITY_MPS2 as G
from jointwear.recordings.recording import read_recording
from support import lab

TIME_S = np.arange(400) / lab.RATE_HZ
STANDING_M = lab.ANKLE_HEIGHT_M + 2 * lab.SEGMENT_M - 0.005


def eased(start_s, duration_s=1.0):
    return (1 - np.cos(np.pi * np.clip((TIME_S - start_s) / duration_s, 0, 1))) / 2


@pytest.fixture
def model(load, tmp_path):
    def run(figure, **options):
        static = lab.write_c3d(tmp_path / "static.c3d", lab.standing(0.01), **options)
        return load(lab.write_c3d(tmp_path / "trial.c3d", figure, **options), static=static)

    return run


def test_a_stride_bears_the_weight_and_a_swing_nothing(model):
    legs = model(lab.walking())
    right, left = legs["right"], legs["left"]
    assert legs.meta["right"].forces == "modelled"
    assert "modelled from the motion" in legs.summary
    assert (right.grf_vertical_bw + left.grf_vertical_bw)[100:300].mean() == pytest.approx(1, abs=0.02)
    assert (right.insole_force_n[175:190] == 0).all()
    # The foot ahead brakes, and the one behind pushes.
    assert right.grf_anterior_bw[108] < -0.02 < 0.02 < left.grf_anterior_bw[108]
    assert right.insole_force_n[100:165].diff().abs().max() < 0.4 * lab.WEIGHT_N


def test_moments_need_no_mass_but_an_insole_does(model):
    known, unknown = model(lab.walking(2))["left"], model(lab.walking(2), mass_kg=None)["left"]
    assert "insole_force_n" not in unknown
    np.testing.assert_allclose(unknown.knee_flexion_moment_nmkg, known.knee_flexion_moment_nmkg, atol=1e-3)


def test_no_plates_ignores_them(cli, tmp_path):
    walk = lab.write_c3d(tmp_path / "walk.c3d", lab.walking(), [lab.under("right", 1)])
    for options, forces, off_the_plate in (([], "measured", False), (["--no-plates"], "modelled", True)):
        assert cli("import", walk, "--out", tmp_path / "out", *options).status == 0
        leg = read_recording(tmp_path / "out" / "walk_right.csv")
        assert (leg.meta.forces, leg.data.grf_vertical_bw[230] > 0.5) == (forces, off_the_plate)


@pytest.mark.parametrize("hip_x", [-0.3, 0.35])
def test_the_centre_of_pressure_stays_under_the_foot(model, hip_x):
    row = model(lab.standing(hip_x=hip_x, hip_y=0.82))["right"].iloc[50]
    ahead_m = row.ankle_dorsiflexion_moment_nmkg / (G * row.grf_vertical_bw)
    assert -0.07 < ahead_m < 0.19
    assert abs(ahead_m - 0.05) > 0.04


def test_a_seat_bears_the_weight_until_the_hips_leave_it(model):
    data = model(lab.standing(4, -0.33 * (1 - eased(1.2)), 0.5 + (STANDING_M - 0.5) * eased(1.5)))["right"]
    assert list(data.activity[[50, 190, 350]]) == ["sit", "sit_to_stand", "stand"]
    assert 0.05 < data.grf_vertical_bw[50] < 0.2
    assert data.grf_vertical_bw[180] > 0.5
    assert data.knee_flexion_moment_nmkg[50] < 0.15 < 1 < data.knee_flexion_moment_nmkg[180]


def test_a_rise_without_a_pause_is_split_at_its_top(model):
    up = 0.8 * (eased(1) - eased(2))
    data = model(lab.standing(4, -0.33 * (1 - up), 0.5 + 0.425 * up))["right"]
    assert list(data.activity[[50, 180, 220, 350]]) == ["sit", "sit_to_stand", "stand_to_sit", "sit"]


def test_a_squat_is_labelled_and_shared_by_both_legs(model):
    down = eased(1) - eased(2)
    for data in model(lab.standing(4, -0.1 * down, STANDING_M - 0.3 * down)).data.values():
        assert list(data.activity[[50, 130, 200, 270, 350]]) == ["stand", *["squat"] * 3, "stand"]
        assert data.grf_vertical_bw[110] < 0.47 < 0.53 < data.grf_vertical_bw[200]


def test_nothing_is_borne_in_flight(model):
    figure = lab.standing(4)
    for path in figure.markers.values():
        path[:, 1] += np.maximum(0.3 - G / 2 * (TIME_S - 2) ** 2, 0)
    assert model(figure)["left"].grf_vertical_bw[185:215].max() < 0.05


@pytest.mark.parametrize(
    ("rise_m", "foot_pitch", "label"),
    [
        (0.4, 0, "stairs_up"),
        (-0.4, 0, "stairs_down"),
        (-0.4, -np.arctan(0.4), "stairs_down"),
        (-0.2, -np.arctan(0.2), "walk"),
    ],
)
def test_stairs_and_steep_ramps_are_stairs(model, rise_m, foot_pitch, label):
    legs = model(lab.walking(rise_m=rise_m, foot_pitch=foot_pitch))
    assert set(legs["left"].activity[80:320]) == {label}
    assert ("A slope of" in legs.summary) == (foot_pitch != 0)
    assert legs["left"].grf_vertical_bw[100:300].mean() == pytest.approx(0.5, abs=0.02)
