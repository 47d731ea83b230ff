import math

import numpy as np
import pytest

from hagcore.checks.basel import BaselInputs, basel_capital, indicator_component
from hagcore.errors import InputError


@pytest.mark.parametrize(
    ("indicator", "component", "bucket"),
    [(0.5e9, 0.06e9, 1), (1e9, 0.12e9, 1), (2e9, 0.27e9, 2), (30e9, 4.47e9, 2), (35e9, 5.37e9, 3)],
)
def test_each_slice_of_the_indicator_takes_its_own_coefficient(indicator, component, bucket):
    assert indicator_component(indicator) == pytest.approx(component)
    assert basel_capital(BaselInputs(indicator, 1), np.ones(10), 1).bucket == bucket


@pytest.mark.parametrize(
    ("mean_loss", "ilm"), [(0, math.log(math.e - 1)), (358, 1.0), (716, math.log(math.e - 1 + 2**0.8))]
)
def test_the_multiplier_follows_the_last_ten_years_in_euros(mean_loss, ilm):
    in_millions = np.array([9e4] * 5 + [0, 2 * mean_loss] * 5)
    result = basel_capital(BaselInputs(35e9, 1e6), in_millions, 0.01)
    assert result.ilm == pytest.approx(ilm)
    assert result.capital == pytest.approx(5.37e9 * ilm)
    assert result.capital_in_file_units == pytest.approx(5370 * ilm)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("inputs", "years", "reason"),
    [
        (BaselInputs(35e9, 1, ilm_is_one=True), 10, "by choice"),
        (BaselInputs(1e9, 1), 10, "first bucket"),
        (BaselInputs(35e9, 1), 4, "has 4 years"),
    ],
)
def test_the_multiplier_is_one_for_a_stated_reason(inputs, years, reason):
    result = basel_capital(inputs, np.full(years, 9e8), 1)
    assert (result.ilm, result.capital) == (1, result.indicator_component)
    assert reason in result.ilm_reason


@pytest.mark.parametrize(
    ("totals", "smallest", "warning"),
    [([1] * 10, 0.021, "understated"), ([1] * 5, 0.02, "rests on 5 years"), ([4e4] * 10, 0.02, "unit")],
)
def test_doubtful_loss_data_is_warned_of(totals, smallest, warning):
    (found,) = basel_capital(BaselInputs(35e9, 1e6), np.array(totals, float), smallest).warnings
    assert warning in found


@pytest.mark.parametrize("bad", [0, -1, math.inf, math.nan])
def test_impossible_inputs_are_named(bad):
    with pytest.raises(InputError, match="business indicator"):
        basel_capital(BaselInputs(bad, 1), np.ones(10), 1)
    with pytest.raises(InputError, match="unit of the file"):
        basel_capital(BaselInputs(1e9, bad), np.ones(10), 1)
