"""A month's name is the right month, in every language that has names for them."""

import datetime

import pyarrow as pa
import pytest
from babel import Locale
from babel.dates import format_date
from babel.localedata import locale_identifiers

from hagcore.losses.options import ReadOptions
from hagcore.losses.reading.date_column import parse_dates
from tests.losses.builders import read

DAYS = [datetime.date(2021, month, 13 + month) for month in range(1, 13)]
STAMPS = [int(f"{day:%Y%m%d}") for day in DAYS]


def dates_of(texts):
    return parse_dates(pa.array(texts), "Date", ReadOptions())


def has_names(code):
    names = Locale.parse(code).months["format"]["wide"].values()
    return len(set(names)) == 12 and not any(letter.isdecimal() for name in names for letter in name)


def test_long_dates_in_every_language():
    codes = [code for code in locale_identifiers() if "_" not in code and has_names(code)]
    written = {code: [format_date(day, "d MMMM y", locale=code) for day in DAYS] for code in [*codes, "ar_SY", "ar_MA"]}
    assert len(written) > 200
    assert [code for code, texts in written.items() if dates_of(texts).stamps.tolist() != STAMPS] == []


@pytest.mark.parametrize("style", ["medium", "long", "full"])
@pytest.mark.parametrize(
    "code", ["hr", "pl", "cs", "fi", "lt", "lv", "ga", "cy", "eu", "bs", "gl", "ca", "es", "he", "hi", "uk"]
)
def test_each_languages_own_way_of_writing_a_date(code, style):
    assert dates_of([format_date(day, style, locale=code) for day in DAYS]).stamps.tolist() == STAMPS


def test_listopad_falls_in_the_fiscal_year_of_its_language():
    def years(*months):
        rows = "".join(f"15 {month} 2020,{at + 1}.5\n" for at, month in enumerate(months))
        return read(f"Date,Loss\n{rows}", year_end="10", observed_from="2019-11-01", as_of="2021-10-31")

    assert years("listopad", "siječanj", "prosinac").years.tolist() == [2020, 2020, 2021]
    assert years("listopad", "styczeń", "grudzień").years.tolist() == [2021, 2020, 2021]
    assert "In Croatian some are other months" in " ".join(years("listopad", "listopad").warnings)


def test_a_column_of_months_beside_the_year():
    assert read("Year,Month,Loss\n2020,lip,1.5\n2020,srp,2.5\n2020,ruj,9.5").stamps.tolist() == [
        20200600,
        20200700,
        20200900,
    ]
