"""The per-stride networks of Altai et al. (2023) and Tan et al. (2022). This module imports TensorFlow.

Each function takes the points in a stride, the counts of inputs and outputs, and a divisor of its widths.
It gives a Sequential model, because export makes one graph of each layer and must find LSTMs there.
Sizes that Altai's paper leaves open are the defaults of tsai, the library that it used.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import keras
import tensorflow as tf
from keras import layers

from jointwear.studies.learners import relu_lstm

Tensor = Any
Sequential = Any


def _block(shape: tuple[int, int], function: Callable[[Tensor], Tensor]) -> Any:
    start = keras.Input(shape)
    return keras.Model(start, function(start))


def _whole(points: int, inputs: int, function: Callable[[Tensor], Tensor]) -> Sequential:
    return keras.Sequential([keras.Input((points, inputs)), _block((points, inputs), function)])


def _curves(features: Tensor, points: int, outputs: int) -> Tensor:
    """The linear last layer. It starts at zero, which is the mean curve."""
    return layers.Reshape((points, outputs))(
        layers.Dense(points * outputs, kernel_initializer="zeros")(features)
    )


def _normalised(x: Tensor) -> Tensor:
    return layers.BatchNormalization(momentum=0.9, epsilon=1e-5)(x)


def _convolved(x: Tensor, filters: int, size: int) -> Tensor:
    return layers.Conv1D(filters, size, padding="same", use_bias=False)(x)


def cnn_2d(points: int, inputs: int, outputs: int, shrink: int) -> Sequential:
    def function(x: Tensor) -> Tensor:
        x = layers.Reshape((points, inputs, 1))(x)
        for filters in (64, 128):
            x = layers.Conv2D(filters // shrink, 3, activation="relu")(x)
        x = layers.Flatten()(layers.MaxPooling2D(2)(x))
        for units in (512, 256):
            x = layers.Dropout(0.1)(layers.Dense(units // shrink, activation="relu")(x))
        return _curves(x, points, outputs)

    return _whole(points, inputs, function)


def inception_time_plus(points: int, inputs: int, outputs: int, shrink: int) -> Sequential:
    filters = 32 // shrink

    def module(x: Tensor) -> Tensor:
        narrow = _convolved(x, filters, 1)
        branches = [_convolved(narrow, filters, size) for size in (39, 19, 9)]
        branches.append(_convolved(layers.MaxPooling1D(3, strides=1, padding="same")(x), filters, 1))
        return layers.ReLU()(_normalised(layers.Concatenate()(branches)))

    def function(x: Tensor) -> Tensor:
        for _ in range(2):
            shortcut = x if x.shape[-1] == 4 * filters else _convolved(x, 4 * filters, 1)
            x = layers.ReLU()(layers.Add()([module(module(module(x))), _normalised(shortcut)]))
        return _curves(layers.GlobalAveragePooling1D()(x), points, outputs)

    return _whole(points, inputs, function)


def _per_signal(x: Tensor, filters: int) -> Tensor:
    """XCM's 2D block: the same filters along each signal, merged into one map for each."""
    points, inputs = x.shape[1:]
    x = layers.Conv2D(filters, (points, 1), padding="same", use_bias=False)(
        layers.Reshape((points, inputs, 1))(x)
    )
    x = layers.Conv2D(1, 1, activation="relu")(layers.ReLU()(_normalised(x)))
    return layers.Reshape((points, inputs))(x)


def _across_signals(x: Tensor, filters: int) -> Tensor:
    return layers.ReLU()(_normalised(_convolved(x, filters, x.shape[1])))


def xcm(points: int, inputs: int, outputs: int, shrink: int) -> Sequential:
    filters = 128 // shrink

    def function(x: Tensor) -> Tensor:
        over_time = layers.Conv1D(1, 1, activation="relu")(_across_signals(x, filters))
        x = _across_signals(layers.Concatenate()([over_time, _per_signal(x, filters)]), filters)
        return _curves(layers.GlobalAveragePooling1D()(x), points, outputs)

    return _whole(points, inputs, function)


def xcm_plus(points: int, inputs: int, outputs: int, shrink: int) -> Sequential:
    """XCM with its 2D and 1D blocks in sequence, as the paper describes it."""
    filters = 128 // shrink

    def function(x: Tensor) -> Tensor:
        maps = _per_signal(x, filters)
        over_time = layers.Conv1D(1, 1, activation="relu")(_across_signals(maps, filters))
        x = _across_signals(layers.Concatenate()([over_time, maps]), filters)
        return _curves(layers.GlobalAveragePooling1D()(x), points, outputs)

    return _whole(points, inputs, function)


