"""Angles, moments and sensors from markers, against cases worked out by hand."""

import numpy as np
import pytest

from jointwear.importers.lab.geometry import Pose
from jointwear.importers.lab.virtual import imu_signals, leg_sensors
from jointwear.recordings import columns
from jointwear.recordings.columns import GRAVITY_MPS2 as G
from support import lab

PLATES = [lab.under("right", 1), lab.under("left", 1.5)]
STANDING_PLATES = [lab.under("right", 0), lab.under("left", 0)]
THIGH, SHANK, FOOT = 0.1447, 0.0457, 0.0133  # shares of body mass
FOOT_CENTRE_M = -0.06 + 0.421 * 1.3 * 0.2


@pytest.mark.parametrize("side", ["left", "right"])
def test_moments_in_a_held_squat_follow_from_lever_arms(load, tmp_path, side):
    figure = lab.standing(hip_x=-0.1, hip_y=0.7)
    # The ground pushes 2 cm to the inside of the leg.
    inward = {s: np.array([0, 0, -0.02 * out]) for s, out in lab.OUTWARD.items()}
    loads = [
        np.hstack([figure.force_n[s], np.cross(figure.pressure(s) + inward[s], figure.force_n[s])])
        for s in ("right", "left")
    ]
    row = load(lab.write_c3d(tmp_path / "squat.c3d", figure, STANDING_PLATES, loads=loads))[side].iloc[50]

    thigh_pitch = figure.pitch[side]["thigh"][0]
    hip, knee = -0.1, -0.1 + lab.SEGMENT_M * np.sin(thigh_pitch)
    upward = [(0.5, lab.PRESSURE_AHEAD_M), (-FOOT, FOOT_CENTRE_M), (-SHANK, 0.562 * knee)]
    upward.append((-THIGH, hip + 0.385 * (knee - hip)))

    def about(x, forces):
        return G * sum(share * (at - x) for share, at in upward[:forces])

    assert row.ankle_dorsiflexion_moment_nmkg == pytest.approx(about(0, 2), abs=0.002)
    assert row.knee_flexion_moment_nmkg == pytest.approx(-about(knee, 3), abs=0.002)
    assert row.hip_flexion_moment_nmkg == pytest.approx(about(hip, 4), abs=0.002)
    assert row.hip_adduction_moment_nmkg == pytest.approx(0.5 * G * 0.02, abs=0.002)
    assert row.knee_adduction_moment_nmkg == pytest.approx(0.5 * G * 0.02 * np.cos(thigh_pitch), abs=0.002)
    assert row.subtalar_eversion_moment_nmkg < 0
    assert row.grf_vertical_bw == pytest.approx(0.5, abs=0.001)
    assert row.insole_force_n == pytest.approx(lab.WEIGHT_N / 2, abs=0.1)


def test_swing_moment_is_the_rate_of_change_of_angular_momentum(load, tmp_path):
    figure = lab.walking()
    right = load(lab.write_c3d(tmp_path / "walk.c3d", figure, PLATES))["right"]

    def second(values):
        return np.gradient(np.gradient(values, 0.01, axis=0), 0.01, axis=0)

    ankle = figure.ankle["right"]
    knee = (figure.markers["R_FLE"] + figure.markers["R_FME"]) / 2
    pitch = figure.pitch["right"]
    foot = ankle + lab.turned(pitch["foot"], (FOOT_CENTRE_M, -0.04, 0))
    centres = {SHANK: knee + 0.438 * (ankle - knee), FOOT: foot}
    internal = second(
        SHANK * (0.255 * 0.43) ** 2 * pitch["shank"] + FOOT * (0.262 * 0.26) ** 2 * pitch["foot"]
    )
    for share, centre in centres.items():
        internal += np.cross(centre - knee, share * (second(centre) + np.array([0, G, 0])))[:, 2]
    swing = slice(172, 188)
    assert np.ptp(internal[swing]) > 0.2
    np.testing.assert_allclose(right.knee_flexion_moment_nmkg[swing], internal[swing], atol=0.02)


