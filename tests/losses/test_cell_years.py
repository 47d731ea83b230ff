"""Each cell's own years, exposure and floor, as they are read and warned of."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hagcore import InputError, read_losses
from hagcore.analysis.source import Source
from hagcore.codec import encode
from hagcore.losses.coverage import chance_of_no_row
from hagcore.losses.floors import floor_above, floor_change
from tests.losses.registers import THRESHOLD, YEARS, steady_register, without

FULL = steady_register(np.random.default_rng(0))
LATE = without(FULL, "B", FULL.year < 2020)
STOPPED = without(FULL, "B", FULL.year > 2021)


def source_of(register, cell_thresholds=None, **options):
    losses = read_losses(register, **{"cell_column": "kind"} | options)
    return Source(losses.history(THRESHOLD, cell_thresholds), losses)


def recorded(source, cell="B"):
    own = source.history.cells[cell]
    return own.years[own.recorded].tolist(), own.closed


def kinds(source):
    return [(each.kind, each.cell, each.value) for each in source.findings]


def test_a_steady_bank_has_every_year_and_no_finding():
    assert (source_of(FULL).history.exposures.all(), source_of(FULL).warnings()) == (True, [])


def test_empty_first_years_are_not_recorded_until_the_user_says_that_they_were():
    found = source_of(LATE)
    assert recorded(found) == (list(range(2020, 2025)), False)
    assert [each.partition(",")[0] for each in found.warnings()] == ["'B' has no row from 2015 to 2019"]
    assert encode(found.history) == encode(source_of(LATE, cell_years={"b": "2020-"}).history)
    for span in ("2015-", "-", (2015, None)):
        undone = source_of(LATE, cell_years={"B": span})
        assert recorded(undone) == (list(YEARS), False)
        assert ("empty years", "B", None) in kinds(undone)


def test_a_cell_that_stops_is_open_until_the_user_closes_it():
    assert recorded(source_of(STOPPED)) == (list(range(2015, 2022)), False)
    assert kinds(source_of(STOPPED)) == [("stopped", "B", 2021)]
    assert recorded(source_of(STOPPED, cell_years={"B": "-2021"})) == (list(range(2015, 2022)), True)
    assert recorded(source_of(STOPPED, cell_years={"B": "-2024"})) == (list(YEARS), False)


def test_losses_outside_a_cells_years_are_left_out_and_counted():
    found = source_of(FULL, cell_years={"B": "2020-"})
    assert encode(found.history) == encode(source_of(LATE).history)
    assert f"{len(FULL) - len(LATE)} losses from 2015 to 2019" in found.warnings()[0]


def test_the_banks_exposure_is_that_of_the_cells_recorded():
    history = source_of(LATE).history
    rates = {name: cell.amounts.size / cell.exposure.sum() for name, cell in history.cells.items()}
    np.testing.assert_allclose(history.exposure, np.repeat([1 - rates["B"] / sum(rates.values()), 1], 5), rtol=0.01)


def test_the_chance_of_empty_years_is_that_of_gamma_rates_given_the_rows():
    """Steady rows leave the least variation, 0.1. The nearest years are all the others."""
    rng = np.random.default_rng(0)
    shares = rng.dirichlet(np.full(6, 10.0), 400_000)
    empty = np.arange(6) == 0
    found = chance_of_no_row(np.array([0, 4, 4, 4, 4, 4]), np.ones(6), empty)
    assert found == pytest.approx(np.mean((1 - shares[:, 0]) ** 20), rel=0.01)


def test_thin_cells_are_seldom_taken_for_late_or_floored():
    rng = np.random.default_rng(0)
    sources = [source_of(steady_register(rng, (40, 3, 2, 1, 1, 0.5, 0.3))) for _ in range(25)]
    assert sum(each.kind != "trend" for source in sources for each in source.findings) <= 2


def test_a_hole_or_a_trend_in_one_cell_is_named():
    assert kinds(source_of(without(FULL, "C", FULL.year.isin([2018, 2019])))) == [("empty years", "C", None)]
    thinned = without(FULL, "C", np.random.default_rng(0).random(len(FULL)) > (FULL.year - 2014) / 10)
    assert any("In 'C', there is a strong trend" in each for each in source_of(thinned).warnings())


def exposure_table(**cells):
    rows = [(year, 5.0, "") for year in range(2015, 2026)]
    rows += [(year, size, cell) for cell, sizes in cells.items() for year, size in sizes.items()]
    return pd.DataFrame(rows, columns=["year", "exposure", "cell"])


def test_a_cell_has_its_own_exposure_and_a_zero_is_a_year_not_recorded():
    growing = {year: year - 2019 for year in range(2020, 2026)}
    closing = {year: 7 * (year != 2018) * (year < 2025) for year in range(2015, 2026)}
    found = source_of(LATE, exposure=exposure_table(b=growing, C=closing))
    first, second, third = found.history.cells.values()
    np.testing.assert_array_equal(first.exposure, 1)
    np.testing.assert_allclose(second.exposure, np.array([0, 0, 0, 0, 0, 1, 2, 3, 4, 5]) / 6)
    assert (third.exposure.tolist(), third.closed) == ([1, 1, 1, 0, 1, 1, 1, 1, 1, 1], True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell_years": {"Z": "2020-"}}, "no cell 'Z'"),
        ({"cell_years": {"B": "2020"}}, "Write them as 2018-2022"),
        ({"cell_years": {"B": "2022-2020"}}, "Swap the two"),
        ({"cell_years": {"B": (2020.5, None)}}, "whole number"),
        ({"cell_years": {"B": "2030-"}}, "No loss of 'B' lies in the years"),
        ({"cell_years": dict.fromkeys("ABC", "-2022")}, "Every cell is closed"),
        ({"cell_years": {"B": "2020-", "b": "2021-"}}, "twice"),
        ({"cell_years": {"B": "2020-"}, "merge_cell": {"B": "A"}}, "'B' is merged into 'A'"),
        ({"cell_years": {"B": "2020-"}, "cell_column": ()}, "Choose a cell column"),
        ({"smaller_from": 2030}, "after the last year"),
        ({"exposure": exposure_table(B=dict.fromkeys(YEARS, 1))}, "'B' has no value for 2025"),
        ({"exposure": exposure_table(B=dict.fromkeys(range(2020, 2026), 1))}, "'B' has no value for 2015"),
        ({"exposure": exposure_table(B={2015: -1})}, "negative"),
        ({"exposure": exposure_table(Z={2015: 1})}, "no cell 'Z'"),
    ],
)
def test_faulty_years_name_their_fault(options, message):
    with pytest.raises(InputError, match=message):
        source_of(FULL, **options)


def test_a_cell_with_its_own_years_is_not_gathered():
    losses = read_losses(LATE, cell_column="kind")
    assert losses.gathered(10_000, THRESHOLD).cell_names == ("B", "Other")


@pytest.mark.parametrize("losses", [6, 12, 60])
def test_a_cell_collected_from_a_floor_is_offered_it_as_its_threshold(losses):
    rng = np.random.default_rng(0)
    amounts = stats.genpareto.rvs(0.4, loc=1e6, scale=450_000, size=losses, random_state=rng)
    floored = pd.DataFrame({"year": rng.choice(YEARS, losses), "loss": amounts.round(2), "kind": "D"})
    register = pd.concat([FULL, floored], ignore_index=True)
    ((kind, cell, floor),) = (each for each in kinds(source_of(register)) if each[0] != "trend")
    assert (kind, cell) == ("floor", "D")
    assert 0.99 * amounts.min() <= floor <= amounts.min()
    assert source_of(register, {"D": floor}).threshold_warnings() == []


@pytest.mark.parametrize("losses", [2, 4, 8, 16])
def test_a_thin_tail_that_begins_at_the_threshold_is_seldom_taken_for_a_floor(losses):
    samples = stats.genpareto.rvs(0.6, loc=1, scale=2, size=(1000, losses), random_state=0)
    assert np.mean([floor_above(each, 1.0) is not None for each in samples]) < 0.015


def test_a_lowered_floor_is_found_with_its_year_and_mended_by_it():
    register = FULL[(FULL.year >= 2019) | (FULL.loss > 70_000)]
    found = source_of(register, cell_column=())
    assert kinds(found) == [("floor lowered", "All losses", 2019)]
    assert floor_change(FULL.year.to_numpy(), FULL.loss.to_numpy()) is None
    mended = source_of(register, cell_column=(), smaller_from=2019)
    assert (kinds(mended), mended.history.smaller.incomplete_years) == ([], 4)
    np.testing.assert_array_equal(mended.history.amounts, found.history.amounts)


@pytest.mark.parametrize("cell_column", ["kind", ()], ids=["bank", "one history"])
def test_years_with_incomplete_smaller_losses_make_no_trend(cell_column):
    full = steady_register(np.random.default_rng(0), (300, 300), range(2010, 2025))
    register = full[full.loss > np.interp(full.year, [2010, 2018], [99_000, 0])]
    assert "trend" in " ".join(source_of(register, cell_column=cell_column).warnings())
    assert "trend" not in " ".join(source_of(register, cell_column=cell_column, smaller_from=2018).warnings())


def test_an_earlier_floor_above_the_threshold_is_offered_as_the_threshold():
    register = without(steady_register(np.random.default_rng(0), (200, 30)), "A", False)
    register = without(register, "A", (register.year < 2020) & (register.loss < 150_000))
    assert ("floor", "A", 150_000) in kinds(source_of(register))
