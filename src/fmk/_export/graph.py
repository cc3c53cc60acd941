"""A list of ONNX nodes, to which each call adds one."""

from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

# Old enough for the runtimes that databases embed.
_OPSET, _IR_VERSION = 13, 7
_TYPES: dict[Any, Any] = {
    np.float32: onnx.TensorProto.FLOAT,
    np.float64: onnx.TensorProto.DOUBLE,
    np.int64: onnx.TensorProto.INT64,
}


class Graph:
    def __init__(self) -> None:
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def __call__(self, operator: str, *inputs: Any, output: str = "", **attributes: Any) -> str:
        """Add a node, and return its output's name. An input is such a name, or else a constant."""
        names = [one if isinstance(one, str) else self._constant(one) for one in inputs]
        output = output or f"{operator}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def cast(self, values: str, dtype: type, output: str = "") -> str:
        return self("Cast", values, to=_TYPES[dtype], output=output)

    def model(self, inputs: dict[str, Any], outputs: dict[str, Any]) -> Any:
        """Each input and output has a dtype, and a shape for each curve."""

        def declared(tensors: dict[str, Any]) -> list[Any]:
            return [
                helper.make_tensor_value_info(name, _TYPES[dtype], ["n_curves", *shape])
                for name, (dtype, shape) in tensors.items()
            ]

        graph = helper.make_graph(
            self._nodes, "fmk", declared(inputs), declared(outputs), self._constants
        )
        opsets = [helper.make_opsetid("", _OPSET)]
        return helper.make_model(
            graph, producer_name="fmk", opset_imports=opsets, ir_version=_IR_VERSION
        )

    def _constant(self, values: Any) -> str:
        array, name = np.asarray(values), f"constant_{len(self._constants)}"
        dtype = np.int64 if array.dtype.kind == "i" else np.float64
        self._constants.append(numpy_helper.from_array(array.astype(dtype), name))
        return name
