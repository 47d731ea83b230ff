import math
import pickle
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pytest

from hagcore.arrays import Floats
from hagcore.codec import DecodeError, decode, encode


@dataclass(frozen=True)
class Inner:
    kind: Literal["a", "b"]
    pair: tuple[str, float]


@dataclass(frozen=True)
class Outer:
    figures: tuple[float, ...]
    draws: dict[str, Floats]
    inner: Inner | None
    raw: bytes
    added_later: int = 7


VALUE = Outer((1.0, math.inf, 0.1, 1e300), {"xi": np.arange(6.0).reshape(2, 3).T}, Inner("b", ("é", 2.0)), b"\0\1")


def test_a_value_comes_back_whole():
    back = decode(encode(VALUE), Outer)
    np.testing.assert_array_equal(back.draws["xi"], VALUE.draws["xi"])
    assert replace(back, draws={}) == replace(VALUE, draws={})
    assert all(type(figure) is float for figure in back.figures)


def test_equal_numbers_give_equal_bytes():
    assert encode(Inner("a", ("x", 10))) == encode(Inner("a", ("x", np.float64(10))))


@pytest.mark.parametrize(
    "data",
    [
        b"",
        encode(VALUE)[:40],
        encode(VALUE)[:-1],
        encode(VALUE)[:-10],
        pickle.dumps([1]),
        encode(Inner("a", ("x", 1))),
    ],
    ids=["empty", "cut in the document", "cut in bytes", "cut in an array", "a pickle", "another class"],
)
def test_anything_else_is_refused(data):
    with pytest.raises(DecodeError):
        decode(data, Outer)


def test_a_value_outside_a_literal_is_refused():
    with pytest.raises(DecodeError):
        decode(encode(Inner("c", ("x", 1))), Inner)
