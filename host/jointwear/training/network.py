"""A causal dilated convolutional network that rounds as the device does."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from jointwear_export import FloatLayer
from jointwear_export.network.quantise import FEATURE_STEP, HIDDEN_STEP, MAX_SHIFT, MAX_WEIGHT

_LOWEST, _HIGHEST = -128 * HIDDEN_STEP, 127 * HIDDEN_STEP


def _rounded(values: Tensor, step: Tensor | float) -> Tensor:
    """Round half up to multiples of `step`; gradients pass straight through."""
    with torch.no_grad():
        change = torch.floor(values / step + 0.5) * step - values
    return values + change


def fresh_layers(
    inputs: int, channels: int, first_taps: int, dilations: Sequence[int], outputs: int, seed: int
) -> list[FloatLayer]:
    """Random weights for a first layer, a two-tap residual layer for each dilation, and a head of zeros."""
    random = np.random.default_rng(seed)

    def weight(taps: int, width: int, gain: float) -> np.ndarray:
        return random.normal(0, gain / math.sqrt(taps * width), (channels, taps, width))

    return [
        FloatLayer(weight(first_taps, inputs, 1.0), np.zeros(channels)),
        *(
            FloatLayer(weight(2, channels, 0.6), np.zeros(channels), dilation, True, True)
            for dilation in dilations
        ),
        FloatLayer(np.zeros((outputs, 1, channels)), np.zeros(outputs)),
    ]


class Tcn(nn.Module):
    """Trains the export's float layers.

    The head learns in multiples of `output_scales`, so that one learning rate suits all outputs.
    `output_counts` are the device's integer steps per unit of each output.
    """

    def __init__(
        self,
        layers: Sequence[FloatLayer],
        output_scales: Sequence[float],
        output_counts: Sequence[float],
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.dropout = dropout
        self.quantised = False
        # Every layer after the first reaches back by multiples of this. Training computes only
        # one sample in each stride, and loses little: neighbouring samples are nearly alike.
        self.stride = math.gcd(*(layer.dilation for layer in layers[1:] if layer.weight.shape[1] > 1)) or 1
        self._shapes = list(layers)
        self._scales = torch.tensor(output_scales, dtype=torch.float32)
        self._head_steps = 1 / (torch.tensor(output_counts, dtype=torch.float32) * self._scales)
        weights = [torch.tensor(layer.weight, dtype=torch.float32).flatten(1) for layer in layers]
        biases = [torch.tensor(layer.bias, dtype=torch.float32) for layer in layers]
        weights[-1] /= self._scales[:, None]
        biases[-1] /= self._scales
        self.weights, self.biases = nn.ParameterList(weights), nn.ParameterList(biases)

    def forward(self, features: Tensor, first: int = 0) -> Tensor:
        """From [samples, windows, features], the outputs at samples `first::stride`, in their own units."""
        signal = _rounded(features, FEATURE_STEP) if self.quantised else features
        signal = _taps(signal, self._shapes[0].weight.shape[1], self._shapes[0].dilation, first, self.stride)
        for index, layer in enumerate(self._shapes[:-1]):
            window = _taps(signal, layer.weight.shape[1], layer.dilation // self.stride) if index else signal
            output = functional.linear(window, self._weight(index), self.biases[index])
            output = functional.hardtanh(output, 0.0 if layer.relu else _LOWEST, _HIGHEST)
            if self.quantised:
                output = _rounded(output, HIDDEN_STEP)
            if self.training and self.dropout and layer.residual:
                # One mask for all of a window's samples costs next to nothing to draw.
                output = output * functional.dropout(torch.ones(output.shape[1:]), self.dropout)
            signal = functional.hardtanh(signal + output, _LOWEST, _HIGHEST) if layer.residual else output
        return functional.linear(signal, self._weight(len(self._shapes) - 1), self.biases[-1]) * self._scales

    def _weight(self, index: int) -> Tensor:
        """A layer's weights; when quantised, on the grid that the export will choose."""
        weight = self.weights[index]
        if not self.quantised:
            return weight
        output_step = self._head_steps[:, None] if index == len(self._shapes) - 1 else HIDDEN_STEP
        coarsest = output_step / (HIDDEN_STEP if index else FEATURE_STEP)
        largest = weight.detach().abs().amax(dim=1, keepdim=True) * (1 - 1e-6)
        step = coarsest / 2 ** torch.log2(MAX_WEIGHT * coarsest / largest).floor().clamp(0, MAX_SHIFT)
        return _rounded(weight.clamp(-MAX_WEIGHT * step, MAX_WEIGHT * step), step)

    def float_layers(self) -> list[FloatLayer]:
        """The layers as they stand, not yet rounded."""
        weights = [weight.detach().double().numpy() for weight in self.weights]
        biases = [bias.detach().double().numpy() for bias in self.biases]
        weights[-1] = weights[-1] * self._scales.numpy()[:, None]
        biases[-1] = biases[-1] * self._scales.numpy()
        return [
            replace(layer, weight=weight.reshape(layer.weight.shape), bias=bias)
            for layer, weight, bias in zip(self._shapes, weights, biases, strict=True)
        ]

    def every_sample(self, features: Tensor) -> Tensor:
        """The outputs at all samples, without dropout or gradients."""
        self.eval()
        outputs = torch.empty(*features.shape[:2], len(self._scales))
        with torch.no_grad():
            for first in range(min(self.stride, len(features))):
                outputs[first :: self.stride] = self(features, first)
        return outputs


def _taps(signal: Tensor, taps: int, dilation: int, first: int = 0, stride: int = 1) -> Tensor:
    """Each chosen sample beside its past ones, oldest first, so that a convolution is one matrix product."""
    padded = functional.pad(signal, (0, 0, 0, 0, (taps - 1) * dilation, 0))
    past = [padded[tap * dilation + first : tap * dilation + len(signal) : stride] for tap in range(taps - 1)]
    return torch.cat([*past, signal if stride == 1 else signal[first::stride]], dim=2)
