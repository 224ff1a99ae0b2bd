"""Fitting the network to a corpus."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from jointwear.training.batches import Batches
from jointwear.training.corpus import Stretch
from jointwear.training.inputs import FrontEnd, features_for
from jointwear.training.network import Tcn, fresh_layers
from jointwear.training.optimise import optimise
from jointwear.training.settings import Settings
from jointwear.training.strange import STRANGENESS, familiar_spec
from jointwear_export import FloatModel
from jointwear_firmware.names import counts_per_unit

_FIRST_TAPS = 4
# By unit: the error that counts as 1 in the loss, about what a plain network reaches on new people.
_USUAL_ERRORS = {"deg": 4.0, "nmkg": 0.17, "bw": 0.1, STRANGENESS: 1.0}
_HEAD_SCALE = 3  # usual errors in one unit of the head
_STRANGENESS_WEIGHT = 0.3


def _usual_errors(outputs: Sequence[str]) -> list[float]:
    return [_USUAL_ERRORS[name.rpartition("_")[2]] for name in outputs]


def fresh_model(outputs: Sequence[str], settings: Settings) -> FloatModel:
    features = features_for(settings.inputs, settings.optional)
    first, *rest = fresh_layers(
        len(features),
        settings.channels,
        settings.x.get("taps", _FIRST_TAPS),
        settings.dilations,
        len(outputs) + 1,
        settings.seed,
    )
    return FloatModel(
        features,
        [replace(first, dilation=settings.x.get("d0", 2)), *rest],
        [*outputs, STRANGENESS],
        settings.rate_hz,
        settings.delay_ms * settings.rate_hz // 1000,
        settings.cutoff_hz,
        familiar=familiar_spec(len(outputs), counts_per_unit(STRANGENESS), settings.rate_hz),
    )


def network_of(model: FloatModel, dropout: float = 0.0) -> Tcn:
    scales = [_HEAD_SCALE * error for error in _usual_errors(model.outputs)]
    return Tcn(model.layers, scales, [counts_per_unit(name) for name in model.outputs], dropout)


def fit(
    model: FloatModel, stretches: Sequence[Stretch], settings: Settings, description: str = "Training"
) -> FloatModel:
    """Train `model` further on varied windows of `stretches`."""
    network = network_of(model, settings.dropout)
    batches = iter(Batches(stretches, model, settings))
    usual_errors = torch.tensor(_usual_errors(model.outputs)[:-1])

    def next_loss() -> Tensor:
        batch = next(batches)
        first = int(torch.randint(network.stride, ()))
        outputs = network(torch.from_numpy(batch.features), first)
        targets = torch.from_numpy(batch.targets[first :: network.stride])
        weights = torch.from_numpy(batch.weights[first :: network.stride])
        weights = weights / weights.sum(dim=(0, 1)).clamp(min=settings.windows)
        errors = (outputs[..., :-1] - targets[..., :-1]) / usual_errors
        if lam := settings.x.get("offsets"):
            known = (weights[..., :-1] > 0).float()
            mean = (errors * known).sum(0) / known.sum(0).clamp(min=1)
            errors = errors - lam * mean
        misses = functional.huber_loss(
            errors, torch.zeros_like(errors), reduction="none", delta=settings.x.get("delta", 1.0)
        )
        surprise = functional.binary_cross_entropy_with_logits(
            outputs[..., -1], targets[..., -1], weights[..., -1], reduction="sum"
        )
        return (misses * weights[..., :-1]).sum() / len(usual_errors) + _STRANGENESS_WEIGHT * surprise

    optimise(
        network,
        next_loss,
        steps=settings.steps,
        learning_rate=settings.learning_rate,
        weight_decay=settings.weight_decay,
        seed=settings.seed,
        description=description,
    )
    return replace(model, layers=network.float_layers())


def float_outputs(model: FloatModel, stretch: Stretch) -> np.ndarray:
    """What the model gives for each sample without any rounding, its delay not taken out."""
    features = FrontEnd(model)(
        stretch.signals[None], np.array([[stretch.height_m, stretch.mass_kg]], np.float32)
    )
    return network_of(model).every_sample(torch.from_numpy(features))[:, 0].numpy()
