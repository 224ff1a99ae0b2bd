"""One direction of an LSTM with ReLU over a batch of sequences, and its gradients.

No library has a fused kernel for it, and Keras's loop takes over twice as long. Here the rows are packed by
time without their padding, so that all but the recurrence is a few large matrix products.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float32]


class _Packing:
    """Rows by step, with the longest sequence first. Zeros for the state before the first step open them."""

    def __init__(self, lengths: NDArray[np.integer], backwards: bool) -> None:
        order = np.argsort(-lengths)
        step, rank = np.nonzero(np.arange(lengths.max())[:, None] < lengths[order])
        sequence = order[rank]
        self.places = sequence, (lengths[sequence] - 1 - step if backwards else step)
        self.opening = len(lengths)
        edges = np.cumsum([0, self.opening, *np.bincount(step)])
        self.earlier = edges[step] + rank
        self.steps = [
            (slice(start, end), slice(before, before + end - start))
            for before, (start, end) in zip(edges.tolist(), pairwise(edges[1:].tolist()), strict=False)
        ]

    def pack(self, padded: Values) -> Values:
        return np.vstack([np.zeros_like(padded[:, 0]), padded[self.places]])

    def unpack(self, rows: Values, padded: Values) -> Values:
        found = np.zeros((*padded.shape[:2], rows.shape[1]), np.float32)
        found[self.places] = rows[self.opening :]
        return found


@np.errstate(all="ignore")  # the trainer passes over a batch that overflows
def forward(
    backwards: bool,
    inputs: Values,
    lengths: NDArray[np.integer],
    kernel: Values,
    recurrent: Values,
    bias: Values,
) -> tuple[Values, Values, Values]:
    """The padded outputs, and the packed gates and memory that `gradients` needs. Weights are Keras's."""
    packing, units = _Packing(lengths, backwards), len(recurrent)
    gates = packing.pack(inputs) @ kernel
    gates += bias
    admit, keep, offer, show = np.hsplit(gates, 4)
    output, memory = np.zeros((2, len(gates), units), np.float32)
    for now, before in packing.steps:
        sums = gates[now]
        sums += output[before] @ recurrent
        offered = np.maximum(offer[now], 0)
        # The sigmoid, by the one function for it that numpy vectorises.
        sums *= 0.5
        np.tanh(sums, out=sums)
        sums *= 0.5
        sums += 0.5
        offer[now] = offered
        memory[now] = keep[now] * memory[before] + admit[now] * offered
        output[now] = show[now] * memory[now]  # memory is never negative, so it needs no ReLU
    return packing.unpack(output, inputs), gates, memory


@np.errstate(all="ignore")
def gradients(
    backwards: bool,
    inputs: Values,
    lengths: NDArray[np.integer],
    kernel: Values,
    recurrent: Values,
    gates: Values,
    memory: Values,
    by_outputs: Values,
) -> tuple[Values, Values, Values, Values]:
    """Of a loss by the inputs, kernel, recurrent kernel and bias, from that by the outputs."""
    packing, back = _Packing(lengths, backwards), np.ascontiguousarray(recurrent.T)
    admit, keep, offer, show = np.hsplit(gates, 4)
    by_output, by_memory = packing.pack(by_outputs), np.zeros_like(memory)
    by_sums = np.zeros_like(gates)
    by_admit, by_keep, by_offer, by_show = np.hsplit(by_sums, 4)
    for now, before in reversed(packing.steps):
        shown = by_output[now] * show[now]
        held = by_memory[now] + shown
        admitted = held * admit[now]
        by_memory[before] = held * keep[now]
        by_admit[now] = admitted * offer[now] * (1 - admit[now])
        by_keep[now] = by_memory[before] * memory[before] * (1 - keep[now])
        by_offer[now] = admitted * (offer[now] > 0)
        by_show[now] = shown * memory[now] * (1 - show[now])
        by_output[before] += by_sums[now] @ back
    earlier_outputs = (show * memory)[packing.earlier]
    return (
        packing.unpack(by_sums @ kernel.T, inputs),
        packing.pack(inputs).T @ by_sums,
        earlier_outputs.T @ by_sums[packing.opening :],
        by_sums.sum(axis=0),
    )
