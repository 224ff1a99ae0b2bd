import json

import numpy as np
import pytest

from jointwear.estimation.feedback import feedback_settings
from jointwear_firmware import frame
from jointwear_firmware.errors import InputError
from jointwear_firmware.names import ESTIMATE_NAMES, STRIDE_NAMES
from jointwear_firmware.stages.feedback import Feedback
from jointwear_firmware.stages.strides import Strides
from support.legs import SPEC, drive_frames

ADDUCTION = "knee_adduction_moment_nmkg"
STORED = '{"version": 1, "estimate": "knee_adduction_moment_nmkg", "above_counts": 450, "pulse_ms": 200}'


def place(name):
    return frame.ESTIMATES + ESTIMATE_NAMES.index(name)


@pytest.fixture
def frames():
    """Heel strikes on rows 10, 120, 230 and 340, with 66 rows of stance."""
    frames = np.zeros((400, frame.FRAME_SIZE), int)
    frames[10::110, frame.EVENTS] = frame.HEEL_STRIKE
    frames[76::110, frame.EVENTS] = frame.TOE_OFF
    return frames


def strides(frames, rate_hz=100):
    frames = drive_frames([Strides(SPEC | {"rate_hz": rate_hz}, {})], frames)
    rows = np.flatnonzero(frames[:, frame.EVENTS] & frame.STRIDE_DONE)
    values = frames[:, frame.STRIDE : frame.STRIDE + frame.STRIDE_SIZE]
    assert (values[: rows[0]] == frame.UNKNOWN).all() and (values[-1] == values[rows[-1]]).all()
    return {row: dict(zip(STRIDE_NAMES, values[row], strict=True)) for row in rows}


def test_a_stride_worked_out(frames):
    frames[:, place("knee_flexion_deg")] = 1000
    frames[[12, 100], place("knee_flexion_deg")] = -250, 6100
    for index, name in enumerate(ESTIMATE_NAMES[3:], 1):
        frames[20:40, place(name)] = 100 * index
        frames[40:50, place(name)] = -500  # not part of an impulse
        frames[76:120, place(name)] = 5000  # in swing
    found = strides(frames)
    assert list(found) == [120, 230, 340]
    assert found[120] == {
        "stride_time_s": 1100,
        "stance_time_s": 660,
        "knee_flexion_min_deg": -250,
        "knee_flexion_max_deg": 6100,
        "knee_flexion_moment_peak_nmkg": 100,
        "knee_adduction_moment_peak_nmkg": 200,
        "knee_flexion_impulse_nmskg": 20,
        "knee_adduction_impulse_nmskg": 40,
        "hip_flexion_moment_peak_nmkg": 300,
        "hip_adduction_moment_peak_nmkg": 400,
        "ankle_dorsiflexion_moment_peak_nmkg": 500,
        "grf_vertical_peak_bw": 700,
    }
    assert found[230]["knee_flexion_max_deg"] == 1000 and found[230]["grf_vertical_peak_bw"] == 0
    faster = strides(frames, 200)[120]
    assert (faster["stride_time_s"], faster["knee_adduction_impulse_nmskg"]) == (550, 20)


def test_one_unknown_sample_makes_its_values_unknown_for_that_stride(frames):
    frames[30, place(ADDUCTION)] = frames[200, place("knee_flexion_deg")] = frame.UNKNOWN
    frames[320, place(ADDUCTION)] = frame.UNKNOWN  # in swing, where it does not count
    unknown = [
        [name for name, value in one.items() if value == frame.UNKNOWN] for one in strides(frames).values()
    ]
    assert unknown == [
        ["knee_adduction_moment_peak_nmkg", "knee_adduction_impulse_nmskg"],
        ["knee_flexion_min_deg", "knee_flexion_max_deg"],
        [],
    ]


def test_a_stride_with_a_gap_or_no_toe_off_or_a_pause_is_dropped(frames):
    paused = np.insert(frames, [150] * 200, 0, axis=0)
    assert list(strides(paused)) == [120, 540]
    frames[50, frame.FLAGS] = frame.GAP
    frames[186, frame.EVENTS] = 0
    assert list(strides(frames)) == [340]


def pulses(frames, settings):
    high = drive_frames([Feedback(SPEC, {"feedback": settings})], frames)[:, frame.EVENTS] & frame.VIBRATE
    return np.flatnonzero(np.diff(high, prepend=0, append=0)).reshape(-1, 2).tolist()


def test_one_pulse_in_each_stride_that_passes_the_threshold(frames):
    frames[:, place(ADDUCTION)] = frame.UNKNOWN
    frames[[25, 60, 135, 245, 280, 355], place(ADDUCTION)] = 451, 600, 500, 450, 460, 100
    assert pulses(frames, json.loads(STORED)) == [[25, 45], [135, 155], [280, 300]]
    assert pulses(frames, None) == []


def test_without_strides_a_second_below_the_threshold_allows_the_next_pulse():
    frames = np.zeros((800, frame.FRAME_SIZE), int)
    frames[np.r_[10:300, 350:400, 520:600], place("knee_flexion_deg")] = 9500
    settings = feedback_settings({"estimate": "knee_flexion_deg", "above": 90, "pulse_ms": 50}, "")
    assert pulses(frames, settings) == [[10, 15], [520, 525]]


def test_settings_become_the_stored_form_and_a_newer_one_is_refused():
    assert feedback_settings({"estimate": f" {ADDUCTION.upper()}", "above": 0.45}, "") == json.loads(STORED)
    with pytest.raises(InputError, match="newer"):
        Feedback(SPEC, {"feedback": {"version": 2}})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (0.45, "Give a table"),
        ({"estimate": ADDUCTION, "over": 1}, "unknown key 'over'"),
        ({"estimate": "kam", "above": 1}, ADDUCTION),
        ({"estimate": ADDUCTION}, "'above'.* is missing"),
        ({"estimate": ADDUCTION, "above": 35}, "is 35.0. Give a number from 0 to 10"),
        ({"estimate": ADDUCTION, "above": float("nan")}, "is nan"),
        ({"estimate": ADDUCTION, "above": True}, "is True"),
        ({"estimate": ADDUCTION, "above": 0.4, "pulse_ms": 0.2}, "pulse_ms is 0.2"),
    ],
)
def test_bad_settings_name_the_file_and_the_cure(table, message):
    with pytest.raises(InputError, match=rf"me\.toml, \[feedback\].*{message}"):
        feedback_settings(table, "me.toml")
