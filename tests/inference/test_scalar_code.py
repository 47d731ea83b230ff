from itertools import product

import numba
import numpy as np
import pytest
from numba.extending import intrinsic

from hagcore.inference.scalar_code import program_of, typed_code


def compiled(program):
    run = intrinsic(lambda typing, groups: typed_code(program, groups))
    return numba.njit(lambda vector, pair: run((vector, pair)))


def test_every_operation_gives_what_pytensor_does():
    import pytensor
    import pytensor.tensor as pt

    x, y, z = pt.dscalars("xyz")
    outputs = [
        *(pt.add(x, y, z), pt.mul(x, y, z), x - y, x / z, z**x, -x, abs(x), pt.sqr(x), pt.reciprocal(z)),
        *(each(x) for each in (pt.exp, pt.expm1, pt.erfc, pt.sigmoid, pt.softplus, pt.identity)),
        *(each(z) for each in (pt.log, pt.log1p, pt.sqrt, pt.gammaln)),
        *(each(x, y) for each in (pt.lt, pt.le, pt.gt, pt.ge, pt.eq, pt.neq, pt.second)),
        *((x > 0) & (y > 0), (x > 0) | (y > 0), pt.cast(x > y, "float64"), pt.switch(x > y, z, -np.inf)),
        *(y, pt.constant(2.5)),
    ]
    theirs = pytensor.function([x, y, z], outputs, mode=pytensor.Mode("py", None))
    ours = compiled(program_of([[x], [y, z]], outputs))
    for first, *pair in product([-30.0, -0.5, 2.0], [-0.5, 3.0], [0.3, 7.0]):
        expected = np.array(theirs(first, *pair), dtype=float)
        np.testing.assert_allclose(ours(np.array([first]), tuple(pair)), expected, rtol=1e-12)


def test_an_unknown_operation_is_named():
    import pytensor.tensor as pt

    x, y = pt.dscalars("xy")
    with pytest.raises(Exception, match="no line for PyTensor's Sin"):
        compiled(program_of([[x], [y]], [pt.sin(x)]))(np.ones(1), (1.0,))
