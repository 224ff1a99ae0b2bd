"""Training the activity classifier: a second, small network at a quarter of the model's rate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from scipy import ndimage
from torch.nn import functional

from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.signals.timing import between
from jointwear.training.corpus import SIGNAL_NAMES, SIGNALS_OF, Floats32, stretches_of
from jointwear.training.inputs import FrontEnd
from jointwear.training.network import Tcn, fresh_layers
from jointwear.training.optimise import optimise
from jointwear.training.settings import Settings
from jointwear.training.variation import mounting_errors_deg, varied_imu
from jointwear_edge.bundle import Bundle
from jointwear_export import Feature, FloatModel
from jointwear_export.export import classifier_bundle
from jointwear_firmware.names import ACTIVITIES

_RATE_HZ = 100
_EVERY = 4
_CHANNELS = 16
_DILATIONS = (1, 2, 4, 8, 16, 32)
_COUNTS_PER_LOGIT = 256
_WINDOWS, _WINDOW_SAMPLES, _SETTLE_SAMPLES = 32, 400, 24
_POOL = 200
# It goes into bundles with any low-pass.
_CUTOFFS_HZ = (8, 12, 20)
_VARIATION = Settings(turn_deg=30, tilt_deg=5, lean_deg=0, shift_m=0.04)
_PACE_SPREAD = 0.12
_NO_THIGH_SHARE = 0.15
_ACC, _GYR = [0, 1, 2, 6, 7, 8], [3, 4, 5, 9, 10, 11]
_RAIL_MPS2 = 2 * columns.GRAVITY_MPS2

_SCALES = {"acc_x": 5.0, "acc_y": 4.5, "acc_z": 4.5, "gyr_x": 50.0, "gyr_y": 70.0, "gyr_z": 110.0}
_FEATURES = [
    *(Feature(name, 7.0 * ("acc_y" in name), _SCALES[name[6:11]]) for name in SIGNAL_NAMES[:12]),
    Feature("has_thigh", 0, 1),
]


class _Windows:
    """Draws varied windows, rare activities more often than they occur."""

    def __init__(self, recordings: Sequence[Recording], seed: int) -> None:
        signals, labels, virtual = [], [], []
        for recording in recordings:
            for stretch in stretches_of(recording, _RATE_HZ, ["thigh", "shank"]):
                signals.append(stretch.signals)
                labels.append(stretch.activities)
                virtual.append(recording.meta.imu in ("virtual", "simulated"))
        lengths = np.array([len(part) for part in labels])
        self._signals, self._labels = np.concatenate(signals), np.concatenate(labels)
        self._virtual = np.array(virtual)
        self._ends = np.cumsum(lengths)
        self._starts = self._ends - lengths
        # Computed sensors are a class of their own, so that few or many of them matter alike.
        group = 2 * (self._labels + 1) + np.repeat(self._virtual, lengths)
        chances = (self._labels >= 0) / np.sqrt(np.bincount(group)[group])
        self._chances = np.cumsum(chances) / chances.sum()
        self._random = np.random.default_rng(seed)
        self._waiting: list[tuple[Floats32, np.ndarray]] = []
        self._front_ends = [FrontEnd(FloatModel(_FEATURES, [], [], _RATE_HZ, 0, hz)) for hz in _CUTOFFS_HZ]

    def draw(self) -> tuple[Floats32, np.ndarray]:
        """Features [steps, windows, features] and labels [steps, windows], -1 where none counts."""
        # Varying costs more than learning, so each batch serves once for each phase, in a shuffled order.
        while len(self._waiting) < _POOL:
            features, labels = self._varied()
            self._waiting += [(features[phase::_EVERY], labels[phase::_EVERY]) for phase in range(_EVERY)]
        return self._waiting.pop(self._random.integers(len(self._waiting)))

    def _varied(self) -> tuple[Floats32, np.ndarray]:
        random = self._random
        anchors = np.searchsorted(self._chances, random.random(_WINDOWS))
        stretch = np.searchsorted(self._ends, anchors, side="right")
        pace = np.exp(_PACE_SPREAD * random.normal(size=(_WINDOWS, 1)))
        starts = anchors - pace[:, 0] * random.uniform(0, _WINDOW_SAMPLES, _WINDOWS)
        rows = np.maximum(starts, self._starts[stretch])[:, None] + pace * np.arange(_WINDOW_SAMPLES)
        last = self._ends[stretch, None] - 1
        labels = np.where(rows <= last, self._labels[np.minimum(rows, last).astype(int)], -1)
        signals = between(self._signals, np.minimum(rows, last))
        signals[..., _GYR] *= pace[..., None].astype(np.float32)
        signals[..., _ACC] = self._at_other_ranges(signals[..., _ACC])
        angles_deg = mounting_errors_deg(_WINDOWS, _VARIATION, random)
        signals[..., :12] = varied_imu(
            signals[..., :12], self._virtual[stretch], angles_deg, _VARIATION, random
        )
        signals[random.random(_WINDOWS) < _NO_THIGH_SHARE, :, SIGNALS_OF["thigh"]] = np.nan
        front_end = self._front_ends[random.integers(len(_CUTOFFS_HZ))]
        labels[:, :_SETTLE_SAMPLES] = -1
        return front_end(signals, np.zeros((_WINDOWS, 3), np.float32))[0], labels.T

    def _at_other_ranges(self, acc: Floats32) -> Floats32:
        """Clip at 2 g, then give half the windows peaks beyond it, so that clipping tells nothing."""
        at_rail = np.sign(acc) * (np.abs(acc) > 0.97 * _RAIL_MPS2)
        peaks = ndimage.uniform_filter1d(at_rail, 5, axis=1) * np.abs(at_rail) * _RAIL_MPS2
        sizes = self._random.uniform(-1, 1, (len(acc), 1, 1)).clip(0)
        return acc.clip(-_RAIL_MPS2, _RAIL_MPS2) + (peaks * sizes).astype(np.float32)


def train_classifier(
    recordings: Sequence[Recording], manifest: dict[str, Any], *, steps: int = 3000, seed: int = 0
) -> Bundle:
    """A classifier for `export_bundle`, from recordings with an `activity` column."""
    windows = _Windows(recordings, seed)
    counts = [_COUNTS_PER_LOGIT] * len(ACTIVITIES)
    layers = fresh_layers(len(_FEATURES), _CHANNELS, 2, _DILATIONS, len(ACTIVITIES), seed)
    network = Tcn(layers, [2.0] * len(ACTIVITIES), counts, dropout=0.05)

    def next_loss() -> torch.Tensor:
        features, labels = windows.draw()
        logits = network(torch.from_numpy(np.ascontiguousarray(features)))
        targets = torch.from_numpy(labels.ravel())
        return functional.cross_entropy(logits.flatten(0, 1), targets, ignore_index=-1, label_smoothing=0.02)

    optimise(network, next_loss, steps=steps, seed=seed, description="Training the classifier")
    decision = {"rate_hz": _RATE_HZ // _EVERY, "smoothing_bits": 1, "margin": _COUNTS_PER_LOGIT // 2}
    decision["classes"] = len(ACTIVITIES)
    return classifier_bundle(_FEATURES, network.float_layers(), counts, decision, manifest)
