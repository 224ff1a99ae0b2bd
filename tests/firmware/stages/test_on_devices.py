"""The stages give the same integers everywhere, and allocate nothing, whatever the input."""

from zlib import crc32

import numpy as np
import pytest

from jointwear.estimation.feedback import feedback_settings
from jointwear.simulate import simulate_course
from jointwear.simulate.strapping import Strapping
from jointwear_firmware import frame
from jointwear_firmware.stages.feedback import Feedback
from jointwear_firmware.stages.gait import Gait
from jointwear_firmware.stages.knee import Knee
from jointwear_firmware.stages.load import Load
from jointwear_firmware.stages.mounting import Mounting
from jointwear_firmware.stages.posture import Posture
from jointwear_firmware.stages.strides import Strides
from jointwear_firmware.stages.tilts import Tilts
from jointwear_hil.fakes.samples import extreme_samples
from jointwear_hil.targets.scripts import run_on_pico
from support.legs import SPEC, drive_frames, samples_of

KNEE_SPEC = SPEC | {"outputs": ["knee_flexion_deg"], "knee_bound": 1500}
WEARER = {
    "side": "left",
    "axes": "sensor",
    "standing_knee_deg": 61.7,
    "knee_varus_deg": -29.3,
    "feedback": feedback_settings({"estimate": "knee_adduction_moment_nmkg", "above": 0.4}, "test"),
}
# Raw values stand in for the load and the estimates, so that those reach full scale too.
SCRIPT = f"""
import json, micropython as runtime
from array import array
from binascii import crc32
from jointwear_firmware.stages.feedback import Feedback
from jointwear_firmware.stages.gait import Gait
from jointwear_firmware.stages.mounting import Mounting
from jointwear_firmware.stages.posture import Posture
from jointwear_firmware.stages.strides import Strides
from jointwear_firmware.stages.tilts import Tilts
from jointwear_firmware.stages.knee import Knee
from jointwear_firmware.stages.load import Load

@micropython.viper
def fill(frame: ptr32, sample: ptr16):
    for i in range({frame.SAMPLE_SIZE}):
        frame[i] = (sample[i] ^ 32768) - 32768
    for i in range({frame.ESTIMATE_SIZE}):
        frame[{frame.ESTIMATES} + i] = frame[i]
    frame[{frame.LOAD}] = frame[{frame.INSOLE}] >> 2 if frame[{frame.INSOLE}] > 0 else 0
    frame[{frame.FLAGS}] = frame[{frame.STATUS}]
    frame[{frame.ACTIVITY}] = -1
    frame[{frame.NETWORK}] = frame[0]
    frame[{frame.EVENTS}] = 0

stages = [stage({SPEC}, {WEARER}) for stage in (Mounting, Posture, Tilts, Gait, Strides, Feedback)]
stages += [Knee({KNEE_SPEC}), Load({SPEC})]
steps = [stage.step for stage in stages]
frame, sample, check = array("i", [0] * {frame.FRAME_SIZE}), array("H", [0] * {frame.SAMPLE_SIZE}), 0
with open("motion.bin", "rb") as samples:
    while samples.readinto(sample):
        fill(frame, sample)
        runtime.heap_lock()
        for step in steps:
            step(frame)
        runtime.heap_unlock()
        check = crc32(frame, check)
print(json.dumps([check, stages[0].calibration()]))
"""


@pytest.fixture(scope="module")
def samples():
    """A calibration, the sleeve put on again with the walk driven to the rails, then noise and faults."""
    walk = simulate_course(1, [("stand", 1.5), ("walk", 12)], side="left")
    gentle = samples_of(Strapping.random(1, swapped=True).apply(walk))[:500]
    violent = samples_of(Strapping.random(2).apply(walk))[300:].astype(int)
    violent[:, : frame.IMU_SIZE] *= [9, 9, 9, 2, 2, 2] * 2
    return np.vstack([gentle, violent.clip(-32768, 32767), extreme_samples(1500)]).astype("<i2")


@pytest.fixture(scope="module")
def expected(samples):
    frames = np.zeros((len(samples), frame.FRAME_SIZE), int)
    frames[:, : frame.SAMPLE_SIZE] = samples
    frames[:, frame.ESTIMATES : frame.ESTIMATES + frame.ESTIMATE_SIZE] = samples[:, : frame.ESTIMATE_SIZE]
    frames[:, frame.LOAD] = samples[:, frame.INSOLE].clip(0) >> 2
    frames[:, frame.FLAGS] = samples[:, frame.STATUS]
    frames[:, frame.ACTIVITY] = -1
    frames[:, frame.NETWORK] = samples[:, 0]
    stages = [stage(SPEC, WEARER) for stage in (Mounting, Posture, Tilts, Gait, Strides, Feedback)]
    stages += [Knee(KNEE_SPEC), Load(SPEC)]
    frames = drive_frames(stages, frames)

    # The input must reach every part of the stages.
    assert stages[0].revision and np.count_nonzero(np.diff(frames[:, frame.FLAGS] & frame.SWAPPED)) == 2
    assert np.bitwise_or.reduce(frames[:, frame.EVENTS]) == 15
    assert frames.max() == 32767 and frames[frames != frame.ABSENT].min() == -32768
    assert (frames[:, frame.FLAGS] & frame.INSOLE_DISTRUSTED).any()
    return [crc32(frames.astype("<i4").tobytes()), stages[0].calibration()]


def test_unix_micropython(micropython, samples, expected):
    assert micropython.run(SCRIPT, {"motion.bin": samples.tobytes()}) == expected


def test_pico(uf2, samples, expected):
    assert run_on_pico(SCRIPT, {"motion.bin": samples.tobytes()}) == expected
