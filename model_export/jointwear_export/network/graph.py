"""Building a `.tflite` flatbuffer directly, which keeps the trained scales and needs no TensorFlow."""

from collections.abc import Sequence
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import ArrayLike, DTypeLike, NDArray


def _make(kind: Any, **fields: Any) -> Any:
    table = kind()
    vars(table).update(fields)
    return table


class _AlignedBuffer(schema.BufferT):
    """Runtimes read constants in place, so each must start on a 16-byte boundary."""

    def Pack(self, builder: flatbuffers.Builder) -> int:
        builder.Prep(16, len(self.data))
        return super().Pack(builder)


class Graph:
    """One subgraph, built operator by operator. Tensors are known by their index."""

    def __init__(self) -> None:
        self._graph = _make(schema.SubGraphT, name="main", tensors=[], operators=[])
        self._buffers = [schema.BufferT()]
        self._codes: list[tuple[int, int]] = []

    def tensor(
        self,
        name: str,
        shape: Sequence[int],
        dtype: DTypeLike,
        scale: ArrayLike | None = None,
        zero_point: int = 0,
    ) -> int:
        """Add a tensor. A size of -1 is 1 until resized; several scales go along the first axis."""
        tensor = _make(
            schema.TensorT,
            name=name,
            shape=[abs(size) for size in shape],
            shapeSignature=list(shape),
            type=getattr(schema.TensorType, np.dtype(dtype).name.upper()),
        )
        if scale is not None:
            scales = np.atleast_1d(np.asarray(scale, np.float32))
            zero_points = np.full(len(scales), zero_point, np.int64)
            tensor.quantization = _make(schema.QuantizationParametersT, scale=scales, zeroPoint=zero_points)
        self._graph.tensors.append(tensor)
        return len(self._graph.tensors) - 1

    def constant(self, name: str, values: NDArray[Any], scale: ArrayLike | None = None) -> int:
        index = self.tensor(name, values.shape, values.dtype, scale)
        self._graph.tensors[index].buffer = len(self._buffers)
        self._buffers.append(_make(_AlignedBuffer, data=np.frombuffer(values.tobytes(), np.uint8)))
        return index

    def operator(
        self,
        name: str,
        version: int,
        inputs: Sequence[int],
        output: int,
        options: str | None = None,
        **fields: Any,
    ) -> int:
        """Add a built-in operator, with `fields` for the options table named. Returns `output`."""
        code = (getattr(schema.BuiltinOperator, name), version)
        if code not in self._codes:
            self._codes.append(code)
        operator = _make(
            schema.OperatorT, opcodeIndex=self._codes.index(code), inputs=list(inputs), outputs=[output]
        )
        if options:
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, options)
            operator.builtinOptions = _make(getattr(schema, f"{options}T"), **fields)
        self._graph.operators.append(operator)
        return output

    def finish(self, inputs: Sequence[int], outputs: Sequence[int]) -> bytes:
        self._graph.inputs, self._graph.outputs = list(inputs), list(outputs)
        codes = [
            _make(
                schema.OperatorCodeT, builtinCode=code, deprecatedBuiltinCode=min(code, 127), version=version
            )
            for code, version in self._codes
        ]
        model = _make(
            schema.ModelT,
            version=3,
            description="jointwear",
            operatorCodes=codes,
            subgraphs=[self._graph],
            buffers=self._buffers,
        )
        builder = flatbuffers.Builder()
        builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
        return bytes(builder.Output())