@pytest.mark.parametrize(
    ("axes", "unit", "up"),
    [(lab.Z_UP, "mm", "+Z"), (lab.Y_UP, "m", "+Y"), (lab.Z_DOWN_WALKING_MINUS_Y, "mm", "-Z")],
)
def test_a_walk_reads_the_same_in_any_labs_axes(load, tmp_path, axes, unit, up):
    figure = lab.walking()
    figure.force_n["right"][:, 0] = 0.1 * figure.force_n["right"][:, 1]
    static = lab.write_c3d(tmp_path / "static.c3d", lab.standing(0.01))
    legs = load(lab.write_c3d(tmp_path / "walk.c3d", figure, PLATES, axes, unit), static=static)

    assert f"in {unit}, with {up} up" in legs.summary
    assert "1.00 m/s over ground" in legs.summary
    for side, pitch in figure.pitch.items():
        data, inner = legs[side], slice(20, -20)
        np.testing.assert_allclose(data.knee_flexion_deg[inner], figure.knee_deg(side)[inner], atol=1)
        np.testing.assert_allclose(data.hip_flexion_deg[inner], np.degrees(pitch["thigh"])[inner], atol=1)
        shank_dps = np.degrees(np.gradient(pitch["shank"], 0.01))
        np.testing.assert_allclose(data.shank_gyr_z_dps[inner], shank_dps[inner], atol=12)
        assert set(data.activity) == {"walk"}
    assert legs["right"].grf_anterior_bw[130] == pytest.approx(0.1, abs=0.002)
    assert list(legs["left"].other_shank_gyr_z_dps) == list(legs["right"].shank_gyr_z_dps)
    assert (legs.meta["left"].mass_kg, legs.meta["left"].height_m, legs.meta["left"].imu) == (
        70,
        1.75,
        "virtual",
    )


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_thigh_sensor_sits_on_the_outside_of_its_leg(side):
    upright = Pose(np.eye(3)[None], np.zeros((1, 3)))
    sensors = leg_sensors(dict.fromkeys(("thigh", "shank", "foot"), upright), side, 0.4, 0.4, np.zeros(3))
    _, up_m, right_m = sensors["thigh"].origin[0]
    assert -0.4 < up_m < 0
    assert 0.05 < lab.OUTWARD[side] * right_m < 0.12


def test_every_imu_reads_gravity_on_y_when_standing(load, tmp_path):
    data = load(lab.write_c3d(tmp_path / "stand.c3d", lab.standing()))["left"]
    for place in columns.PLACES:
        np.testing.assert_allclose(data[columns.imu_columns(place)].iloc[50], [0, G, 0, 0, 0, 0], atol=0.01)
    assert set(data.activity) == {"stand"}


def test_a_sensor_on_a_turntable_reads_its_centripetal_acceleration():
    angle = 3.0 * np.arange(200) / 100
    cos, sin, zero = np.cos(angle), np.sin(angle), 0 * angle
    about_y = np.array([[cos, zero, sin], [zero, zero + 1, zero], [-sin, zero, cos]]).transpose(2, 0, 1)
    sensor = Pose(about_y, np.zeros((200, 3))).moved_to(np.array([0.5, 0, 0]))
    np.testing.assert_allclose(imu_signals(sensor, 100)[100], [-4.5, G, 0, 0, np.degrees(3), 0], atol=0.01)


def test_rising_from_a_seat_is_labelled_and_light_feet_stay_measured(load, tmp_path):
    risen = np.clip(np.arange(400) / 100 - 1.5, 0, 1)
    risen = (1 - np.cos(np.pi * risen)) / 2
    figure = lab.standing(4, hip_x=-0.42 * (1 - risen), hip_y=0.5 + 0.425 * risen, share=0.5 * risen)
    data = load(lab.write_c3d(tmp_path / "rise.c3d", figure, STANDING_PLATES))["right"]
    assert list(data.activity[[50, 200, 350]]) == ["sit", "sit_to_stand", "stand"]
    assert list(data.grf_vertical_bw[[50, 350]]) == [0, 0.5]
