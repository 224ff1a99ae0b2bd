"""Drawing varied windows from a corpus."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jointwear.recordings import columns
from jointwear.training.corpus import SIGNALS_OF, Floats32, Stretch
from jointwear.training.inputs import FrontEnd
from jointwear.training.settings import Settings
from jointwear.training.strange import STRANGENESS, made_strange, made_unusual, standing_still
from jointwear.training.variation import between, varied_imu, varied_load
from jointwear_export import FloatModel
from jointwear_export.features import sensors_used
from jointwear_firmware.frame import IMU_SIZE

# A window starts from an empty state, as a recording does, and outlasts the network's memory, as a day does.
_BEYOND_MEMORY_S = 1.15
SETTLE_S = 0.3
_STANCE_SHARE = 0.6  # of windows, placed around a stance with moments, since plates catch few
# Extra windows teach only the score of strangeness: some with a fault, some unusual, and last a still one.
_STRANGE_SHARE, _UNUSUAL = 1 / 4, 2
_GYROSCOPES = [3, 4, 5, 9, 10, 11]
_ABSENT_SHARE = {"thigh": 0.2, "shank": 0.2, "insole": 0.4}
_UNKNOWN_SIZE_SHARE = 0.15
_GRF = columns.REFERENCES.index("grf_vertical_bw")
_IS_MOMENT = np.array([name.endswith("_nmkg") for name in columns.REFERENCES])
_SWING_WEIGHT = 0.25  # moments in swing are small and are not scored


# Varying a batch costs as much as learning from it, so each is used several times, well apart.
_USES, _BATCHES_APART = 3, 12


@dataclass(frozen=True)
class Batch:
    """Arrays are [samples, windows, channels]. A weight of 0 masks a missing reference."""

    features: Floats32
    targets: Floats32
    weights: Floats32
    stretches: np.ndarray  # where each window came from


class Batches:
    def __init__(self, stretches: Sequence[Stretch], model: FloatModel, settings: Settings) -> None:
        self._settings, self._model = settings, model
        self._random = np.random.default_rng(settings.seed)
        self._front_end = FrontEnd(model)
        self._strange = slice(settings.windows, settings.windows + round(settings.windows * _STRANGE_SHARE))
        memory_samples = sum((layer.weight.shape[1] - 1) * layer.dilation for layer in model.layers)
        self._samples = memory_samples + round(_BEYOND_MEMORY_S * model.rate_hz)
        self._settle_samples = model.delay_samples + round(SETTLE_S * model.rate_hz)
        self._outputs = [columns.REFERENCES.index(name) for name in model.outputs if name != STRANGENESS]
        sources = [feature.source for feature in model.features]
        self._optional = [sensor for sensor in SIGNALS_OF if f"has_{sensor}" in sources]
        self._imus = [SIGNALS_OF[name] for name in sensors_used(model.features) if name != "insole"]

        self._signals = np.concatenate([stretch.signals for stretch in stretches])
        self._references = np.concatenate([stretch.references for stretch in stretches])
        lengths = np.array([len(stretch.signals) for stretch in stretches])
        self._ends = np.cumsum(lengths)
        self._starts = self._ends - lengths
        self._sizes = np.array([(stretch.height_m, stretch.mass_kg) for stretch in stretches], np.float32)
        self._virtual = np.array([stretch.virtual for stretch in stretches])
        self._people = np.unique([stretch.person for stretch in stretches], return_inverse=True)[1]
        self._chances = self._cumulative_chances(lengths)

    def _cumulative_chances(self, lengths: np.ndarray) -> np.ndarray:
        """Of a window lying around each sample. People count alike, however long they walked."""
        known = np.zeros(self._references.shape, bool)
        known[:, self._outputs] = ~np.isnan(self._references[:, self._outputs])
        in_stance = known[:, _IS_MOMENT].any(axis=1) & ~(self._references[:, _GRF] <= 0)
        people = np.repeat(self._people, lengths)
        chances = np.zeros(len(people))
        for rows, share in ((in_stance, _STANCE_SHARE), (known.any(axis=1), 1 - _STANCE_SHARE)):
            chances += share * rows / np.bincount(people, rows).clip(1)[people]
        if not self._virtual.all():
            chances *= np.repeat(np.where(self._virtual, self._settings.virtual_weight, 1), lengths)
        return np.cumsum(chances) / chances.sum()

    def __iter__(self) -> Iterator[Batch]:
        while True:
            yield from [self.draw() for _ in range(_BATCHES_APART)] * _USES

    def draw(self) -> Batch:
        count = self._strange.stop + _UNUSUAL + 1
        # By dynamic similarity, a body `size` times as tall moves `sqrt(size)` times as slowly,
        # with the same angles, accelerations and forces in body weights.
        size = np.exp(self._settings.body_size * self._random.normal(size=count)).astype(np.float32)
        size[self._strange.start :] **= 3  # windows without references may stray further
        pace = size**-0.5
        stretch, rows = self._place(pace)
        signals = self._varied_signals(stretch, rows, pace)
        sizes = self._sizes[stretch] * size[:, None] ** np.array([1, 2], np.float32)
        sizes[self._random.random(sizes.shape) < _UNKNOWN_SIZE_SHARE] = np.nan
        return Batch(self._front_end(signals, sizes), *self._targets(stretch, rows, pace, size), stretch)

    def _varied_signals(self, stretch: np.ndarray, rows: np.ndarray, pace: Floats32) -> Floats32:
        random = self._random
        signals = between(self._signals, np.minimum(rows, self._ends[stretch, None] - 1))
        imu, load = signals[..., :IMU_SIZE], signals[..., IMU_SIZE]
        imu[..., _GYROSCOPES] *= pace[:, None, None]
        imu[-1], load[-1] = standing_still(self._samples, random), random.uniform(0, 1)
        missing = np.isnan(imu)  # variation mixes channels, so a missing sensor is kept out of it
        imu[:] = varied_imu(np.where(missing, 0, imu), self._virtual[stretch], self._settings, random)
        load[:] = varied_load(load, self._settings.insole_error, random)
        for window in imu[self._strange]:
            window[:] = made_strange(window, self._imus, random)
        for window in imu[self._strange.stop : -1]:
            window[:] = made_unusual(window, random)
        imu[missing] = np.nan
        for sensor in self._optional:
            absent = random.random(len(signals)) < _ABSENT_SHARE[sensor]
            absent[self._strange] &= sensor == "insole"  # a fault must stay in sight
            signals[absent, :, SIGNALS_OF[sensor]] = np.nan
        return signals

    def _targets(
        self, stretch: np.ndarray, rows: np.ndarray, pace: Floats32, size: Floats32
    ) -> tuple[Floats32, Floats32]:
        """The references, then whether the window is strange; and the weight of each."""
        last = self._ends[stretch, None] - 1
        described = rows - pace[:, None] * self._model.delay_samples
        references = between(self._references, described.clip(0, last).T)
        references[:, self._strange.start :] = np.nan
        references[..., _IS_MOMENT] *= size[:, None]
        targets = np.zeros((self._samples, len(rows), len(self._outputs) + 1), np.float32)
        targets[..., :-1] = references[..., self._outputs]
        targets[:, self._strange, -1] = 1
        unknown = np.isnan(targets)
        targets[unknown] = 0
        weights = (~unknown & (rows <= last).T[..., None]).astype(np.float32)
        weights[: self._settle_samples] = 0
        in_swing = references[..., _GRF, None] <= 0
        weights[..., :-1][in_swing & _IS_MOMENT[self._outputs]] *= _SWING_WEIGHT
        return targets, weights

    def _place(self, pace: Floats32) -> tuple[np.ndarray, np.ndarray]:
        """For each window, its stretch and the fractional rows of the corpus that it reads."""
        anchors = np.searchsorted(self._chances, self._random.random(len(pace)))
        stretch = np.searchsorted(self._ends, anchors, side="right")
        starts = anchors - pace * self._random.uniform(self._settle_samples, self._samples, len(pace))
        starts = np.maximum(
            np.minimum(starts, self._ends[stretch] - pace * self._samples), self._starts[stretch]
        )
        return stretch, starts[:, None] + pace[:, None] * np.arange(self._samples)
