"""Input that no leg gives through well-set sensors, from which the network learns to score strangeness."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import ndimage
from scipy.spatial.transform import Rotation

from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.training.corpus import Floats32
from jointwear.training.variation import rotated

STRANGENESS = "strangeness"
_RIGHT_ANGLES = Rotation.create_group("O").as_matrix()
_SMALLEST_WRONG_TURN_DEG = 75
_WRONG_TURNS = [
    matrix
    for matrix in (*np.tile(_RIGHT_ANGLES, (8, 1, 1)), *Rotation.random(200, 0).as_matrix())
    if np.trace(matrix) < 1 + 2 * np.cos(np.radians(_SMALLEST_WRONG_TURN_DEG))
]
# Per-sample evidence is the score less the threshold, limited to this; both are in logits.
_THRESHOLD, _LARGEST_STEP = 2.0, 3.0
_FASTEST_FLAG_S = 0.6


def _turned(sensor: Floats32, random: Generator) -> Floats32:
    return (sensor.reshape(-1, 3) @ _WRONG_TURNS[random.integers(len(_WRONG_TURNS))]).reshape(-1, 6)


def _upside_down_or_backwards(sensor: Floats32, random: Generator) -> Floats32:
    """Half a turn about one axis: the commonest mistake, and the one that looks most like gait."""
    return sensor * np.tile(np.roll([1, -1, -1], random.integers(3)), 2)


def _in_wrong_units(sensor: Floats32, random: Generator) -> Floats32:
    # g, feet or milli-g for acceleration; radians or raw counts for angular rate.
    acc, gyr = random.choice(
        [(1 / GRAVITY_MPS2, 1), (3.28, 1), (100, 1), (1, 0.0175), (0.1, 0.0175), (1, 8), (1, 57)]
    )
    return sensor * np.repeat([acc, gyr], 3)


def _without_gravity(sensor: Floats32, random: Generator) -> Floats32:
    return sensor - sensor.mean(axis=0) * [1, 1, 1, 0, 0, 0]


def _noise(sensor: Floats32, random: Generator) -> Floats32:
    noise = ndimage.gaussian_filter1d(
        random.normal(size=sensor.shape), np.exp(random.uniform(-1.5, 2.5)), axis=0
    )
    size = np.repeat([4, 90], 3) * np.exp(random.uniform(-1.0, 1.5))
    return noise / noise.std() * size + [0, GRAVITY_MPS2 * random.integers(2), 0, 0, 0, 0]


def _shuffled(sensor: Floats32, random: Generator) -> Floats32:
    """Noise with the very mean and spread of gait."""
    return random.permuted(sensor, axis=0)


_FAULTS: list[Callable[[Floats32, Generator], Floats32]] = [
    _turned,
    _turned,
    _upside_down_or_backwards,
    _in_wrong_units,
    _in_wrong_units,
    _without_gravity,
    _noise,
    _shuffled,
]


def made_strange(imu: Floats32, sensors: list[slice], random: Generator) -> Floats32:
    """One window [samples, 12] with a fault in one or all of `sensors`, or with the two exchanged."""
    choice = random.integers(len(_FAULTS) + (2 if len(sensors) > 1 else 0))
    if choice >= len(_FAULTS):
        return np.roll(imu, 6, axis=1)
    imu = imu.copy()
    seed = random.integers(2**32)  # a mistake made on both sensors is the same mistake
    for sensor in sensors if random.random() < 0.5 else [sensors[random.integers(len(sensors))]]:
        imu[:, sensor] = _FAULTS[choice](imu[:, sensor], np.random.default_rng(seed))
    return imu


def made_unusual(imu: Floats32, random: Generator) -> Floats32:
    """Still a leg, but beyond what references vouch for: more or less vigorous, at times on a 2 g sensor."""
    mean = imu.mean(axis=0)
    imu = mean + (imu - mean) * np.exp(random.normal(0, 0.2) + random.normal(0, 0.2, 12))
    limits = np.tile(np.repeat([random.choice([2, 16]) * GRAVITY_MPS2, np.inf], 3), 2)
    return rotated(imu[None].astype(np.float32), random.normal(0, 8, (2, 3)))[0].clip(-limits, limits)


def standing_still(samples: int, random: Generator) -> Floats32:
    """Upright sensors at rest. Gait recordings seldom hold any, and it must not count as strange."""
    leaning = np.c_[random.normal(0, 0.12, 2), np.ones(2), random.normal(0, 0.08, 2)]
    gravity = GRAVITY_MPS2 * leaning / np.linalg.norm(leaning, axis=1, keepdims=True)
    return np.tile(np.c_[gravity, np.zeros((2, 3))].ravel(), (samples, 1)).astype(np.float32)


def familiar_spec(output: int, counts_per_logit: int, rate_hz: int) -> dict[str, int]:
    """The parameters of the firmware's `Familiar`."""
    return {
        "output": output,
        "threshold": round(_THRESHOLD * counts_per_logit),
        "largest_step": round(_LARGEST_STEP * counts_per_logit),
        "limit": round(_LARGEST_STEP * counts_per_logit * _FASTEST_FLAG_S * rate_hz),
    }
