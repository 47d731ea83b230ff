"""The API's whole analysis, against the command line."""

import numpy as np
import pandas as pd
import pytest

import hagcore
from hagcore.losses.writing import history_csv
from tests.support import FIXTURES, command_json


def test_a_dataframe_goes_to_the_figures_of_the_command_line_and_back_out(tmp_path):
    (tmp_path / "losses.csv").write_text(history_csv(hagcore.simulate({"xi": 0.4}, years=7).history))
    frame = pd.read_csv(tmp_path / "losses.csv")
    view = pd.DataFrame(
        [["Raid", 20, 1e9, 3e9, "add"]], columns=["name", "once_in_years", "typical_loss", "severe_loss", "use"]
    )
    view.to_csv(tmp_path / "experts.csv", index=False)
    result = hagcore.analyse(frame, 6e5, models=["independent"], draws=500, experts=view, quick=True)
    flags = [
        "--threshold",
        6e5,
        "--model",
        "independent",
        "--draws",
        500,
        "--quick",
        "--experts",
        tmp_path / "experts.csv",
    ]
    checked = command_json("check", tmp_path / "losses.csv", *flags)
    assert result.headline()["var"].tolist() == checked["headline"]["var"]
    assert result.review()["finding"].tolist() == [
        " ".join(filter(None, [check["detail"], check["remedy"]])) for check in checked["checks"]
    ]
    assert "Experts are in these figures" in str(result)
    table = result.tables()["Predictive figures with no limit"]
    assert (table["VaR"][0], table["Unlimited CVaR"].dtype) == (result.headline()["var"][0.999], float)
    np.testing.assert_array_equal(
        result.to_arviz().posterior["xi"], result.fits["independent"].posterior.parameters["xi"]
    )

    bounded = result.with_largest_loss(5e8, "Our equity").with_basel(35e9, 1)
    assert bounded.headline()["var"][0.999] < result.headline()["var"][0.999]
    bounded.report(tmp_path / "report.html")
    assert all(text in (tmp_path / "report.html").read_text("utf-8") for text in ("Our equity", "Basel", "Scorecard"))
    bounded.save(tmp_path / "a.hagcore")
    assert hagcore.open_analysis(tmp_path / "a.hagcore").headline().equals(bounded.headline())


def test_a_released_analysis_opens():
    opened = hagcore.open_analysis(FIXTURES / "analysis-v1.hagcore")
    assert opened.headline()["var"].tolist() == command_json("fit", FIXTURES / "analysis-v1.hagcore")["headline"]["var"]
    with pytest.raises(hagcore.InputError, match="independent, hag"):
        opened.to_arviz("shared")
