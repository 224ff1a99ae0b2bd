import numpy as np
import pytest

from jointwear.simulate import simulate_walk
from jointwear_firmware import frame
from jointwear_firmware.stages.posture import Posture
from support.legs import SPEC, exercise, jumps, samples_of, sit, squats, stand

THIGH_RATE = frame.THIGH + frame.GYR + 2


def knee_deg(samples, spec=SPEC):
    """On the rows that it describes. The samples stand for what Mounting gives."""
    stage = Posture(spec, {})
    angles = []
    scratch = [0] * frame.FRAME_SIZE
    for sample in samples.tolist():
        scratch[frame.BODY : frame.BODY + frame.IMU_SIZE] = sample[: frame.IMU_SIZE]
        scratch[frame.FLAGS] = sample[frame.STATUS]
        stage.step(scratch)
        angles.append(scratch[frame.POSTURE_KNEE])
    angles = np.array(angles[spec["delay_samples"] :])
    return np.where(angles == frame.UNKNOWN, np.nan, angles / frame.ANGLE_PER_DEG)


def error_deg(recording, samples=None, spec=SPEC):
    found = knee_deg(samples_of(recording, spec=spec) if samples is None else samples, spec)
    return found - recording.data["knee_flexion_deg"].to_numpy()[: len(found)]


@pytest.mark.parametrize(("rate_hz", "delay_samples"), [(100, 0), (100, 10), (50, 3), (200, 10)])
def test_it_follows_squats_sitting_and_jumps_without_lag(rate_hz, delay_samples):
    recording = exercise(stand(1) + squats(2) + sit(3) + jumps(2), rate_hz)
    errors = error_deg(recording, spec=SPEC | {"rate_hz": rate_hz, "delay_samples": delay_samples})
    assert np.abs(errors).max() < 3 and np.sqrt(np.mean(errors**2)) < 1


@pytest.mark.parametrize(
    ("thigh_deg", "shank_deg"), [(90, 0), (90, 90), (0, -90), (130, -20), (-90, -150), (20, 25)]
)
def test_it_starts_in_any_posture(thigh_deg, shank_deg):
    samples = samples_of(exercise([(1, thigh_deg, shank_deg)] * 2))[150:]
    assert knee_deg(samples) == pytest.approx(thigh_deg - shank_deg, abs=0.7)


@pytest.mark.parametrize("start", range(0, 100, 20))
def test_it_starts_in_mid_walk(start):
    walk = simulate_walk(1, duration_s=5)
    found = knee_deg(samples_of(walk)[start:])
    errors = found - walk.data["knee_flexion_deg"].to_numpy()[start:][: len(found)]
    assert np.sqrt(np.mean(errors[50:] ** 2)) < 7


def test_an_hour_of_a_wandering_bias_leaves_no_drift():
    spec = SPEC | {"rate_hz": 50}
    minute = exercise(squats(10) + sit(32.6), 50)
    samples = np.tile(samples_of(minute, spec=spec), (60, 1))
    samples[:, THIGH_RATE] += np.linspace(2, 8, len(samples)).astype(int) * frame.GYR_PER_DPS
    assert (
        np.abs(error_deg(minute, samples[-3000:], spec)).max() > 5
    )  # what the bias does before it is learnt
    last = knee_deg(samples, spec)[-2000:]
    assert last == pytest.approx(minute.data["knee_flexion_deg"].to_numpy()[-2005:-5], abs=1.5)


def test_lying_on_one_side_it_follows_the_gyroscopes_and_holds_at_rest():
    lying = exercise([(2, 40, -20), (120, 40, -20)], roll_deg=90)
    samples = samples_of(exercise(stand(3)), lying)
    samples[300:, THIGH_RATE] += frame.GYR_PER_DPS // 2
    assert knee_deg(samples)[500:] == pytest.approx(60, abs=2)
    assert np.isnan(knee_deg(samples[600:900])).all()  # a start there has nothing to go by


@pytest.mark.parametrize("fault", [frame.THIGH_MISSING, frame.SHANK_MISSING, frame.UNCALIBRATED, frame.GAP])
def test_a_fault_gives_no_angle_and_then_a_fresh_one(fault):
    samples = samples_of(exercise(stand(2) + sit(3)))
    samples = np.delete(samples, np.s_[200:400], axis=0)
    samples[200, frame.STATUS] |= fault
    found = knee_deg(samples)
    assert np.flatnonzero(np.isnan(found)).tolist() == [200]
    assert found[201:400] == pytest.approx(92, abs=1)
