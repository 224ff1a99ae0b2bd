"""The firmware's `Tilts` and `Posture` in floats, for many windows at once.

The stages themselves take a thousand times as long. A test holds the two together.
IMU values are [thigh or shank, acceleration or rate, axis, samples, windows], in m/s2 and deg/s.
"""

import numpy as np
from scipy import signal

from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.training.corpus import Floats32
from jointwear_firmware.stages.posture import KNEE_MEMORY_S, LEAST_KNEE_DEG, MOST_KNEE_DEG
from jointwear_firmware.stages.tilts import TILT_MEMORY_S

# The stages' 0.2 m, as their integers round it on a rate's change and on its square.
_TANGENTIAL_M, _RADIAL_M = 0.2058, 0.1996
_LEAST_WEIGHT = 20 / 256


def _change(values: Floats32) -> Floats32:
    return np.diff(values, axis=-2, prepend=values[..., :1, :])


def tilts_g(imu: Floats32, rate_hz: int) -> Floats32:
    """[samples, windows, 4]: gravity along the thigh's x and z, then the shank's."""
    acc, rates = imu.transpose(1, 2, 0, 3, 4)
    x, y, z = rates = np.radians(rates)
    quickening = _change(rates) * (_TANGENTIAL_M * rate_hz)
    felt = acc + _RADIAL_M * np.array([x * y, -x * x - z * z, y * z])
    felt[0] -= quickening[2]
    felt[2] += quickening[0]
    turns = (rates - _change(rates) / 2) / rate_hz
    felt, turns = (np.ascontiguousarray(part.transpose(2, 0, 1, 3)) for part in (felt, turns))
    up = np.zeros_like(felt[0])
    for row, turn in enumerate(turns):
        for axis in range(3):
            up[axis - 2] += up[axis - 1] * turn[axis]
            up[axis - 1] -= up[axis - 2] * turn[axis]
        up += (felt[row] - up) / min(row + 1, TILT_MEMORY_S * rate_hz)
        felt[row] = up
    return felt[:, ::2].transpose(0, 3, 2, 1).reshape(len(felt), -1, 4) / GRAVITY_MPS2


def filtered_knee_deg(imu: Floats32, rate_hz: int) -> Floats32:
    """[samples, windows]. The stage's slow estimate of drift is left out: no window is that long."""
    rates = np.radians(imu[:, 1, 2])
    arms = _TANGENTIAL_M * rate_hz * _change(rates) + 1j * _RADIAL_M * rates**2
    views = imu[:, 0, 0] + 1j * imu[:, 0, 1] + np.array([1, -1], np.float32)[:, None, None] * arms
    thigh, shank = signal.lfilter([0.5], [1, -0.5], views, axis=1, zi=views[:, :1] / 2)[0]
    seen = shank * thigh.conj() / GRAVITY_MPS2**2
    weights, seen_rad = np.abs(seen).clip(max=1), np.angle(seen)
    weights[weights < _LEAST_WEIGHT] = 0
    shares = weights / np.cumsum(weights, axis=0).clip(_LEAST_WEIGHT, KNEE_MEMORY_S * rate_hz)
    bending = rates[0] - rates[1]
    angles = (bending - _change(bending) / 2) / rate_hz
    angle = np.zeros(angles.shape[1])
    lowest, highest = np.radians([LEAST_KNEE_DEG, MOST_KNEE_DEG])
    for row, share in enumerate(shares):
        angle += ((seen_rad[row] - angle + np.pi) % (2 * np.pi) - np.pi) * share + angles[row]
        angles[row] = angle = np.minimum(np.maximum(angle, lowest), highest)
    return np.degrees(angles)
