import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from jointwear.recordings import columns
from jointwear.recordings.recording import as_right_leg, find_recordings, read_recording
from jointwear.simulate import simulate_course, simulate_walk, write_walkers
from jointwear_firmware.errors import InputError


@pytest.fixture(scope="module", params=[(0, 1.0), (1, 0.75), (2, 1.25)])
def walk(request):
    person, pace = request.param
    return simulate_walk(person, duration_s=8, pace=pace, rate_hz=200)


def heel_strikes(data):
    return np.flatnonzero(np.diff((data["grf_vertical_bw"] > 0).astype(int)) == 1) + 1


def orientations(data, place, rate_hz):
    """From the gyroscope alone, as turns since the first sample."""
    rates = np.radians(data[columns.gyr_columns(place)].to_numpy())
    turned = [Rotation.identity()]
    for step in Rotation.from_rotvec((rates[1:] + rates[:-1]) / 2 / rate_hz):
        turned.append(turned[-1] * step)
    return Rotation.concatenate(turned)


def test_ground_force_carries_the_body_and_does_not_speed_it_up(walk):
    strikes = heel_strikes(walk.data)
    strides = walk.data[strikes[0] : strikes[-1]]
    assert strides["grf_vertical_bw"].mean() == pytest.approx(0.5, abs=0.005)
    assert strides["grf_anterior_bw"].mean() == pytest.approx(0, abs=0.005)
    assert 0.57 < (strides["grf_vertical_bw"] > 0).mean() < 0.66
    weight_n = walk.meta.mass_kg * columns.GRAVITY_MPS2
    np.testing.assert_allclose(strides[columns.INSOLE] / weight_n, strides["grf_vertical_bw"], atol=1e-9)


def test_gyroscopes_integrate_to_the_knee_angle(walk):
    data = walk.data[:400]
    flexion = cumulative_trapezoid(
        data["thigh_gyr_z_dps"] - data["shank_gyr_z_dps"], data["time_s"], initial=0
    )
    np.testing.assert_allclose(flexion, data["knee_flexion_deg"] - data["knee_flexion_deg"][0], atol=1.5)


@pytest.mark.parametrize("place", columns.PLACES)
def test_gyroscope_magnetometer_and_accelerometer_tell_of_one_motion(walk, place):
    first, _, last = heel_strikes(walk.data)[:3]
    data = walk.data[first:last]
    turned = orientations(data, place, 200)
    field = turned.apply(data[columns.mag_columns(place)].to_numpy(copy=True))
    assert field.std(axis=0).max() < 0.5
    # Over whole strides only gravity is left, and the field dips 65 degrees below the horizon.
    up = turned.apply(data[columns.acc_columns(place)].to_numpy(copy=True)).mean(axis=0)
    assert np.linalg.norm(up) == pytest.approx(columns.GRAVITY_MPS2, abs=0.1)
    assert up @ field.mean(axis=0) / np.linalg.norm(up) == pytest.approx(-44, abs=0.5)


def test_the_foot_rests_in_mid_stance(walk):
    first, second = heel_strikes(walk.data)[:2]
    flat = walk.data[first + (second - first) // 5 : first + (second - first) // 3]
    size = np.linalg.norm(flat[columns.acc_columns("foot")], axis=1)
    assert np.abs(size - columns.GRAVITY_MPS2).max() < 1


def test_standing_and_sitting_are_static():
    data = simulate_course(3, [("stand", 3), ("walk", 5), ("stand", 2), ("sit", 8), ("stand", 2)]).data
    order = data["activity"][data["activity"] != data["activity"].shift()].tolist()
    assert order == ["stand", "walk", "stand", "stand_to_sit", "sit", "sit_to_stand", "stand"]
    standing, sitting = data[50:250].mean(numeric_only=True), data[1300:1500].mean(numeric_only=True)
    assert standing["grf_vertical_bw"] == pytest.approx(0.5, abs=0.01)
    assert standing["thigh_acc_y_mps2"] == pytest.approx(columns.GRAVITY_MPS2, abs=0.02)
    # Half the weight, 4.8 to 5.6 cm in front of the ankle, less the foot's own.
    assert standing["ankle_dorsiflexion_moment_nmkg"] == pytest.approx(0.24, abs=0.03)
    assert sitting["knee_flexion_deg"] == pytest.approx(88, abs=1)
    assert sitting["thigh_acc_x_mps2"] > 9.5


def test_seeds_sides_and_rates():
    walk = simulate_walk(4, duration_s=3)
    pd.testing.assert_frame_equal(walk.data, simulate_walk(4, duration_s=3).data)
    assert simulate_walk(5, duration_s=3).meta.mass_kg != walk.meta.mass_kg
    halved = simulate_walk(4, duration_s=3, rate_hz=50)
    np.testing.assert_allclose(halved.data["knee_flexion_deg"], walk.data["knee_flexion_deg"][::2], atol=1e-6)
    left, right = (simulate_walk(4, side=side) for side in ("left", "right"))

    def roll_in_stance(recording):
        return recording.data["shank_gyr_x_dps"][recording.data["grf_vertical_bw"] > 0].mean()

    assert roll_in_stance(left) == pytest.approx(-roll_in_stance(right), rel=0.2)
    assert roll_in_stance(as_right_leg(left)) == pytest.approx(roll_in_stance(right), rel=0.2)


def test_written_walkers_are_labelled(tmp_path):
    paths = write_walkers(tmp_path, 2, duration_s=1)
    metas = [read_recording(path).meta for path in paths]
    assert sorted(paths) == find_recordings([tmp_path])
    assert {meta.imu for meta in metas} == {"simulated"}
    assert len({(meta.subject, meta.side) for meta in metas}) == 4


def test_an_unknown_activity_is_refused():
    with pytest.raises(InputError, match="swim"):
        simulate_course(0, [("swim", 3)])


def test_the_mean_stride_looks_like_real_walking(shared_data):
    def stances(recordings):
        for recording in recordings:
            data = as_right_leg(recording).data.select_dtypes("number")
            loaded = np.flatnonzero(data["grf_vertical_bw"] > 0) if "grf_vertical_bw" in data else []
            for rows in np.split(loaded, np.flatnonzero(np.diff(loaded) > 1) + 1):
                if len(rows) > 40 and rows[0] > 0 and rows[-1] < len(data) - 1:
                    yield data.iloc[np.linspace(rows[0], rows[-1], 40).astype(int)].reset_index(drop=True)

    paths = sorted((shared_data / "recordings" / "grouvel").glob("*/Gait_0[12]_*"))
    real = pd.concat(stances(map(read_recording, paths))).groupby(level=0).mean()
    ours = (
        pd.concat(stances(simulate_walk(person, duration_s=4) for person in range(3))).groupby(level=0).mean()
    )
    names = [name for name in columns.REFERENCES if name in real] + ["thigh_gyr_z_dps", "shank_gyr_z_dps"]
    agreement = real[names].corrwith(ours[names])
    assert agreement.min() > 0.7, agreement
