"""OpenSim's text files, and the Camargo data set's tables of the same results."""

import gzip

import numpy as np
import pandas as pd
import pytest
from matio import save_to_mat

from jointwear.importers.lab import inspect_lab
from jointwear.recordings import columns
from jointwear_firmware.errors import InputError
from support import lab

FIGURE = lab.walking()


def assert_converted(row, knee_sign):
    assert row.hip_flexion_moment_nmkg == pytest.approx(-0.1)
    assert row.hip_adduction_moment_nmkg == pytest.approx(-0.2)
    assert row.knee_flexion_moment_nmkg == pytest.approx(-0.3 * knee_sign)
    assert row.ankle_dorsiflexion_moment_nmkg == pytest.approx(-0.4)
    assert row.subtalar_eversion_moment_nmkg == pytest.approx(0.5)


@pytest.mark.parametrize("knee_sign", [-1, 1])
def test_signs_are_converted_and_steps_off_the_plates_dropped(load, tmp_path, knee_sign):
    legs = load(
        lab.write_storage(tmp_path / "ik.mot", lab.ik_table(FIGURE, knee_sign)),
        lab.write_storage(tmp_path / "id.sto", lab.id_table(FIGURE), "inDegrees=no"),
        lab.write_storage(tmp_path / "plates.mot", lab.force_table(FIGURE, until_s=2.2)),
        mass_kg=lab.MASS_KG,
    )
    for side, measured, unmeasured in (("right", 130, [230, 330]), ("left", 180, [280])):
        data = legs[side]
        assert_converted(data.iloc[measured], knee_sign)
        assert data.knee_flexion_moment_nmkg[unmeasured].isna().all()
        np.testing.assert_allclose(data.knee_flexion_deg, FIGURE.knee_deg(side), atol=0.001)
        shank_dps = np.degrees(np.gradient(FIGURE.pitch[side]["shank"], 0.01))
        np.testing.assert_allclose(data.shank_gyr_z_dps[20:-20], shank_dps[20:-20], atol=12)


def test_a_knee_held_against_adduction_has_a_positive_adduction_moment(load, tmp_path):
    # The ground pushes inside the knee, and the body answers with a moment against the adduction coordinate.
    held = {f"knee_adduction_{side}_moment": -size * lab.MASS_KG for side, size in (("l", 0.3), ("r", 0.4))}
    legs = load(
        lab.write_storage(tmp_path / "ik.mot", lab.ik_table(FIGURE)),
        lab.write_storage(tmp_path / "id.sto", lab.id_table(FIGURE).assign(**held), "inDegrees=no"),
        lab.write_storage(tmp_path / "plates.mot", lab.force_table(FIGURE)),
        mass_kg=lab.MASS_KG,
    )
    assert legs["left"].knee_adduction_moment_nmkg[180] == pytest.approx(0.3)
    assert legs["right"].knee_adduction_moment_nmkg[130] == pytest.approx(0.4)


def test_moments_alone_lose_the_knee_spikes_and_frames_held_up_by_the_residual(load, tmp_path):
    table = lab.id_table(FIGURE).assign(pelvis_ty_force=lab.WEIGHT_N * (FIGURE.time_s > 3))
    table.loc[50, "hip_flexion_r_moment"] = 300
    legs = load(lab.write_storage(tmp_path / "id.sto", table), mass_kg=lab.MASS_KG)
    assert "No knee moment" in legs.summary
    assert list(legs["right"].hip_flexion_moment_nmkg[[50, 150, 350]].isna()) == [True, False, True]


@pytest.mark.parametrize("header", ["inDegrees=no", "version=1"])
def test_radians_and_runs_of_spaces(load, tmp_path, header):
    table = lab.ik_table(FIGURE)
    angles = table.filter(regex="_[lr]$").columns
    table[angles] = np.radians(table[angles])
    path = lab.write_storage(tmp_path / "ik.mot", table, header)
    path.write_text(path.read_text().replace("\t", "   ").replace("\n", "\n  "))
    np.testing.assert_allclose(load(path)["left"].knee_flexion_deg, FIGURE.knee_deg("left"), atol=0.001)


@pytest.mark.parametrize(
    "names",
    [
        ("{side}_ground_force_v{axis}", "{side}_ground_force_p{axis}"),
        ("ground_force_{number}_v_{n}", "ground_force_{number}_p_{n}"),
        ("ground_force{number}_v{axis}", "ground_force{number}_p{axis}"),
    ],
)
def test_markers_and_a_force_file_give_the_same_as_a_c3d(load, tmp_path, names):
    from_c3d = load(lab.write_c3d(tmp_path / "walk.c3d", FIGURE, [lab.under("right", 1)]))["right"]
    packed = tmp_path / "walk.trc.gz"
    packed.write_bytes(gzip.compress(lab.write_trc(tmp_path / "walk.trc", FIGURE).read_bytes()))
    forces = lab.write_storage(tmp_path / "walk_grf.mot", lab.force_table(FIGURE, *names))
    from_text = load(packed, forces, mass_kg=lab.MASS_KG)["right"]
    names = list(columns.REFERENCES)
    np.testing.assert_allclose(from_text[names][100:165], from_c3d[names][100:165], atol=0.01)


