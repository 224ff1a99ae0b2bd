"""The whole pipeline is the same on a host, in blocks or steps, and on MicroPython with its heap locked."""

import json
from dataclasses import replace

import numpy as np
import pytest

from jointwear.estimation.results import slot
from jointwear_edge.runtime.loader import load_engine, run_engine
from jointwear_export import Feature, export_bundle
from jointwear_firmware import frame
from jointwear_firmware.errors import DeviceError
from jointwear_firmware.stages.estimates import Estimates
from jointwear_hil.fakes.samples import extreme_samples
from jointwear_hil.targets.scripts import run_on_pico
from support.networks import WEARER, random_layers, random_model

SCRIPT = """
import json, micropython, struct
from jointwear_firmware.engines.container import Container
from jointwear_firmware.engines.loader import load_engine
engine = load_engine(Container(open("bundle", "rb")), json.load(open("wearer")))
samples, frame = open("samples", "rb"), engine.frame
print(end="[")
while sample := samples.read(2 * engine.sample_size):
    for index, value in enumerate(struct.unpack("<%dh" % engine.sample_size, sample)):
        frame[index] = value
    micropython.heap_lock()
    engine.step()
    micropython.heap_unlock()
    print(list(frame[engine.result_at : engine.result_at + engine.result_size]), end=",")
print("[]]")
"""


def host_results(bundle, wearer, samples):
    return run_engine(load_engine(bundle.container(), wearer), samples)


def device_results(run, bundle, wearer, samples):
    files = {"bundle": bundle.for_microcontroller(), "wearer": json.dumps(wearer).encode()}
    return run(SCRIPT, files | {"samples": samples.astype("<i2").tobytes()})[:-1]


def test_blocks_equal_single_steps(shipped, replay):
    wearer, samples = replay
    engine, stepped = load_engine(shipped.container(), wearer), []
    for sample in samples.tolist():
        engine.frame[: frame.SAMPLE_SIZE] = sample
        engine.step()
        stepped.append(engine.frame[frame.RESULT :])
    np.testing.assert_array_equal(host_results(shipped, wearer, samples), stepped)


def test_micropython_agrees_and_allocates_nothing(shipped, replay, micropython):
    np.testing.assert_array_equal(
        device_results(micropython.run, shipped, *replay), host_results(shipped, *replay)
    )


def test_a_32_bit_board_agrees_at_full_scale_and_allocates_nothing(shipped, uf2):
    samples = extreme_samples(200, seed=1)
    found = device_results(run_on_pico, shipped, WEARER, samples)
    np.testing.assert_array_equal(found, host_results(shipped, WEARER, samples))


def test_the_heap_lock_catches_an_allocation(micropython):
    with pytest.raises(DeviceError, match="MemoryError"):
        micropython.run("import micropython\nmicropython.heap_lock()\nx = [0] * 9")


@pytest.mark.parametrize(("fault", "withheld"), [(frame.THIGH_MISSING, False), (frame.SHANK_MISSING, True)])
def test_only_a_needed_sensor_withholds_estimates(fault, withheld):
    shank_only = [Feature("shank_gyr_z_dps", 0, 100), Feature("insole_bw", 0, 1), Feature("has_insole", 0, 1)]
    bundle = export_bundle(replace(random_model(), features=shank_only, layers=random_layers(inputs=3)), {})
    samples = np.zeros((200, frame.SAMPLE_SIZE), np.int16)
    samples[:, frame.STATUS] = frame.INSOLE_MISSING
    samples[100:110, frame.STATUS] |= fault
    moment = slot(host_results(bundle, WEARER, samples), frame.ESTIMATES + frame.KNEE_ADDUCTION_MOMENT)
    unknown = np.flatnonzero(moment == frame.UNKNOWN).tolist()
    assert unknown == [*range(35), *(range(100, 144) if withheld else [])]


def test_an_untrained_activity_gets_no_moments_and_the_knee_from_gravity():
    spec = {"outputs": ["knee_flexion_deg", "knee_flexion_moment_nmkg"], "needs": 0}
    stage, knees, moments = Estimates(spec | {"rate_hz": 100, "delay_samples": 0}), [], []
    for sample in range(100):
        values = [0] * frame.FRAME_SIZE
        values[frame.NETWORK : frame.NETWORK + 2] = 1, 2
        values[frame.POSTURE_KNEE], values[frame.FLAGS] = 9, frame.UNTRAINED * (50 <= sample < 60)
        stage.step(values)
        knees.append(values[frame.ESTIMATES + frame.KNEE_FLEXION])
        moments.append(values[frame.ESTIMATES + frame.KNEE_FLEXION_MOMENT])
    assert knees == [frame.UNKNOWN] * 30 + [1] * 20 + [9] * 39 + [1] * 11
    assert moments[30:] == [2] * 20 + [frame.UNKNOWN] * 10 + [2] * 40
