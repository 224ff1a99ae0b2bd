"""The standing pose of a static trial."""

import numpy as np
import pytest

from support import lab


def bowed(figure, out_m):
    for side, outward in lab.OUTWARD.items():
        for name in ("FLE", "FME"):
            figure.markers[f"{side[0].upper()}_{name}"][:, 2] += outward * out_m
    return figure


def test_a_bent_knee_is_stated_and_the_sensors_are_upright_in_it(load, tmp_path):
    pose = lab.standing(hip_y=lab.ANKLE_HEIGHT_M + 2 * lab.SEGMENT_M * np.cos(np.radians(10)))
    trial, static = (lab.write_c3d(tmp_path / f"{name}.c3d", pose) for name in ("trial", "static"))
    legs = load(trial, static=static)
    for side in lab.OUTWARD:
        assert (legs.meta[side].standing_knee_deg, legs.meta[side].knee_varus_deg) == pytest.approx(
            (20, 0), abs=0.2
        )
        assert legs[side][["thigh_acc_x_mps2", "shank_acc_x_mps2"]].abs().max().max() < 0.05
        assert legs[side]["knee_flexion_deg"].median() == pytest.approx(20, abs=0.2)
    without = load(trial)
    assert without.meta["left"].standing_knee_deg is None
    assert without["left"]["thigh_acc_x_mps2"].median() == pytest.approx(
        9.81 * np.sin(np.radians(10)), abs=0.05
    )


def test_bow_legs_are_varus_on_both_sides(load, tmp_path):
    trial, static = (
        lab.write_c3d(tmp_path / f"{n}.c3d", bowed(lab.standing(), 0.02)) for n in ("trial", "static")
    )
    for meta in load(trial, static=static).meta.values():
        assert meta.knee_varus_deg == pytest.approx(2 * np.degrees(0.02 / lab.SEGMENT_M), abs=0.2)


def test_a_walk_given_as_the_static_states_no_standing(load, tmp_path):
    trial, static = (lab.write_c3d(tmp_path / f"{name}.c3d", lab.walking()) for name in ("trial", "other"))
    legs = load(trial, static=static)
    assert legs.meta["right"].knee_varus_deg is None
    assert "no still, upright standing" in legs.summary


def squatting_after_standing():
    down = np.sin(np.pi * np.clip(np.arange(400) / 200 - 1, 0, 1)) ** 2
    return lab.standing(
        4, -0.15 * down, lab.ANKLE_HEIGHT_M + 2 * lab.SEGMENT_M * np.cos(np.radians(5)) - 0.4 * down
    )


def test_the_standing_with_which_a_trial_opens_is_its_static(load, tmp_path):
    figure = squatting_after_standing()
    figure.markers["R_IPS"][:250] = np.nan
    legs = load(lab.write_c3d(tmp_path / "trial.c3d", figure))
    assert legs.meta["left"].standing_knee_deg == pytest.approx(10, abs=0.3)
    assert legs["left"].hip_adduction_deg.abs().max() < 0.5


def test_a_misplaced_wand_is_turned_and_a_reversed_foot_put_right(load, tmp_path):
    figure = squatting_after_standing()
    markers = {}
    for side, outward in lab.OUTWARD.items():
        s = side[0].upper()
        names = {
            "ASI": "IAS",
            "PSI": "IPS",
            "KNE": "FLE",
            "TIB": "FAX",
            "ANK": "FAL",
            "HEE": "FCC",
            "TOE": "FM2",
        }
        markers |= {s + ours: figure.markers[f"{s}_{theirs}"] for ours, theirs in names.items()}
        markers[f"{s}THI"] = markers[f"{s}KNE"] + lab.turned(
            figure.pitch[side]["thigh"], (0.06, 0.2, 0.02 * outward)
        )
    markers["RHEE"], markers["RTOE"] = markers["RTOE"], markers["RHEE"]
    figure.markers = markers
    legs = load(lab.write_c3d(tmp_path / "trial.c3d", figure))
    assert "RHEE lies ahead of RTOE" in legs.summary
    for side in lab.OUTWARD:
        np.testing.assert_allclose(legs[side].knee_flexion_deg, figure.knee_deg(side), atol=2)
