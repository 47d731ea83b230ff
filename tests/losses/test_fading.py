import numpy as np
import pandas as pd
import pytest

from hagcore import read_losses, simulate
from hagcore.analysis.source import Source
from hagcore.losses.fading import fading_years
from hagcore.losses.trends import trends
from tests.losses.registers import THRESHOLD, steady_register, without

RNG = np.random.default_rng(0)
REGISTER = steady_register(RNG, (150, 30, 20), range(2010, 2025))
UNSEEN = RNG.random(len(REGISTER)) > REGISTER.year.map({2022: 0.6, 2023: 0.3, 2024: 0.1}).fillna(1)


def source_of(register, **options):
    losses = read_losses(register, **options)
    return Source(losses.history(THRESHOLD), losses)


def faded(source):
    return [(each.cell, each.value) for each in source.findings if each.kind == "fading"]


@pytest.mark.parametrize(
    ("counts", "years"),
    [
        ([1, 2, 1, 5, 10, 20, 40, 60, 80, 100, 120, 90, 70, 40, 20, 8, 2], 5),
        ([50, 48, 55, 47, 52, 49, 51, 12], 1),
        ([50, 48, 55, 47, 52, 49, 51, 40], 0),
        ([50, 48, 55, 47, 52, 15, 16, 14, 15, 16], 0),
        ([50, 48, 55, 47, 52, 20, 8, 45], 0),
        ([5, 3, 6, 4, 5, 3, 2, 1], 0),
        ([50, 12, 90, 20, 70, 15, 60, 14], 0),
    ],
)
def test_a_fade_is_told_from_a_step_a_dip_and_chance(counts, years):
    assert fading_years(np.array(counts), np.ones(len(counts))) == years


def test_complete_histories_seldom_raise_the_alarm():
    counts = [simulate(seed=seed).history.counts for seed in range(200)]
    assert np.mean([fading_years(each, np.ones(each.size)) > 0 for each in counts]) < 0.04


@pytest.mark.parametrize("cells", [(), "kind"])
def test_a_whole_register_that_fades_is_named_once_and_ending_it_there_settles_it(cells):
    source = source_of(REGISTER[~UNSEEN], cell_column=cells)
    assert faded(source) == [("", 2021)]
    assert sum("may be incomplete" in each for each in source.grave_warnings()) == 1
    ended = source_of(REGISTER[~UNSEEN], cell_column=cells, to_year=2021)
    assert faded(ended) == faded(source_of(REGISTER, cell_column=cells)) == []
    np.testing.assert_array_equal(source.other_histories["fading years"].history.amounts, ended.history.amounts)


def test_one_cell_that_fades_loses_those_years_and_is_still_priced():
    source = source_of(without(REGISTER, "B", UNSEEN), cell_column="kind")
    ((cell, year),) = faded(source)
    other = source.other_histories["fading years"].history
    assert (cell, other.cells["B"].closed) == ("B", False)
    np.testing.assert_array_equal(other.cells["B"].exposure, other.years <= year)
    np.testing.assert_array_equal(other.cells["A"].amounts, source.history.cells["A"].amounts)


def test_a_cell_that_fades_to_nothing_is_not_just_one_that_stopped():
    register = without(REGISTER, "B", (UNSEEN & (REGISTER.year > 2022)) | (REGISTER.year == 2024))
    source = source_of(register, cell_column="kind")
    ((cell, year),) = faded(source)
    assert (cell, year < 2023, "stopped" in [each.kind for each in source.findings]) == ("B", True, True)


def test_a_shrinking_business_a_closed_cell_and_a_part_year_are_no_fade():
    sizes = dict.fromkeys(range(2010, 2022), 1) | {2022: 0.6, 2023: 0.3, 2024: 0.1, 2025: 0.1}
    assert faded(source_of(REGISTER[~UNSEEN], exposure=sizes)) == []
    assert faded(source_of(without(REGISTER, "A", REGISTER.year > 2022), cell_column="kind")) == []
    days = pd.to_datetime(REGISTER.year.astype(str)) + pd.to_timedelta(np.arange(len(REGISTER)) * 37 % 365, "D")
    dated = pd.DataFrame({"date": days, "loss": REGISTER.loss})
    assert faded(source_of(dated[dated.date <= "2024-03-31"])) == []


@pytest.mark.parametrize(
    ("counts", "shape"),
    [
        ([10, 12, 15, 19, 24, 30, 37, 46, 58], "rises steadily, to 3.8 times"),
        ([43, 41, 31, 53, 30, 32, 17, 5], "is level until 2005 and then falls"),
        ([10, 11, 12, 13, 60, 61, 62, 63, 64], "steps up in 2004, to 5.4 times"),
        ([1, 2, 3, 5, 8, 12, 20, 30, 45, 70, 100, 130, 160, 90, 40, 25], "rises to a peak about 2012 and then falls"),
    ],
)
def test_a_trend_is_described_by_its_shape(counts, shape):
    years = np.repeat(2000 + np.arange(len(counts)), counts)
    (warning,) = trends(years, np.ones(years.size), 2000, np.ones(len(counts)), False)
    assert shape in warning
