"""Translate a PyTensor graph of scalars into LLVM instructions, inlined in a function that numba compiles.

PyTensor's own numba back end compiles each operation separately and on arrays, which takes many times as long.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils

_ARITHMETIC = {"Add": "fadd", "Mul": "fmul", "Sub": "fsub", "TrueDiv": "fdiv"}
_COMPARISONS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "=="}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name.lower()) for name in ("Erfc", "Exp", "Expm1", "Log", "Log1p", "Sqrt")},
    "Abs": abs,
    "GammaLn": math.lgamma,
    "Neg": operator.neg,
    "Pow": operator.pow,
}


class Instruction(NamedTuple):
    """One operation, named after its class in PyTensor, with the numbers of the values that it takes."""

    operation: str
    arguments: tuple[int, ...]


class Program(NamedTuple):
    """A graph as plain data.

    Its values are numbered in this order: each group of inputs, the constants, then each instruction's result.
    """

    input_sizes: tuple[int, ...]
    constants: tuple[float, ...]
    instructions: tuple[Instruction, ...]
    outputs: tuple[int, ...]


def program_of(inputs: Sequence[Sequence[Any]], outputs: Sequence[Any]) -> Program:
    from pytensor.graph import Constant
    from pytensor.graph.traversal import io_toposort

    given = list(chain(*inputs))
    nodes = io_toposort(given, outputs)
    used = dict.fromkeys(chain(*(node.inputs for node in nodes), outputs))
    constants = [each for each in used if isinstance(each, Constant)]
    number_of = {each: number for number, each in enumerate([*given, *constants, *(node.out for node in nodes)])}
    return Program(
        tuple(map(len, inputs)),
        tuple(float(each.data) for each in constants),
        tuple(
            Instruction(type(node.op.scalar_op).__name__, tuple(number_of[each] for each in node.inputs))
            for node in nodes
        ),
        tuple(number_of[each] for each in outputs),
    )


class _Writer:
    """Emits the LLVM code of each operation. Every value is a float, with 1 for true and 0 for false."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._context = context
        self._builder = builder

    def number(self, value: float) -> Any:
        return self._context.get_constant(types.float64, value)

    def numbers_in(self, kind: Any, group: Any, count: int) -> list[Any]:
        if isinstance(kind, types.BaseTuple):
            return list(cgutils.unpack_tuple(self._builder, group))
        start = self._context.make_array(kind)(self._context, self._builder, group).data
        return [self._builder.load(cgutils.gep(self._builder, start, index)) for index in range(count)]

    def apply(self, operation: str, *values: Any) -> Any:
        builder = self._builder
        if operation in _ARITHMETIC:
            return reduce(getattr(builder, _ARITHMETIC[operation]), values)
        if operation in _COMPARISONS:
            return builder.uitofp(builder.fcmp_ordered(_COMPARISONS[operation], *values), values[0].type)
        if operation in _FUNCTIONS:
            return self._call(_FUNCTIONS[operation], values)
        if operation == "Switch":
            return builder.select(builder.fcmp_unordered("!=", values[0], self.number(0.0)), *values[1:])
        return self._composed(operation, values[0], values[-1])

    def _call(self, function: Callable[..., Any], values: Sequence[Any]) -> Any:
        typing = self._context.typing_context
        kind = typing.resolve_value_type(function)
        signature = kind.get_call_type(typing, (types.float64,) * len(values), {})
        return self._context.get_function(kind, signature)(self._builder, values)

    def _composed(self, operation: str, first: Any, last: Any) -> Any:
        apply = self.apply
        zero = self.number(0.0)
        one = self.number(1.0)
        match operation:
            case "Cast" | "Identity" | "Second":
                return last
            case "AND" | "Sqr":
                return apply("Mul", first, last)
            case "OR":
                return apply("Switch", first, first, last)
            case "NEQ":
                return apply("Sub", one, apply("EQ", first, last))
            case "Reciprocal":
                return apply("TrueDiv", one, first)
            case "Sigmoid":
                return apply("Reciprocal", apply("Add", one, apply("Exp", apply("Neg", first))))
            case "Softplus":
                positive_part = apply("Switch", apply("GT", first, zero), first, zero)
                return apply("Add", positive_part, apply("Log1p", apply("Exp", apply("Neg", apply("Abs", first)))))
        raise NotImplementedError(f"scalar_code.py has no line for PyTensor's {operation}")


def typed_code(program: Program, groups: Any) -> tuple[Any, Callable[..., Any]]:
    """Return the signature and the code generator of a numba intrinsic that runs `program`.

    The intrinsic takes one tuple, of the numba type `groups`, with a vector or a tuple for each group of inputs.
    """
    result = types.UniTuple(types.float64, len(program.outputs))

    def write(context: Any, builder: Any, _: Any, arguments: Sequence[Any]) -> Any:
        writer = _Writer(context, builder)
        inputs = map(writer.numbers_in, groups, cgutils.unpack_tuple(builder, *arguments), program.input_sizes)
        values = [*chain(*inputs), *map(writer.number, program.constants)]
        for instruction in program.instructions:
            values.append(writer.apply(instruction.operation, *(values[each] for each in instruction.arguments)))
        return context.make_tuple(builder, result, [values[each] for each in program.outputs])

    return result(groups), write
