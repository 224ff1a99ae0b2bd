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
