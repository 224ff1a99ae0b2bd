import json
from dataclasses import replace

import numpy as np
import pytest

from jointwear.estimation.run import estimate
from jointwear.models import load_bundle
from jointwear.recordings import columns
from jointwear.simulate import simulate_walk
from jointwear_firmware import frame
from jointwear_firmware.stages.familiar import Familiar

SPEC = {"needs": 3, "familiar": {"output": 2, "threshold": 1000, "largest_step": 3000, "limit": 30_000}}
SCORES = [32767] * 9 + [-32768] * 9 + [32767] * 20 + [-32768] * 12


def flags_of(scores, spec=SPEC, status=0):
    stage, flags = Familiar(spec, {}), []
    for score in scores:
        values = [0] * frame.FRAME_SIZE
        values[frame.NETWORK + 2], values[frame.FLAGS] = score, status
        stage.step(values)
        flags.append(values[frame.FLAGS])
    return flags


def test_the_flag_needs_lasting_evidence_and_clears_again():
    assert flags_of(SCORES) == [0] * 27 + [frame.UNFAMILIAR] * 20 + [0] * 3


def test_a_sensor_fault_or_a_bundle_without_a_score_never_raises_it():
    assert set(flags_of(SCORES, status=frame.SHANK_MISSING)) == {frame.SHANK_MISSING}
    assert not any(flags_of(SCORES, SPEC | {"familiar": None}))


def test_micropython_agrees(micropython):
    script = f"""
import json
from jointwear_firmware.compat import ints
from jointwear_firmware.stages.familiar import Familiar
stage, values, flags = Familiar({json.dumps(SPEC)}, {{}}), ints({frame.FRAME_SIZE}), []
for score in {SCORES}:
    values[{frame.NETWORK + 2}], values[{frame.FLAGS}] = score, 0
    stage.step(values)
    flags.append(values[{frame.FLAGS}])
print(json.dumps(flags))
"""
    assert micropython.run(script) == flags_of(SCORES)


IMUS = columns.imu_columns("thigh", "shank")
MISTAKES = {
    "swapped": lambda imu: np.roll(imu, 6, axis=1),
    "y and z exchanged": lambda imu: imu[:, [0, 2, 1, 3, 5, 4, 6, 8, 7, 9, 11, 10]],
    "shank backwards": lambda imu: imu * ([1] * 6 + [-1, 1, -1] * 2),
    "radians": lambda imu: imu * (([1] * 3 + [np.pi / 180] * 3) * 2),
    "noise": lambda imu: np.random.default_rng(0).normal(imu.mean(axis=0), imu.std(axis=0), imu.shape),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_shipped_bundle_withholds_moments_for(mistake):
    walk = simulate_walk(3, duration_s=8)
    data = walk.data.copy()
    data[IMUS] = MISTAKES[mistake](data[IMUS].to_numpy())
    late = estimate(replace(walk, data=data), load_bundle())[600:780]
    # With next to no rotation, a smooth simulated walk scores as familiar; the classifier stops it.
    flag = "untrained" if mistake == "radians" else "unfamiliar"
    assert late["flags"].fillna("").str.contains(flag).all()
    assert late["knee_adduction_moment_nmkg"].isna().all()


def test_the_shipped_bundle_knows_standing_and_walking():
    flags = estimate(simulate_walk(3, duration_s=10, stand_s=4), load_bundle())["flags"]
    assert not flags.fillna("").str.contains("unfamiliar").any()
