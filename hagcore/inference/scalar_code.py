"""A PyTensor graph of scalars as one plain function for numba.

PyTensor's own numba back end compiles each operation by itself, on arrays, which takes ten times as long.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numba import njit
from pytensor.graph import Constant
from pytensor.graph.traversal import io_toposort

_INFIX = {"Add": "+", "Mul": "*", "Sub": "-", "TrueDiv": "/", "Pow": "**", "AND": "&", "OR": "|"}
_INFIX |= {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "==", "NEQ": "!="}
_FORMS = {
    **{name: f"math.{name.lower()}({{0}})" for name in ("Erfc", "Exp", "Expm1", "Log", "Log1p", "Sqrt")},
    "Cast": "1.0 * {0}",
    "GammaLn": "math.lgamma({0})",
    "Identity": "{0}",
    "Neg": "-{0}",
    "Reciprocal": "1.0 / {0}",
    "Second": "{1}",
    "Sigmoid": "1.0 / (1.0 + math.exp(-{0}))",
    "Softplus": "max({0}, 0.0) + math.log1p(math.exp(-abs({0})))",
    "Sqr": "{0} * {0}",
    "Switch": "switch({0}, {1}, {2})",
}


@njit(no_cpython_wrapper=True)
def _switch(condition: bool, first: float, second: float) -> float:
    """A call, since numba's time to compile grows with the square of a function's branches."""
    return first if condition else second


def scalar_function(inputs: Mapping[str, Sequence[Any]], outputs: Sequence[Any]) -> Callable[..., tuple[float, ...]]:
    """It takes a sequence of numbers for each of `inputs`, and gives the outputs as a tuple."""
    names = {each: f"{name}[{index}]" for name, group in inputs.items() for index, each in enumerate(group)}

    def text(variable: Any) -> str:
        return f"({float(variable.data)!r})" if isinstance(variable, Constant) else names[variable]

    lines = [f"def function({', '.join(inputs)}):"]
    for index, node in enumerate(io_toposort(list(names), outputs)):
        kind = type(node.op.scalar_op).__name__
        arguments = list(map(text, node.inputs))
        value = f" {_INFIX[kind]} ".join(arguments) if kind in _INFIX else _FORMS[kind].format(*arguments)
        lines.append(f"    v{index} = {value}")
        names[node.out] = f"v{index}"
    lines.append(f"    return {', '.join(map(text, outputs))},")
    found: dict[str, Any] = {"math": math, "inf": math.inf, "nan": math.nan, "switch": _switch}
    exec("\n".join(lines), found)  # only our own graph's operations and numbers are in it
    return found["function"]
