"""The network's features: which they are, and the device's front end in floats."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.training.angles import filtered_knee_deg, tilts_g
from jointwear.training.corpus import SIGNAL_NAMES, SIGNALS_OF, Floats32
from jointwear_export import Feature, FloatModel
from jointwear_export.biquads import design_sos
from jointwear_export.features import FILTERED_KNEE, SOURCE_COUNTS
from jointwear_export.network.quantise import FEATURE_STEP
from jointwear_firmware import frame

# Centre and scale. A feature spans four scales each way, which holds low-passed running. They are
# not fitted to the data, so that a bundle trained on slow walking can be adapted to faster movement.
_RANGES = {
    "acc_x": (0.0, 9.0),
    "acc_y": (GRAVITY_MPS2, 8.0),
    "acc_z": (0.0, 5.0),
    "gyr_x": (0.0, 60.0),
    "gyr_y": (0.0, 100.0),
    "gyr_z": (0.0, 180.0),
    "insole_bw": (0.0, 0.7),
    "has_": (0.0, 1.0),
    "from_standing": (0.0, 1.0),
    "height_m": (1.72, 0.25),
    "mass_kg": (70.0, 40.0),
    "tilt_x": (0.0, 0.28),
    "tilt_z": (0.0, 0.1),
    FILTERED_KNEE: (30.0, 24.0),
    "varus_deg": (0.0, 6.0),
}
# A device's ranges of acceleration and angular rate, beyond which the angles' filters would run away.
_FULL_SCALE = np.array([16 * GRAVITY_MPS2, 2048], np.float32)[:, None, None, None]


def features_for(inputs: Sequence[str], optional: Sequence[str]) -> list[Feature]:
    """The features of the named inputs. The network is told when an optional one is there."""
    prefixes = (*inputs, "from_standing", *(f"has_{name}" for name in (*optional, "varus") if name in inputs))
    if {"thigh", "shank"} <= set(inputs):
        prefixes += (FILTERED_KNEE,)
    return [
        Feature(source, *next(sizes for part, sizes in _RANGES.items() if part in source))
        for source in SOURCE_COUNTS
        if source.startswith(prefixes)
    ]


class FrontEnd:
    """Filters and scales as the firmware does, without its rounding."""

    def __init__(self, model: FloatModel) -> None:
        self._rate_hz = model.rate_hz
        self._sos = design_sos(model.cutoff_hz, model.filter_order, model.rate_hz).astype(np.float32)
        self._sources = [list(SOURCE_COUNTS).index(feature.source) for feature in model.features]
        self._centres = np.array([feature.centre for feature in model.features], np.float32)
        self._gains = np.array([1 / feature.scale for feature in model.features], np.float32)

    def __call__(self, signals: Floats32, wearers: Floats32) -> tuple[Floats32, Floats32]:
        """The features [samples, windows, features], and the filter's knee angle [samples, windows].

        `signals` is [windows, samples, 13], and `wearers` holds each window's `Stretch.wearer`.
        NaN is absent, and gives features of 0.
        """
        windows, samples, _ = signals.shape
        absent = np.isnan(signals)
        first = np.take_along_axis(signals, absent.argmin(axis=1)[:, None], axis=1)
        filtered = signal.sosfilt(self._sos, np.where(absent, 0, signals - first), axis=1) + first
        filtered[absent] = np.nan
        sources = np.full((samples, windows, len(SOURCE_COUNTS)), np.nan, np.float32)

        def put(place: int, values: np.ndarray) -> None:
            sources[..., place - frame.SOURCES :][..., : values.shape[-1]] = values

        sources[..., : len(SIGNAL_NAMES)] = filtered.transpose(1, 0, 2)
        put(frame.HAS_THIGH, ~absent[..., [part.start for part in SIGNALS_OF.values()]].transpose(1, 0, 2))
        put(frame.HEIGHT_MM, wearers[:, :2])
        if max(self._sources) >= frame.TILTS - frame.SOURCES:
            imu = np.ascontiguousarray(signals[..., : frame.IMU_SIZE].T).reshape(2, 2, 3, samples, windows)
            imu = imu.clip(-_FULL_SCALE, _FULL_SCALE)
            put(frame.TILTS, tilts_g(imu, self._rate_hz))
            put(frame.KNEE_NOW, filtered_knee_deg(imu, self._rate_hz)[..., None])
            put(frame.VARUS, np.c_[wearers[:, 2], ~np.isnan(wearers[:, 2]), wearers[:, 3]])
        features = (sources.take(self._sources, axis=2) - self._centres) * self._gains
        features[np.isnan(features)] = 0
        knee_deg = sources[..., frame.KNEE_NOW - frame.SOURCES]
        return features.clip(-128 * FEATURE_STEP, 127 * FEATURE_STEP), knee_deg
