"""Training and running a Keras network on standardised sequences. This module imports TensorFlow."""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, count
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from jointwear.jobs import Arrays
from jointwear.signals.timing import Floats
from jointwear.studies.learners import keras_networks, stopping
from jointwear.studies.learners.schedule import Schedule
from jointwear.studies.method import Effort
from jointwear_edge.bundle import Bundle
from jointwear_edge.spec import StrideSpec
from jointwear_export.methods.sequence import export_sequence

_ADAM = {"beta1": 0.9, "beta2": 0.999, "epsilon": 1e-7}
_PREDICTED_AT_ONCE = 32
_LENGTH_JITTER = 0.3
_VALIDATION_SHARE = 0.1
_LEAST_GAIN = 0.005
_ONE_AT_A_TIME = threading.RLock()  # a Dask worker's threads share the networks and Keras's seed

tf.get_logger().setLevel("ERROR")


def _padded(sequences: Sequence[Floats], filler: float) -> np.ndarray:
    batch = np.full((len(sequences), max(map(len, sequences)), sequences[0].shape[1]), filler, np.float32)
    for place, rows in zip(batch, sequences, strict=True):
        place[: len(rows)] = rows
    return batch


class Network:
    """A model with its traced functions. Tracing takes seconds, so folds share one and reset it."""

    def __init__(self, name: str, points: int | None, inputs: int, outputs: int, shrink: int) -> None:
        self._build = lambda: getattr(keras_networks, name)(points, inputs, outputs, shrink)
        self.model = self._build()
        self._moments = [
            [tf.Variable(tf.zeros(one.shape)) for _ in "mv"] for one in self.model.trainable_variables
        ]
        self._held: Arrays | None = None
        shapes = [tf.TensorSpec((None, points, width)) for width in (inputs, outputs)]
        self._update = tf.function(
            self._learn, input_signature=[*shapes, tf.TensorSpec(()), tf.TensorSpec(())], autograph=False
        )
        self._run = tf.function(self.model, input_signature=shapes[:1], autograph=False)

    def _learn(self, inputs: Any, targets: Any, rate: Any, step: Any) -> Any:
        """One step of Adam on the mean squared error of the targets that are known. Returns that error."""
        is_known = tf.math.is_finite(targets)
        with tf.GradientTape() as tape:
            errors = tf.boolean_mask(self.model(inputs, training=True), is_known) - tf.boolean_mask(
                targets, is_known
            )
            loss = tf.math.divide_no_nan(tf.reduce_sum(errors**2), tf.cast(tf.size(errors), tf.float32))
        variables = [one.value for one in self.model.trainable_variables]
        gradients = tape.gradient(loss, variables)
        # A ReLU LSTM can overflow on a long phase. That batch is passed over, or no weight would survive.
        norm = tf.linalg.global_norm(gradients)
        share = tf.where(tf.math.is_finite(norm), 1 / tf.maximum(norm, 1.0), 0.0)
        gradients = [tf.math.multiply_no_nan(gradient, share) for gradient in gradients]
        # The fused operator traces and runs several times faster than Keras's optimiser.
        powers = {"beta1_power": _ADAM["beta1"] ** step, "beta2_power": _ADAM["beta2"] ** step}
        for variable, (m, v), gradient in zip(variables, self._moments, gradients, strict=True):
            tf.raw_ops.ResourceApplyAdam(
                var=variable.handle, m=m.handle, v=v.handle, lr=rate, grad=gradient, **powers, **_ADAM
            )
        return loss

    def _reset(self, seed: int) -> None:
        keras.utils.set_random_seed(seed)
        for variable, fresh in zip(self.model.variables, self._build().variables, strict=True):
            variable.assign(fresh)
        for moment in chain(*self._moments):
            moment.assign(tf.zeros_like(moment))
        self._held = None

    def fit(self, inputs: list[Floats], targets: list[Floats], schedule: Schedule, effort: Effort) -> Arrays:
        """Until the validation error stops falling. The weights are those of its best epoch."""
        random = np.random.default_rng(effort.seed)
        held, taught = np.split(random.permutation(len(inputs)), [int(_VALIDATION_SHARE * len(inputs))])
        lengths = np.array([len(inputs[index]) for index in taught])
        batches = math.ceil(len(taught) / schedule.batch)
        epochs_rates, fewest_epochs = schedule.by_epoch(effort.epochs, batches)
        best, curve, steps = [], stopping.Curve(schedule.patience, _LEAST_GAIN), count(1)
        with _ONE_AT_A_TIME:
            self._reset(effort.seed)
            for epoch, rates in enumerate(epochs_rates, 1):
                # Batches of roughly one length are quicker, and short ones teach while long ones overflow.
                order = np.argsort(lengths * random.lognormal(0, _LENGTH_JITTER, len(taught)))
                groups, losses = np.array_split(taught[order], batches), []
                for rate, number in zip(rates, random.permutation(batches), strict=True):
                    batch = groups[number]
                    padded = (
                        _padded([inputs[i] for i in batch], 0),
                        _padded([targets[i] for i in batch], np.nan),
                    )
                    losses.append(self._update(*padded, np.float32(rate), np.float32(next(steps))).numpy())
                validation = self._rmse([inputs[i] for i in held], [targets[i] for i in held])
                if curve.add(math.sqrt(np.mean(losses)), validation):
                    best = self.model.get_weights()
                if epoch >= fewest_epochs and curve.has_stalled:
                    curve.ending = stopping.STALLED
                    break
        named = {f"keras{number}": values for number, values in enumerate(best)}
        parameters = sum(math.prod(one.shape) for one in self.model.trainable_variables)
        return named | {"parameters": np.array(parameters)} | stopping.packed([curve])

    def _rmse(self, inputs: list[Floats], targets: list[Floats]) -> float:
        """NaN without a known target."""
        if not any(np.isfinite(rows).any() for rows in targets):
            return math.nan
        wanted = np.vstack(targets)
        return float(np.sqrt(np.mean((np.vstack(self._outputs(inputs)) - wanted)[np.isfinite(wanted)] ** 2)))

    def _hold(self, weights: Arrays) -> None:
        if weights is not self._held:
            self.model.set_weights([weights[f"keras{number}"] for number in range(len(self.model.weights))])
            self._held = weights

    def _outputs(self, inputs: Sequence[Floats]) -> list[Floats]:
        starts = range(0, len(inputs), _PREDICTED_AT_ONCE)
        batches = (
            self._run(_padded(inputs[start : start + _PREDICTED_AT_ONCE], 0)).numpy() for start in starts
        )
        outputs = (rows for batch in batches for rows in batch)
        return [rows[: len(given)].astype(float) for rows, given in zip(outputs, inputs, strict=True)]

    def predict(self, weights: Arrays, inputs: Sequence[Floats]) -> list[Floats]:
        with _ONE_AT_A_TIME:
            self._hold(weights)
            return self._outputs(inputs)

    def export(
        self,
        weights: Arrays,
        inputs: list[Floats],
        targets: list[Floats],
        spec: StrideSpec,
        manifest: dict[str, Any],
    ) -> Bundle:
        with _ONE_AT_A_TIME:
            self._hold(weights)
            return export_sequence(self.model, inputs, targets, spec, manifest)


@lru_cache(maxsize=8)
def network(name: str, points: int | None, inputs: int, outputs: int, shrink: int) -> Network:
    with _ONE_AT_A_TIME:
        return Network(name, points, inputs, outputs, shrink)
