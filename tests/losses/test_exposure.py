import numpy as np
import pytest

from hagcore import InputError, fit, read_losses, simulate
from hagcore.losses.writing import history_csv

GROWTH = np.geomspace(1 / 3, 1, 41)
GROWING = simulate({"alpha": 0.15, "phi": 0.3, "mu_lambda": 4}, years=40, exposure=GROWTH[:-1])


@pytest.fixture
def read(tmp_path):
    (tmp_path / "losses.csv").write_text(history_csv(GROWING.history))

    def with_exposure(lines, **options):
        (tmp_path / "exposure.csv").write_text("\n".join(lines), "utf-8")
        return read_losses(tmp_path / "losses.csv", exposure=tmp_path / "exposure.csv" if lines else None, **options)

    return with_exposure


def test_a_business_that_triples_gives_back_its_parameters_and_loses_its_trend(read):
    data = read(["year,exposure", *(f"{year},{900 * size}" for year, size in enumerate(GROWTH, 2010))])
    summary = fit(data.history(5e5), draws=1000).summary
    for name, truth in GROWING.parameters.items():
        assert summary[name].mean == pytest.approx(truth, abs=3 * summary[name].sd), name
    assert "trend" not in " ".join(data.warnings)
    assert "give its yearly exposure" in read([]).warnings[-1]


def test_constant_exposure_changes_nothing(read):
    plain, sized = (
        read(lines, to_year=2015).history(5e5)
        for lines in ([], ["year,exposure", *(f"{year},7.3" for year in range(2000, 2020))])
    )
    draws = [fit(history, chains=2, tune=200, draws=200, extend=False).posterior.stress for history in (plain, sized)]
    np.testing.assert_array_equal(*draws)


@pytest.mark.parametrize(
    "lines",
    [
        ["Exposure;Year", "2.000,0;2011", "1.000,0;2010", "4.000,0;2012"],
        [
            "Group revenue",
            "",
            "Fiscal year,Revenue (EUR m),Note",
            'FY2010,"1,000",a',
            'FY2011,"2,000",',
            'FY2012,"4,000",plan',
        ],
        ["\ufeffyear\texposure", "2010\t1.000", "2011\t2.000", "2012\t4.000", ""],
    ],
)
def test_an_exposure_file_as_people_save_it(read, lines):
    assert read(lines, to_year=2011).exposure.tolist() == [0.25, 0.5]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2010,1 2012,1", "no value for 2011"),
        ("2010,1 2011, 2012,1", "no value for 2011"),
        ("2010,1 2011,1", "no value for 2012.*the year ahead"),
        ("2010,0 2011,1 2012,-4", "negative or infinite in 2012"),
        ("2010,1 2011,1 2012,0", "the year ahead, 2012, is zero"),
        ("2010,1 2011,1 2011,2 2012,1", "2011 more than once"),
        ("2010,1 2011,lots 2012,1", "Line 3 .* 'lots'"),
        ("2010,1 soon,1 2012,1", "Line 3 .* 'soon'"),
        ("2010,1 2011,1 2012,1000000", "in one unit"),
    ],
)
def test_a_bad_exposure_table_names_its_fault(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(["year,exposure", *rows.split()], to_year=2011)
