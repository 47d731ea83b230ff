"""Tables from Python keep their types, whichever library holds them."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hagcore

DAYS = [datetime.date(2019, 2, 3), datetime.date(2020, 11, 12)]
AMOUNTS = [1.234, 2.345]
COLUMNS = {"when": DAYS, "loss": AMOUNTS}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"when": pd.to_datetime(DAYS), "loss": AMOUNTS}),
        pd.DataFrame({"loss": AMOUNTS}, pd.to_datetime(DAYS, utc=True)),
        pd.DataFrame({"year": [2019, 2020, None], "loss": [*AMOUNTS, None], "note": ['a;"b"', "c,\nd", None]}),
        pd.DataFrame({"year": pd.PeriodIndex(["2019", "2020"], freq="Y"), "loss": np.float32(AMOUNTS)}),
        pd.DataFrame({"week": pd.PeriodIndex(DAYS, freq="W"), "loss": [Decimal("1.234"), Decimal("2.345")]}),
        pd.DataFrame({"month": pd.PeriodIndex(DAYS, freq="M"), "loss": pd.array(AMOUNTS, "Float64")}),
        pd.DataFrame(zip(DAYS, AMOUNTS, strict=True)),
        pd.DataFrame({"loss": AMOUNTS}, [2019, 2020]),
        pd.DataFrame(COLUMNS, [1999, 2005]),
        pd.DataFrame(
            [[None, None], ["Date", "Loss"], *zip(DAYS, AMOUNTS, strict=True)], columns=["Register", "Unnamed: 1"]
        ),
        pd.Series(AMOUNTS, DAYS),
        pd.Series(AMOUNTS, [2019, 2020], name=7),
        pl.DataFrame(COLUMNS),
        pl.LazyFrame(COLUMNS).cast({"loss": pl.Decimal(10, 3)}),
        pa.table(COLUMNS),
        pa.record_batch(COLUMNS),
        pa.table([DAYS, ["a", "b"], AMOUNTS, [True, None]], ["when", "note", "loss", "note"]),
        pl.DataFrame({"year": [2019, 2020], "loss": AMOUNTS}).cast({"year": pl.Int128}),
        pd.DataFrame({"year": [2019, 2020, None], "loss": [*AMOUNTS, None]}).astype(pd.SparseDtype(float)),
        pd.DataFrame({"when": pd.arrays.SparseArray(pd.to_datetime(DAYS)), "loss": AMOUNTS}),
        [{"when": day, "loss": loss, "note": np.nan} for day, loss in zip(DAYS, AMOUNTS, strict=True)],
    ],
    ids=lambda table: type(table).__name__,
)
def test_a_table_is_read_with_no_question(table):
    losses = hagcore.read_losses(table)
    assert (losses.years.tolist(), losses.amounts.tolist()) == ([2019, 2020], AMOUNTS)


def test_a_type_that_arrow_lacks_is_refused():
    with pytest.raises(hagcore.InputError, match="a type that hagcore cannot read"):
        hagcore.read_losses(pl.DataFrame(COLUMNS).with_columns(parts=pl.lit([1], pl.List(pl.Int128))))


def test_numbers_name_columns_and_lists_fill_filters():
    frame = pd.DataFrame([[2019, 5.5, 1.0, 10.0], [2020, 7.5, 2.0, 20.0], [2020, 9.5, 3.0, None]])
    losses = hagcore.read_losses(frame, date_column=0, amount_column=[1, 3], where={2: [1, 3.0]}, cell_column=2)
    assert (losses.amounts.tolist(), losses.cell_names) == ([15.5, 9.5], ("1", "3"))


@pytest.mark.parametrize("freq", ["Y-MAR", "Q-MAR"])
def test_fiscal_periods_bring_their_calendar(freq):
    periods = pd.period_range("2019-04-01", "2021-03-31", freq=freq).repeat(3)
    sizes = pd.Series([Decimal(5), Decimal(8), Decimal(10)], pd.period_range("2019-04-01", periods=3, freq="Y-MAR"))
    losses = hagcore.read_losses(pd.Series(np.arange(periods.size) + 1.5, periods), exposure=sizes)
    assert (losses.period.year_end, losses.first_year, losses.exposure.tolist()) == (3, 2020, [0.5, 0.8])
    assert losses.history(1).counts.tolist() == [periods.size // 2] * 2


def test_an_exposure_means_the_same_in_every_form():
    sizes = {2019: 1.25, 2020: 2.5, 2021: 5}
    for exposure in (
        sizes,
        {f"FY{year}": f"{size}m" for year, size in sizes.items()},
        pd.Series(sizes),
        pd.DataFrame([sizes]),
        pl.DataFrame({"year": list(sizes), "premium": [1.25, 2.5, 5.0]}),
    ):
        assert hagcore.read_losses(
            pd.DataFrame(COLUMNS), exposure=exposure, as_of="2020-12-31", observed_from="2019-01-01"
        ).exposure.tolist() == [0.25, 0.5]


@pytest.mark.parametrize(
    "table", [None, 5, b"year,loss", np.ones((3, 2)), [1.5, 2.5], [], {"a"}, pl.Series([1.0]), pd.DataFrame()]
)
def test_anything_else_is_refused(table):
    with pytest.raises(hagcore.InputError):
        hagcore.analyse(table)


@pytest.mark.parametrize(
    "options",
    [{"where": {"loss": []}}, {"where": ["loss"]}, {"amount": "loss"}, {"exposure": 3}, {"rate": {"USD": "x"}}],
)
def test_a_bad_argument_is_refused(options):
    with pytest.raises(hagcore.InputError):
        hagcore.read_losses(pd.DataFrame(COLUMNS), **options)