def rnn_plus(points: int, inputs: int, outputs: int, shrink: int) -> Sequential:
    """Convolutions of several sizes beside the signals, two LSTMs, and the last step's output."""
    units = 100 // shrink

    def extract(x: Tensor) -> Tensor:
        return layers.Concatenate()([x, *(_convolved(x, inputs, size) for size in (3, 5, 7))])

    return keras.Sequential(
        [
            keras.Input((points, inputs)),
            _block((points, inputs), extract),
            layers.LSTM(units, return_sequences=True),
            layers.LSTM(units, return_sequences=True),
            _block((points, units), lambda x: _curves(x[:, -1], points, outputs)),
        ]
    )


class _Position(layers.Layer):
    """Adds a learnt code for each point in time."""

    def build(self, shape: tuple[int, ...]) -> None:
        self.code = self.add_weight(
            shape=shape[1:], initializer=keras.initializers.RandomUniform(-0.02, 0.02)
        )

    def call(self, x: Tensor) -> Tensor:
        return x + self.code


def tst_plus(points: int, inputs: int, outputs: int, shrink: int) -> Sequential:
    width, heads = 128 // shrink, max(1, 16 // shrink)

    def attend(x: Tensor) -> Tensor:
        # Spelt out in matrix products, which quantise; Keras's own layer uses einsum.
        query, key, value = (layers.Reshape((points, heads, -1))(layers.Dense(width)(x)) for _ in range(3))
        scores = layers.Permute((2, 1, 3))(query * (width / heads) ** -0.5) @ layers.Permute((2, 3, 1))(key)
        mixed = layers.Softmax()(scores) @ layers.Permute((2, 1, 3))(value)
        return layers.Dense(width)(layers.Reshape((points, width))(layers.Permute((2, 1, 3))(mixed)))

    def function(x: Tensor) -> Tensor:
        x = _Position()(layers.Dense(width)(x))
        for _ in range(3):
            x = _normalised(x + attend(x))
            x = _normalised(x + layers.Dense(width)(layers.Dense(2 * width, activation="gelu")(x)))
        return _curves(layers.Flatten()(layers.Activation("gelu")(x)), points, outputs)

    return _whole(points, inputs, function)


def _one_way(lstm: Any, sequences: Tensor, lengths: Tensor) -> Tensor:
    def call(function: Callable[..., Any], given: list[Tensor], results: int) -> list[Tensor]:
        return tf.numpy_function(partial(function, lstm.go_backwards), given, [tf.float32] * results)

    @tf.custom_gradient
    def run(inputs: Tensor, kernel: Tensor, recurrent: Tensor, bias: Tensor) -> Any:
        given = [inputs, lengths, kernel, recurrent]
        outputs, *kept = call(relu_lstm.forward, [*given, bias], 3)
        return outputs, lambda by_outputs: call(relu_lstm.gradients, [*given, *kept, by_outputs], 4)

    outputs = run(sequences, *map(tf.convert_to_tensor, lstm.weights))
    return tf.ensure_shape(outputs, (None, None, lstm.units))


class _BothWays(layers.Bidirectional):
    """Keras's layer of two ReLU LSTMs, for sequences that are padded at their ends, but quicker."""

    def call(self, sequences: Tensor, initial_state: None = None, mask: Tensor = None) -> Tensor:
        lengths, lstms = tf.math.count_nonzero(mask, axis=1), (self.forward_layer, self.backward_layer)
        return tf.concat([_one_way(lstm, sequences, lengths) for lstm in lstms], axis=2)


def bilstm(points: None, inputs: int, outputs: int, shrink: int) -> Sequential:
    """Tan's network. Rows of zeros are padding."""
    model = keras.Sequential([keras.Input((points, inputs)), layers.Masking()])
    for _ in range(2):
        both = _BothWays(layers.LSTM(128 // shrink, activation="relu", return_sequences=True))
        # Some releases of Keras leave this off, and the second layer would then read the padding.
        for layer in (both, both.forward_layer, both.backward_layer):
            layer.supports_masking = True
        model.add(both)
        model.add(layers.Dropout(0.2))
    model.add(layers.Dense(outputs))
    return model
