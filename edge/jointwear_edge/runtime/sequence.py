"""Running a per-stride network that is stored as a chain of quantised `.tflite` graphs.

A stage is a list of branches, each `[section, mode]`, whose outputs are joined column-wise. In mode
"whole" a graph takes all rows at once, and in "each" one at a time. In "forward" and "backward" it
takes one row and its state and gives its next state, whose first half is the row's output. So an
LSTM takes any length.
"""

from collections.abc import Callable, Sequence

import numpy as np

from jointwear_edge.runtime.arrays import Floats
from jointwear_edge.runtime.interpreter import open_interpreter

Stages = Sequence[Sequence[Sequence[str]]]


class QuantisedGraph:
    """A graph with one integer input and one integer output, called in real numbers."""

    def __init__(self, model: bytes) -> None:
        # Optimised kernels round differently from one processor to the next.
        self._interpreter = open_interpreter(model, "BUILTIN_REF")
        (self._input,) = self._interpreter.get_input_details()
        (self._output,) = self._interpreter.get_output_details()
        self._limits = np.iinfo(self._input["dtype"])
        self.output_width = int(self._output["shape"][-1])

    def __call__(self, values: Floats) -> Floats:
        scale, zero_point = self._input["quantization"]
        counts = (np.rint(values / scale) + zero_point).clip(self._limits.min, self._limits.max)
        self._interpreter.set_tensor(self._input["index"], counts[None].astype(self._input["dtype"]))
        self._interpreter.invoke()
        scale, zero_point = self._output["quantization"]
        return (self._interpreter.get_tensor(self._output["index"])[0].astype(float) - zero_point) * scale


def run_branch(graph: Callable[[Floats], Floats], mode: str, rows: Floats, state_width: int) -> Floats:
    if mode == "whole":
        return graph(rows)
    if mode == "each":
        return np.array([graph(row) for row in rows])
    order = slice(None, None, -1 if mode == "backward" else 1)
    states = [np.zeros(state_width)]
    for row in rows[order]:
        states.append(graph(np.concatenate([row, states[-1]])))
    return np.array(states[1:])[order, : state_width // 2]


class SequenceModel:
    def __init__(self, stages: Stages, read: Callable[[str], bytes]) -> None:
        self._stages = [[(QuantisedGraph(read(name)), mode) for name, mode in stage] for stage in stages]

    def __call__(self, rows: Floats) -> Floats:
        for stage in self._stages:
            rows = np.hstack([run_branch(graph, mode, rows, graph.output_width) for graph, mode in stage])
        return rows