def test_forces_that_do_not_match_the_motion_are_not_used(load, tmp_path):
    table = lab.force_table(FIGURE)
    table[["l_ground_force_px", "r_ground_force_px"]] += 1.5
    files = lab.write_trc(tmp_path / "walk.trc", FIGURE), lab.write_storage(tmp_path / "grf.mot", table)
    legs = load(*files, mass_kg=lab.MASS_KG)
    assert "not under the foot" in legs.summary
    assert legs["left"].grf_vertical_bw.isna().all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (lab.ik_table(FIGURE).iloc[[0, 1, 3, 2]], "line 8: time"),
        (lab.ik_table(FIGURE).iloc[:0], "no rows"),
        (lab.ik_table(FIGURE).drop(columns="time"), "no 'time'"),
        (lab.ik_table(FIGURE).assign(time=1000 * FIGURE.time_s), "in seconds"),
        (lab.force_table(FIGURE), "no movement"),
        (pd.DataFrame({"time": [0, 1], "soleus_r": [0, 1]}), "holds no markers"),
    ],
)
def test_unusable_tables_name_the_cause(load, tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        load(lab.write_storage(tmp_path / "table.mot", table))


def write_mat(path, table, variable="data"):
    path.parent.mkdir(parents=True, exist_ok=True)
    save_to_mat(str(path), {variable: table.rename(columns={"time": "Header"})}, version="v7")
    return path


def test_a_camargo_folder_gives_moments_labels_and_measured_imus_in_segment_axes(load, tmp_path):
    sway = 5 * np.sin(2 * np.pi * FIGURE.time_s)
    ik = lab.ik_table(FIGURE).assign(hip_adduction_r=sway, hip_rotation_r=np.roll(sway, 25))
    virtual = load(lab.write_storage(tmp_path / "ik.mot", ik), height_m=1.75)["right"]
    # Chips strapped on with x down; the shank's gyroscope and the thigh's accelerometer are reversed.
    to_chip = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
    imu = pd.DataFrame({"time": FIGURE.time_s})
    for place, acc_sign, gyr_sign in (("thigh", -1, 1), ("shank", 1, -1)):
        acc_g = acc_sign * virtual[columns.acc_columns(place)].to_numpy() / columns.GRAVITY_MPS2
        gyr_rad_s = gyr_sign * np.radians(virtual[columns.gyr_columns(place)].to_numpy())
        imu[[f"{place}_Accel_{axis}" for axis in "XYZ"]] = acc_g @ to_chip.T
        imu[[f"{place}_Gyro_{axis}" for axis in "XYZ"]] = gyr_rad_s @ to_chip.T
    moments = lab.id_table(FIGURE)
    moments.iloc[300:, 1:] = np.nan
    labels = pd.DataFrame({"time": FIGURE.time_s, "Label": ["stairascent"] * 200 + ["walk-stand"] * 200})
    mode = tmp_path / "study" / "AB07" / "10_21_2018" / "stair"
    people = pd.DataFrame({"Subject": ["AB06", "AB07"], "Height": [1.8, 1.75], "Weight": [80.0, lab.MASS_KG]})
    write_mat(tmp_path / "study" / "SubjectInfo.mat", people)
    write_mat(mode / "ik" / "stair_1_l_01_01.mat", ik)
    write_mat(mode / "id" / "Stair_1_L_01_01.mat", moments)
    write_mat(
        mode / "fp" / "stair_1_l_01_01.mat",
        lab.force_table(FIGURE, "FP{number}_v{axis}", "FP{number}_p{axis}"),
    )
    write_mat(mode / "conditions" / "stair_1_l_01_01.mat", labels, "labels")
    write_mat(mode / "emg" / "stair_1_l_01_01.mat", imu[["time"]])
    imu_file = write_mat(mode / "imu" / "stair_1_l_01_01.mat", imu)

    legs = load(tmp_path / "study")
    right, meta = legs["right"], legs.meta["right"]
    assert (meta.subject, meta.mass_kg, meta.imu, meta.axes) == ("AB07", lab.MASS_KG, "measured", "segment")
    assert legs.meta["left"].imu == "virtual"
    names = columns.imu_columns("thigh", "shank")
    np.testing.assert_allclose(right[names], virtual[names], atol=0.01)
    assert "foot_gyr_z_dps" not in right
    assert_converted(right.iloc[130], knee_sign=-1)
    assert np.isnan(right.knee_flexion_moment_nmkg[330])
    assert right.activity[100] == "stairs_up"
    assert pd.isna(right.activity[300])
    pd.testing.assert_frame_equal(load(imu_file)["right"], right)
    assert inspect_lab(imu_file)["median_acc_mps2"] == pytest.approx(10, abs=2)
