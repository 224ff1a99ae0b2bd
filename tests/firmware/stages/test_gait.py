import numpy as np
import pytest

from jointwear.simulate import simulate_course, simulate_walk
from jointwear_firmware import frame
from jointwear_firmware.names import ACTIVITIES
from jointwear_firmware.stages.gait import Gait
from jointwear_firmware.stages.mounting import Mounting
from support.legs import SPEC, drive, samples_of


def events(samples, spec=SPEC, activity=-1):
    """The rows of heel strikes, and of toe offs."""
    wearer = {"side": "right", "axes": "segment"}
    bits = drive([Mounting(spec, wearer), Gait(spec, wearer)], samples, activity)[:, frame.EVENTS]
    return [np.flatnonzero(bits & bit) - spec["delay_samples"] for bit in (frame.HEEL_STRIKE, frame.TOE_OFF)]


def assert_timely(found, recording, within_ms, after_s=0.5):
    """One event for each true one, and no others."""
    change = np.diff((recording.data["grf_vertical_bw"] > 0.025).astype(int), prepend=0)
    for rows, true in zip(found, (np.flatnonzero(change > 0), np.flatnonzero(change < 0)), strict=True):
        true = true[(true > after_s * recording.rate_hz) & (true < len(change) - recording.rate_hz / 4)]
        margin = recording.rate_hz / 5
        rows = rows[(rows > true[0] - margin) & (rows < true[-1] + margin)]
        assert len(rows) == len(true) > 3
        assert np.abs(rows - true).max() * 1000 / recording.rate_hz <= within_ms


def without_insole(samples):
    samples[:, frame.INSOLE] = 0
    samples[:, frame.STATUS] |= frame.INSOLE_MISSING
    return samples


def turning(rate_dps):
    samples = without_insole(np.zeros((len(rate_dps), frame.SAMPLE_SIZE), int))
    samples[:, frame.SHANK + frame.GYR + 2] = rate_dps * frame.GYR_PER_DPS
    return samples


@pytest.fixture(scope="module")
def walk():
    return simulate_walk(1, duration_s=12)


@pytest.mark.parametrize(("rate_hz", "delay_samples"), [(100, 0), (100, 5), (100, 10), (50, 3), (200, 20)])
def test_the_insole_gives_the_instant_at_any_delay(rate_hz, delay_samples):
    recording = simulate_walk(1, duration_s=8, rate_hz=rate_hz)
    spec = SPEC | {"rate_hz": rate_hz, "delay_samples": delay_samples}
    assert_timely(events(samples_of(recording, spec=spec), spec), recording, 20)


@pytest.mark.parametrize("pace", [0.5, 1, 1.5])
@pytest.mark.parametrize("delay_samples", [0, 10])
def test_the_shank_alone(pace, delay_samples):
    recording = simulate_walk(1, duration_s=10, pace=pace)
    found = events(without_insole(samples_of(recording)), SPEC | {"delay_samples": delay_samples})
    assert_timely(found, recording, 100)  # finding every step; real walkers test the timing


def test_a_runner_leaves_the_ground_before_the_trough():
    rate_dps = np.interp(
        np.arange(700) % 70, [0, 12, 26, 29, 47, 49, 54, 62, 70], [0, 600, 0, -400, 0, 0, -400, -400, 0]
    )
    strikes, offs = events(turning(rate_dps), activity=ACTIVITIES.index("run"))
    assert strikes.tolist() == list(range(29, 700, 70)) and offs.tolist() == list(range(51, 700, 70))


@pytest.mark.parametrize("stride", [100, 280])
def test_slow_swings_count_from_the_third_and_a_rebound_never(stride):
    """The shank swings at 45 deg/s, and springs forward again as it takes weight."""
    strike = stride * 45 // 100
    at = [0, strike // 4, strike - 10, strike, strike + 8, strike + 14, strike + 20, stride - 15, stride]
    rate_dps = np.interp(np.arange(10 * stride) % stride, at, [0, 45, 40, -20, 35, 0, -15, -45, 0])
    strikes, offs = events(turning(rate_dps))
    assert strikes.tolist() == list(range(2 * stride + strike, 10 * stride, stride))
    assert np.histogram(offs, strikes)[0].tolist() == [1] * 7


@pytest.mark.parametrize(("hz", "rest_s"), [(4, 0), (0.7, 3.5)], ids=["jiggling", "shifting a foot"])
def test_slow_movements_without_the_rhythm_of_gait_are_no_steps(hz, rest_s):
    once = np.r_[45 * np.sin(np.arange(0, 2 * np.pi, 2 * np.pi * hz / 100)), np.zeros(round(100 * rest_s))]
    strikes, _ = events(turning(np.tile(once, 12)))
    assert not len(strikes)


def test_an_insole_that_drifts(walk):
    samples = samples_of(walk)
    samples[:, frame.INSOLE] += np.linspace(0, 140 * frame.INSOLE_PER_N, len(samples)).astype(int)
    samples[:, frame.STATUS] |= frame.SHANK_MISSING
    assert_timely(events(samples), walk, 30)


@pytest.mark.parametrize("stuck_n", [0, 700])
def test_the_shank_takes_over_from_an_insole_that_feels_no_steps(walk, stuck_n):
    samples = samples_of(walk)
    samples[:, frame.INSOLE] = stuck_n * frame.INSOLE_PER_N
    assert_timely(events(samples), walk, 70, after_s=2.5)


@pytest.mark.parametrize("activity", ACTIVITIES)
def test_only_activities_with_steps_have_events(walk, activity):
    strikes, _ = events(samples_of(walk)[:400], activity=ACTIVITIES.index(activity))
    assert bool(len(strikes)) == (activity in ("walk", "run", "stairs_up", "stairs_down"))


def test_the_shank_finds_no_steps_in_sitting_down_and_getting_up():
    recording = simulate_course(1, [("stand", 2), ("sit", 6), ("stand", 2)])
    assert [len(rows) for rows in events(without_insole(samples_of(recording)))] == [0, 0]
