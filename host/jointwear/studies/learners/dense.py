"""Learners whose result is a stack of dense layers, which a microcontroller runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from jointwear.recordings import columns
from jointwear.signals.contacts import CONTACT_N
from jointwear.signals.filters import causal_delay
from jointwear.signals.timing import Floats
from jointwear.studies import signals
from jointwear.studies.deploy import interface
from jointwear.studies.method import Arrays, Effort, Model
from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.phases import SWING_DPS
from jointwear_export.biquads import FixedFilter
from jointwear_export.methods.dense import export_dense, twice_filtered

DURATION = "stride_time_s"
Layers = list[tuple[Floats, Floats]]
_VALIDATION_SHARE = 0.15
_QUICK_THINNING = 3


def weights_of(layers: Layers, parameters: int) -> Arrays:
    named = {
        f"{kind}{n}": part for n, layer in enumerate(layers) for kind, part in zip("wb", layer, strict=True)
    }
    return named | {"parameters": np.array(parameters)}


def _layers(weights: Arrays) -> Layers:
    return [(weights[f"w{n}"], weights[f"b{n}"]) for n in range(len(weights) // 2)]


def forward(weights: Arrays, rows: Floats) -> Floats:
    *hidden, (weight, bias) = _layers(weights)
    for inner_weight, inner_bias in hidden:
        rows = np.tanh(rows @ inner_weight.T + inner_bias)
    return rows @ weight.T + bias


def dense_bundle(
    weights: Arrays,
    model: Model,
    spec: dict[str, Any],
    manifest: dict[str, Any],
    low_pass: FixedFilter | None = None,
) -> Bundle:
    *hidden, (weight, bias) = _layers(weights)
    is_trained = np.isfinite(bias)
    outputs = [name for name, trained in zip(model.outputs, is_trained, strict=True) if trained]
    spec = spec | interface([name for name in model.inputs if name != DURATION], outputs)
    inputs = np.vstack([segment.inputs for segment in model.segments])
    return export_dense([*hidden, (weight[is_trained], bias[is_trained])], inputs, spec, manifest, low_pass)


@dataclass(frozen=True)
class TanhLearner:
    """One estimate from each sample. The low-pass signals must be its first inputs, and DURATION its last."""

    hidden: tuple[int, ...]
    cutoff_hz: float
    thinning: int = 1  # train on every so-many-th row
    independent: bool = False  # a network for each output
    stance_only: bool = False

    def fit(self, model: Model, effort: Effort) -> Arrays:
        from jointwear.studies.learners.tanh_network import train

        count, step = len(model.segments), self.thinning * (_QUICK_THINNING if effort.quick else 1)
        is_held = np.random.default_rng(effort.seed).permutation(count) < int(_VALIDATION_SHARE * count)
        is_validation = np.repeat(is_held, [len(segment.inputs) for segment in model.segments])[::step]
        inputs = np.vstack([segment.inputs for segment in model.segments])[::step]
        targets = np.vstack([segment.reference for segment in model.segments])[::step]
        parts = np.hsplit(targets, targets.shape[1]) if self.independent else [targets]
        networks = [
            train(self.hidden, inputs, part, is_validation, effort.epochs, effort.seed) for part in parts
        ]
        # Side by side, independent networks are one network that shares only its inputs.
        layers: Layers = []
        for alike in zip(*networks, strict=True):
            matrices, biases = zip(*alike, strict=True)
            layers.append((block_diag(*matrices) if layers else np.vstack(matrices), np.concatenate(biases)))
        return weights_of(
            layers, sum(part.size for network in networks for layer in network for part in layer)
        )

    def predict(self, weights: Arrays, inputs: Sequence[Floats]) -> list[Floats]:
        return [forward(weights, rows) for rows in inputs]

    def export(self, weights: Arrays, model: Model, spec: dict[str, Any], manifest: dict[str, Any]) -> Bundle:
        rate_hz = spec["rate_hz"]
        spec = spec | {
            "delay_samples": causal_delay(rate_hz, self.cutoff_hz),
            "stance_only": self.stance_only,
            "stride_timer": _stride_timer(model) if DURATION in model.inputs else None,
        }
        return dense_bundle(weights, model, spec, manifest, twice_filtered(self.cutoff_hz, rate_hz))


def _stride_timer(model: Model) -> list[int]:
    """The channel, its sign, the levels that arm and fire the timer, and the duration until it has one."""
    name, sign, arm, fire = columns.INSOLE, 1, CONTACT_N, CONTACT_N
    if name not in model.inputs:
        name, sign, arm, fire = signals.SWING_RATE, -1, -SWING_DPS, 0
    (counts,) = interface([name], [])["counts"]
    usual_ms = round(1000 * float(np.median([segment.inputs[0, -1] for segment in model.segments])))
    return [model.inputs.index(name), sign, round(arm * counts), round(fire * counts), usual_ms]
