"""The network's features: which they are, and the device's front end in floats."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.training.corpus import SIGNAL_NAMES, SIGNALS_OF, Floats32
from jointwear_export import Feature, FloatModel
from jointwear_export.biquads import design_sos
from jointwear_export.features import SOURCE_COUNTS
from jointwear_export.network.quantise import FEATURE_STEP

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
    "height_m": (1.72, 0.25),
    "mass_kg": (70.0, 40.0),
}


def features_for(inputs: Sequence[str], optional: Sequence[str]) -> list[Feature]:
    """The features of the named inputs. The network is told when an optional sensor is there."""
    prefixes = (*inputs, *(f"has_{sensor}" for sensor in optional if sensor in inputs))
    return [
        Feature(source, *next(sizes for part, sizes in _RANGES.items() if part in source))
        for source in SOURCE_COUNTS
        if source.startswith(prefixes)
    ]


class FrontEnd:
    """Filters and scales as the firmware does, without its rounding."""

    def __init__(self, model: FloatModel) -> None:
        self._sos = design_sos(model.cutoff_hz, model.filter_order, model.rate_hz).astype(np.float32)
        self._sources = [list(SOURCE_COUNTS).index(feature.source) for feature in model.features]
        self._centres = np.array([feature.centre for feature in model.features], np.float32)
        self._gains = np.array([1 / feature.scale for feature in model.features], np.float32)

    def __call__(self, signals: Floats32, body_sizes: Floats32) -> Floats32:
        """From [windows, samples, 13] and heights and masses [windows, 2], to [samples, windows, features].

        NaN is absent, and gives features of 0.
        """
        windows, samples, _ = signals.shape
        absent = np.isnan(signals)
        first = np.take_along_axis(signals, absent.argmin(axis=1)[:, None], axis=1)
        filtered = signal.sosfilt(self._sos, np.where(absent, 0, signals - first), axis=1) + first
        filtered[absent] = np.nan
        sources = np.empty((windows, samples, len(SOURCE_COUNTS)), np.float32)
        sources[..., : len(SIGNAL_NAMES)] = filtered
        sources[..., len(SIGNAL_NAMES) : -2] = ~absent[..., [part.start for part in SIGNALS_OF.values()]]
        sources[..., -2:] = body_sizes[:, None]
        features = (sources.transpose(1, 0, 2).take(self._sources, axis=2) - self._centres) * self._gains
        features[np.isnan(features)] = 0
        return features.clip(-128 * FEATURE_STEP, 127 * FEATURE_STEP)
