"""The microcontroller's tables, derived from a `.tflite`. The firmware's `layout` describes them."""

import numpy as np

from jointwear_export.network.streaming import read_tflite
from jointwear_firmware.network.layout import (
    ACTIVATION_OFFSET,
    HEAD,
    RELU,
    RESIDUAL,
    SHIFT_BITS,
    WEIGHT_OFFSET,
)


def _padding(size: int) -> tuple[int, int]:
    """The kernels work on four rows and four columns at a time."""
    return 0, -size % 4


def tables_of(tflite: bytes) -> bytes:
    layers = read_tflite(tflite)
    parts = []
    for layer in layers:
        outputs, taps, inputs = layer.weight.shape
        weight = np.pad(layer.weight, (_padding(outputs), (0, 0), _padding(inputs)))
        rows, _, channels = weight.shape
        kind = RELU * layer.relu | RESIDUAL * layer.residual | HEAD * (layer is layers[-1])
        bias = layer.bias - ACTIVATION_OFFSET * layer.weight.sum(axis=(1, 2))
        parts += [
            np.array([taps * channels, rows, channels, layer.dilation, kind], "<i4"),
            (weight + WEIGHT_OFFSET).reshape(rows // 4, 4, -1).transpose(0, 2, 1).astype(np.uint8),
            np.pad(bias << SHIFT_BITS | layer.shift, _padding(outputs)).astype("<i4"),
        ]
    return b"".join(part.tobytes() for part in parts)


def heap_bytes(tflite: bytes) -> int:
    """What the network takes on a microcontroller: its tables, rings and working buffers."""
    layers = read_tflite(tflite)
    rings = sum(layer.history_samples * layer.weight.shape[2] for layer in layers)
    widest = max(max(len(layer.weight), layer.weight[0].size) for layer in layers)
    return len(tables_of(tflite)) + rings + 6 * widest
