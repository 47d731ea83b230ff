import json

import numpy as np
import pytest

from hagcore.errors import InputError
from hagcore.risk.fft import cross_check
from hagcore.risk.inputs import RiskSettings
from hagcore.scenarios.file import read_scenario
from tests.shared_files import reference
from tests.support import paper_state


@pytest.mark.parametrize("case", [1, 2, 3, 4, 5, 10])
def test_the_fft_matches_the_reference(case):
    scenario, expected = reference("risk")[case].values()
    read = read_scenario(json.dumps(scenario).encode())
    found = cross_check(read.state, read.settings)
    wanted = np.array([expected["mean"], *expected["var"], *expected["cvar"]], dtype=float)
    np.testing.assert_allclose([found.mean, *found.var, *found.cvar], wanted, rtol=0.001)
    assert found.accuracy < 0.001


def test_it_declines_the_draws_of_a_fit():
    with pytest.raises(InputError, match="one set of parameters"):
        cross_check(paper_state().select(np.zeros(200, dtype=int)), RiskSettings())
