"""The public studies' own files."""

import ezc3d
import numpy as np
import pandas as pd
import pytest

from support.lab import OUTWARD
from support.places import ROOT

SAGITTAL = ["hip_flexion_moment_nmkg", "knee_flexion_moment_nmkg", "ankle_dorsiflexion_moment_nmkg"]


@pytest.fixture(scope="module")
def agreement(shared_data, run_benchmark):
    vicon, grouvel = (
        pd.DataFrame.from_dict(table, orient="index") for table in run_benchmark("lab_agreement", shared_data)
    )
    return {"vicon": vicon, "grouvel": grouvel}


def test_moments_agree_with_vicon(agreement):
    table = agreement["vicon"].loc[SAGITTAL]
    assert (table.legs == 4).all()
    assert (table.lowest_r >= 0.9).all()


def test_references_and_gyroscopes_agree_with_grouvel(agreement):
    table = agreement["grouvel"]
    assert (table.r[["thigh_gyr_z_dps", "shank_gyr_z_dps", "foot_gyr_z_dps"]] >= 0.9).all()
    assert table.rmse.filter(like="_deg").max() < 1
    assert table.rmse.filter(like="_nmkg").max() < 0.07


@pytest.mark.parametrize("trial", ["2015026_C5_03", "2015043_C4_04"])
def test_no_stance_off_the_plates_is_taken_for_swing(shared_data, load, trial):
    path = shared_data / "lab" / "schreiber2019" / f"{trial}.c3d"
    legs = load(path, static=path.with_name(f"{trial[:7]}_ST.c3d"))
    events = ezc3d.c3d(str(path))["parameters"]["EVENT"]
    named = zip(
        events["LABELS"]["value"], events["CONTEXTS"]["value"], events["TIMES"]["value"][1], strict=True
    )
    second_strikes = {side.lower(): time_s for label, side, time_s in named if label == "Foot Strike2"}
    for side in OUTWARD:
        data = legs[side]
        assert data.grf_vertical_bw.max() > 0.9
        assert data.grf_vertical_bw[data.time_s >= second_strikes[side] - 0.02].isna().all()


def test_running_on_one_plate(shared_data, load):
    folder = shared_data / "lab" / "fukuchi2017"
    legs = load(folder / "RBDS028runT35.c3d", folder / "RBDS028static.c3d")
    assert legs.meta["left"].mass_kg == pytest.approx(58.55, rel=0.05)
    for data in legs.data.values():
        assert set(data.activity) == {"run"}
        assert data.knee_flexion_moment_nmkg.notna().mean() > 0.98
        assert 1.5 < data.knee_flexion_moment_nmkg.max() < 4


def test_the_manuals_marker_set_agrees_with_opensim(shared_data, load, tmp_path):
    manual = (ROOT / "docs" / "lab-files.md").read_text()
    (tmp_path / "horst.toml").write_text(manual.split("```toml")[1].split("```")[0])
    folder = shared_data / "lab" / "horst2019"
    theirs = load(*folder.glob("S01_0002_*.gz"), mass_kg=68.9)["right"]
    options = {"static": folder / "S01_0001_Static.c3d", "markers": tmp_path / "horst.toml", "mass_kg": 68.9}
    ours = load(folder / "S01_0002_Gait.c3d", **options)["right"]
    for name in [*SAGITTAL, "hip_adduction_moment_nmkg", "knee_flexion_deg", "shank_gyr_z_dps"]:
        assert ours[name].corr(theirs[name]) > 0.8


def test_wangs_crossover_steps_and_spikes_are_dropped(shared_data, load):
    legs = load(shared_data / "lab" / "wang2023" / "walk36")
    assert legs.meta["right"].mass_kg == pytest.approx(58, abs=0.5)
    hip = legs["right"].hip_flexion_moment_nmkg
    assert hip[[630, 2143, 2259, 3180, 3380, 4070, 4788]].isna().all()
    assert hip.notna().mean() > 0.8


@pytest.mark.parametrize("pace", ["normal", "fast"])
def test_camargos_shank_swings_forward_whatever_its_sign(shared_data, load, pace):
    (path,) = (shared_data / "lab" / "camargo2021").rglob(f"imu/*{pace}*.mat")
    data = load(path)["right"]
    walking = data[data.activity == "walk"]
    assert walking.shank_gyr_z_dps.max() > -walking.shank_gyr_z_dps.min()
    assert np.allclose(walking[["thigh_acc_y_mps2", "shank_acc_y_mps2"]].mean(), 10.5, atol=1.5)


def test_four_real_stairs_up_and_a_ramp_down(shared_data, load):
    legs = load(shared_data / "lab" / "nexus_stairs" / "M1" / "M1Treppe4.csv.gz")
    assert "A slope of 21° down" in legs.summary
    for side, data in legs.data.items():
        assert legs.meta[side].subject == "M1"
        assert 0 < legs.meta[side].standing_knee_deg < 15
        assert set(data.activity.dropna()) == {"stand", "walk", "stairs_up", "stairs_down"}
        assert 0.8 < data.knee_flexion_moment_nmkg[data.activity == "stairs_up"].max() < 2.2
