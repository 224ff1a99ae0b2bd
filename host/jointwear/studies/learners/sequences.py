"""The learner of per-stride Keras networks, which the Raspberry Pi runtime runs."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from jointwear.jobs import Arrays
from jointwear.signals.timing import Floats
from jointwear.studies.learners import beside
from jointwear.studies.learners.channels import method_spec
from jointwear.studies.learners.schedule import Schedule
from jointwear.studies.method import Effort, Model
from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.phases import CATEGORIES, LONGEST_TRANSFER_S
from jointwear_edge.runtime.stride import CONTEXT_CHANNELS
from jointwear_edge.spec import StrideSpec
from jointwear_firmware.engines.dense import LONGEST_STRIDE_MS

_STRIDE_DELAY_S = math.ceil(
    LONGEST_STRIDE_MS / 1000
)  # by then the longest stride has ended, and been seen to
_QUICK_SHRINK = 8
_CALIBRATION_SEQUENCES = 24
_FEWEST_REFERENCES = 3  # at a point of the stride, for an estimate there
_SCALING = ("input_centre", "input_scale", "output_centre", "output_scale")


def _keras_training() -> ModuleType:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # it is up to 40 times slower on wide kernels
    if threads := os.environ.get("OMP_NUM_THREADS"):  # joblib sets it in workers; TensorFlow ignores it
        os.environ.setdefault("TF_NUM_INTRAOP_THREADS", threads)
        os.environ.setdefault("TF_NUM_INTEROP_THREADS", "1")
    from jointwear.studies.learners import keras_training

    return keras_training


def _scaling(model: Model, points: int | None) -> Arrays:
    """Means and deviations of the training data. With `points`, outputs are centred on the mean curve."""
    inputs = np.vstack([segment.inputs for segment in model.segments])
    targets = pd.DataFrame(np.vstack([segment.reference for segment in model.segments]))
    by_point = targets.groupby(targets.index % (points or 1))
    is_known = by_point.count() >= min(_FEWEST_REFERENCES, len(model.segments))
    is_signal = np.array([name not in CATEGORIES for name in model.inputs]) & (inputs.std(axis=0) > 1e-9)
    return {
        "input_centre": np.where(is_signal, inputs.mean(axis=0), 0),
        "input_scale": np.where(is_signal, inputs.std(axis=0), 1),
        "output_centre": by_point.mean().where(is_known).to_numpy(),
        "output_scale": (targets - by_point.transform("mean")).std().fillna(1).clip(lower=1e-6).to_numpy(),
    }


def _standard_inputs(weights: Arrays, inputs: Sequence[Floats]) -> list[Floats]:
    return [(rows - weights["input_centre"]) / weights["input_scale"] for rows in inputs]


def _standard(weights: Arrays, model: Model) -> tuple[list[Floats], list[Floats]]:
    targets = [
        (segment.reference - weights["output_centre"]) / weights["output_scale"] for segment in model.segments
    ]
    return _standard_inputs(weights, [segment.inputs for segment in model.segments]), targets


@dataclass(frozen=True)
class SequenceLearner:
    code: ClassVar[tuple[str, ...]] = beside(
        "sequences", "keras_networks", "keras_training", "relu_lstm", "schedule", "stopping"
    )
    network: str  # a function of `keras_networks`
    schedule: Schedule
    points: int | None = None  # of a time-normalised stride; None takes phases as long as they are

    def _network(self, weights: Arrays) -> Any:
        sizes = len(weights["input_centre"]), len(weights["output_scale"]), int(weights["shrink"])
        return _keras_training().network(self.network, self.points, *sizes)

    def fit(self, model: Model, effort: Effort) -> Arrays:
        weights = _scaling(model, self.points) | {"shrink": np.array(_QUICK_SHRINK if effort.quick else 1)}
        return weights | self._network(weights).fit(*_standard(weights, model), self.schedule, effort)

    def predict(self, weights: Arrays, inputs: Sequence[Floats]) -> list[Floats]:
        outputs = self._network(weights).predict(weights, _standard_inputs(weights, inputs))
        return [rows * weights["output_scale"] + weights["output_centre"] for rows in outputs]

    def export(
        self, weights: Arrays, model: Model, method: str, rate_hz: int, manifest: dict[str, Any]
    ) -> Bundle:
        channels = [name for name in model.inputs if name not in CATEGORIES]
        delay_s = _STRIDE_DELAY_S if self.points else LONGEST_TRANSFER_S + 1
        shared = method_spec(
            method, rate_hz, delay_s * rate_hz, [*channels, *CONTEXT_CHANNELS], model.outputs
        )
        scaling = {
            name: np.where(np.isnan(weights[name]), None, weights[name].round(6)).tolist()  # type: ignore[call-overload]
            for name in _SCALING
        }
        spec = StrideSpec(**vars(shared), **scaling, points=self.points, stages=(), typical_rows=0, macs=0)
        chosen = np.random.default_rng(0).permutation(len(model.segments))[:_CALIBRATION_SEQUENCES]
        return self._network(weights).export(
            weights, *_standard(weights, model.on(chosen.tolist())), spec, manifest
        )
