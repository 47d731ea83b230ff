"""Dataclasses to bytes and back, without pickle.

A value becomes a tree of dicts, lists and arrays. The bytes are a length, that tree as JSON, and the raw
little-endian arrays that it points to. Decoding is driven by the annotations of the class that the caller expects, so
stored bytes never choose code to run. Equal values give equal bytes, which makes the encoding fit for cache keys.
"""

import dataclasses
import json
import math
import struct
import types
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from hagcore.bounded_json import TooLargeError, load_json

T = TypeVar("T")
FieldNames = Callable[[type], Iterable[str]]
Builder = Callable[[type, dict[str, Any]], Any]

_LENGTH = struct.Struct("<Q")
_DTYPES = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}
# These are stored as they are, and read back as float64.
_NARROW_FLOATS = ("<f4", "<f2")
_BYTES = "bytes"
_NOT_FINITE = ("inf", "-inf", "nan")
# Room for the largest thing stored: two million skipped rows, each with commas in its text.
_MOST_VALUES = 20_000_000
_MOST_CONTAINERS = 3_000_000
_DAMAGE = (LookupError, ValueError, TypeError, AttributeError, OverflowError, RecursionError, struct.error)


class DecodeError(ValueError):
    """The bytes are damaged, or do not hold the expected class."""


class UnknownFieldError(DecodeError):
    """A record has a field that its class does not."""


def encode(value: object) -> bytes:
    """Encode a dataclass of numbers, text, bytes, arrays, tuples, text-keyed dicts and dataclasses."""
    return pack(to_tree(value))


def decode(data: bytes, expected: type[T]) -> T:
    with decoding(expected):
        return from_tree(unpack(data), expected)


@contextmanager
def decoding(expected: type) -> Iterator[None]:
    """Whatever a tree of the wrong shape raises becomes a `DecodeError`."""
    try:
        yield
    except (TooLargeError, DecodeError):
        raise
    except _DAMAGE as error:
        raise DecodeError(f"not a stored {getattr(expected, '__name__', expected)}: {error}") from error


@cache
def field_types(cls: type) -> dict[str, Any]:
    hints = get_type_hints(cls)
    return {each.name: hints[each.name] for each in dataclasses.fields(cls)}


def to_tree(value: Any, names: FieldNames = field_types) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)
        # 10 and 10.0 are one value, and must make one cache key.
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if value is None or isinstance(value, bool | int | str | bytes | np.ndarray):
        return value
    if isinstance(value, tuple | list):
        return [to_tree(item, names) for item in value]
    if isinstance(value, dict):
        return {key: to_tree(item, names) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return {name: to_tree(getattr(value, name), names) for name in names(type(value))}
    raise TypeError(f"cannot store a {type(value).__name__}")


def pack(tree: Any) -> bytes:
    parts: list[Any] = []
    end = 0

    def pointer(leaf: bytes | np.ndarray) -> dict[str, Any]:
        nonlocal end
        if isinstance(leaf, bytes):
            dtype = _BYTES
            shape = ()
            size = len(leaf)
            parts.append(leaf)
        else:
            dtype = leaf.dtype.str if leaf.dtype.str in _NARROW_FLOATS else _DTYPES[leaf.dtype.kind]
            shape = leaf.shape
            parts.append(np.ascontiguousarray(leaf, dtype))
            size = parts[-1].nbytes
        end += size
        return {"dtype": dtype, "shape": shape, "at": [end - size, end]}

    document = json.dumps(tree, separators=(",", ":"), allow_nan=False, default=pointer).encode()
    return b"".join([_LENGTH.pack(len(document)), document, *parts])


def unpack(data: bytes, most_values: int = _MOST_VALUES) -> Any:
    length = _LENGTH.size + _LENGTH.unpack_from(data)[0]
    raw = memoryview(data)[length:]
    used = 0

    def follow(node: dict[str, Any]) -> Any:
        nonlocal used
        if "at" not in node or not isinstance(node.get("dtype"), str):
            return node
        # Each byte may be used once. A small document could otherwise copy them without end.
        start, end = node["at"]
        if not used <= start <= end <= len(raw):
            raise ValueError("an array lies outside the data, or over another")
        used = end
        if node["dtype"] == _BYTES:
            return bytes(raw[start:end])
        if node["dtype"] not in (*_DTYPES.values(), *_NARROW_FLOATS):
            raise ValueError("an array has an unknown type")
        stored = np.frombuffer(raw[start:end], dtype=node["dtype"]).reshape(node["shape"])
        return stored.astype(_DTYPES[stored.dtype.kind])

    return load_json(data[_LENGTH.size : length], most_values, min(most_values, _MOST_CONTAINERS), follow)


def _construct(cls: type, values: dict[str, Any]) -> Any:
    return cls(**values)


def _origin(annotation: Any) -> Any:
    """The generic class of an annotation, also through a type alias, which `NDArray` is from NumPy 2.5."""
    origin = get_origin(annotation)
    return _origin(origin.__value__) if hasattr(origin, "__value__") else origin


def from_tree(node: Any, expected: Any, build: Builder = _construct) -> Any:
    origin = _origin(expected)
    arguments = get_args(expected)
    if origin in (Union, types.UnionType):
        (kind,) = (argument for argument in arguments if argument is not type(None))
        return None if node is None else from_tree(node, kind, build)
    if origin is Literal and type(node) is str and node in arguments:
        return node
    if origin is np.ndarray and isinstance(node, np.ndarray):
        return node
    if origin is tuple and isinstance(node, list):
        kinds = arguments[:1] * len(node) if arguments[-1] is Ellipsis else arguments
        return tuple(from_tree(item, kind, build) for item, kind in zip(node, kinds, strict=True))
    if origin is dict:
        return {from_tree(key, arguments[0]): from_tree(item, arguments[1], build) for key, item in node.items()}
    if isinstance(expected, type) and dataclasses.is_dataclass(expected):
        kinds_by_name = field_types(expected)
        if unknown := node.keys() - kinds_by_name.keys():
            raise UnknownFieldError(min(unknown))
        return build(expected, {name: from_tree(item, kinds_by_name[name], build) for name, item in node.items()})
    if expected is float and (type(node) in (int, float) or (type(node) is str and node in _NOT_FINITE)):
        return float(node)
    if expected is str and type(node) is str:
        return node if node.isascii() else node.encode(errors="replace").decode()  # JSON can hold half a character
    if type(node) is expected and (expected is bytes or (expected in (int, bool) and abs(node) < 2**63)):
        return node
    raise TypeError(f"expected {expected}, found {type(node).__name__}")
