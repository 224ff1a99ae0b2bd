from dataclasses import replace

import numpy as np
import pytest

from jointwear.simulate import simulate_course, simulate_walk
from jointwear.simulate.strapping import Strapping
from jointwear.training.angles import filtered_knee_deg, tilts_g
from jointwear.training.corpus import stretches_of
from jointwear_firmware import frame
from jointwear_firmware.stages.mounting import Mounting
from jointwear_firmware.stages.posture import Posture
from jointwear_firmware.stages.tilts import Tilts
from support.legs import SPEC, drive, exercise, samples_of, squats, stand

ALIGNED = {"side": "right", "axes": "segment"}
TILTS = slice(frame.TILTS, frame.TILTS + 4)


def through(recording, wearer, spec=SPEC):
    return drive(
        [stage(spec, wearer) for stage in (Mounting, Posture, Tilts)], samples_of(recording, spec=spec)
    )


def tilts_deg(frames):
    return np.degrees(np.arcsin((frames[:, TILTS] / frame.ACC_PER_G).clip(-1, 1)))


def test_tilts_follow_a_squat():
    frames = through(exercise(stand(1) + squats(2, thigh_deg=60, shank_deg=-30)), ALIGNED)
    assert tilts_deg(frames)[460] == pytest.approx([60, 0, -30, 0], abs=3)
    assert tilts_deg(frames)[-1] == pytest.approx([0, 0, 0, 0], abs=3)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("strapping", [None, Strapping.random(3), Strapping.random(4, swapped=True)])
def test_the_standing_angles_come_back_on_any_mounting(side, strapping):
    walk = simulate_course(1, [("stand", 2), ("walk", 5), ("stand", 7)], side=side)
    wearer = {"side": side, "axes": "sensor" if strapping else "segment"}
    walk = strapping.apply(walk) if strapping else walk
    plain, bent = (
        through(walk, wearer | keys) for keys in ({}, {"standing_knee_deg": 24, "knee_varus_deg": 8})
    )
    assert (bent - plain)[-1, frame.KNEE_NOW] / frame.ANGLE_PER_DEG == pytest.approx(24, abs=0.6)
    assert (tilts_deg(bent) - tilts_deg(plain))[-1] == pytest.approx([12, 4, -12, -4], abs=0.6)
    assert bent[-1, [frame.VARUS, frame.HAS_VARUS]].tolist() == [800, 1000]
    assert plain[-1, [frame.VARUS, frame.HAS_VARUS]].tolist() == [frame.ABSENT, 0]


def test_a_missing_sensor_has_no_tilt():
    walk = simulate_walk(1, duration_s=1)
    frames = through(replace(walk, data=walk.data.drop(columns="thigh_acc_x_mps2")), ALIGNED)
    assert (frames[-1, TILTS] == frame.ABSENT).tolist() == [True, True, False, False]


@pytest.mark.parametrize("rate_hz", [50, 100, 200])
def test_training_computes_the_same_angles_in_floats(rate_hz):
    walk = simulate_walk(1, duration_s=4, pace=1.25)
    frames = through(walk, ALIGNED, SPEC | {"rate_hz": rate_hz})
    imu = stretches_of(walk, rate_hz, ["thigh", "shank"])[0].signals[:, :12].T.reshape(2, 2, 3, -1, 1)
    rows = slice(rate_hz // 3, imu.shape[3])
    assert frames[rows, TILTS] / frame.ACC_PER_G == pytest.approx(tilts_g(imu, rate_hz)[rows, 0], abs=0.005)
    assert frames[rows, frame.KNEE_NOW] / 100 == pytest.approx(
        filtered_knee_deg(imu, rate_hz)[rows, 0], abs=0.4
    )
