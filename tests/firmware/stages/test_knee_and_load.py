"""What the stages make of the network's outputs: one knee angle, and loads that the insole sets."""

import numpy as np
import pytest

from jointwear_firmware import frame
from jointwear_firmware.names import ACTIVITIES
from jointwear_firmware.stages.knee import Knee
from jointwear_firmware.stages.load import Load
from support.legs import SPEC, drive_frames

ROWS = np.arange(1000)
WALKING = np.rint(3000 - 3000 * np.cos(2 * np.pi * ROWS / 110)).astype(int)
FORCE = np.rint(1100 * np.sin(np.pi * (ROWS % 110 / 68).clip(max=1)).clip(0) ** 0.5).astype(int)
MOMENT, VERTICAL = frame.ESTIMATES + frame.KNEE_FLEXION_MOMENT, frame.ESTIMATES + frame.GRF_VERTICAL


def correction(filtered, given, flags=0, **spec):
    frames = np.zeros((len(ROWS), frame.FRAME_SIZE), int)
    frames[:, frame.POSTURE_KNEE], frames[:, frame.NETWORK], frames[:, frame.FLAGS] = filtered, given, flags
    frames[:10, frame.FLAGS] |= frame.SETTLING
    stage = Knee(SPEC | {"outputs": ["knee_flexion_deg"], "knee_bound": 1500} | spec)
    knee = drive_frames([stage], frames)[:, frame.ESTIMATES]
    assert (knee[:10] == frame.UNKNOWN).all()
    return (knee - filtered)[10:]


@pytest.mark.parametrize(("given", "added"), [(400, 400), (9000, 1500), (-9000, -1500)])
def test_the_correction_is_bounded(given, added):
    assert (correction(WALKING, given)[50:] == added).all()


@pytest.mark.parametrize("flag", [frame.UNTRAINED, frame.UNFAMILIAR])
def test_the_angle_makes_no_step_where_the_network_cannot_know(flag):
    added = correction(WALKING, 1000, flag * (ROWS // 300 == 1), knee_offset=70)
    assert (added[280], added[500], added[900]) == (1070, 70, 1070)
    assert np.abs(np.diff(added)).max() <= 20


def test_a_braced_knee_stays_still_whatever_the_network_recites():
    assert np.ptp(correction(WALKING // 10, WALKING // 2 - 1500)[300:]) < 0.25 * 3000


def loads(insole, activity=0):
    """The insole is ahead of the estimates by the delay."""
    frames = np.zeros((len(ROWS), frame.FRAME_SIZE), int)
    frames[:, VERTICAL], frames[:, MOMENT], frames[:, frame.ESTIMATES] = FORCE, FORCE // 2 - 50, 1234
    frames[:, MOMENT + 1], frames[:, frame.ACTIVITY] = frame.UNKNOWN, activity
    frames[:, frame.LOAD] = np.roll(insole, -SPEC["delay_samples"])
    frames = drive_frames([Load(SPEC)], frames)
    assert (frames[:, frame.ESTIMATES] == 1234).all() and (frames[:, MOMENT + 1] == frame.UNKNOWN).all()
    return frames, frames[:, frame.FLAGS] & frame.INSOLE_DISTRUSTED != 0


@pytest.mark.parametrize(
    ("gain", "laces", "share"), [(0.6, 0, 0.6), (0.3, 0, 0.3), (1.3, 0, 1.3), (0.6, 150, 0.6), (0.93, 0, 1)]
)
def test_the_insole_sets_the_load_beyond_its_own_error(gain, laces, share):
    frames, distrusted = loads(gain * FORCE + laces)
    assert frames[500:, VERTICAL].max() == pytest.approx(share * 1100, rel=0.02)
    assert frames[500:, MOMENT].max() == pytest.approx(share * 500, rel=0.02)
    assert (frames[FORCE == 0, MOMENT] == -50).all()
    assert not distrusted.any()


def test_a_crutch_taken_up_shows_within_three_strides():
    frames, distrusted = loads(np.where(ROWS < 440, 1, 0.6) * FORCE)
    assert frames[330:440, VERTICAL].max() == 1100
    assert 0.55 < frames[770:, VERTICAL].max() / 1100 < 0.67
    assert not distrusted.any()


def test_out_of_a_chair_the_insole_sets_the_load_at_once():
    frames, distrusted = loads(np.where(ROWS < 470, 1, 0.5) * FORCE, ACTIVITIES.index("sit_to_stand"))
    assert frames[469:471, VERTICAL] / FORCE[469:471] == pytest.approx([1, 0.5], abs=0.02)
    assert frames[470, MOMENT] == pytest.approx(frames[469, MOMENT] / 2, rel=0.05)
    assert not distrusted.any()


POOR = {
    "out of the shoe": 0 * FORCE,
    "stuck": 0 * FORCE + 600,
    "in pounds": 2.2 * FORCE,
    "only the heel's cell": FORCE * (ROWS % 110 < 30),
    "the other foot's": np.roll(FORCE, 55),
}


@pytest.mark.parametrize("fault", POOR)
def test_a_poor_insole_is_flagged_and_changes_nothing(fault):
    frames, distrusted = loads(POOR[fault])
    assert distrusted[150:].all()
    assert np.array_equal(frames[150:, VERTICAL], FORCE[150:])


def test_an_insole_that_mends_is_trusted_again():
    frames, distrusted = loads(np.where(ROWS < 110, 0, 0.6) * FORCE)
    assert distrusted[100] and not distrusted[-100:].any()
    assert frames[-120:, VERTICAL].max() == pytest.approx(660, rel=0.02)
