from dataclasses import replace

import numpy as np
import pytest

from hagcore.checks import forecast
from hagcore.checks.forecast import Forecasts, forecast_years
from hagcore.checks.review import out_of_sample, scorecard
from hagcore.codec import decode, encode
from hagcore.inference.request import FitRequest, SamplerSettings
from hagcore.model.priors import paper_priors
from hagcore.model.process import simulate
from hagcore.progress import CancelledError
from tests.checks.builders import NO_DEPENDENCE, STRONG_DEPENDENCE


def request_for(history, model):
    settings = SamplerSettings(chains=2, draws=1000, extend=False)
    return FitRequest(history, model, paper_priors(history.threshold), settings=settings)


def review(parameters):
    history = simulate(parameters).history
    return out_of_sample(forecast_years(request_for(history, model)) for model in ("independent", "hag"))


def test_an_independent_truth_does_not_favour_hag():
    slow = review(NO_DEPENDENCE)
    assert scorecard(None, slow, "hag")[0].verdict != "pass"
    assert [check.verdict == "fail" for check in scorecard(None, slow, "independent")] == [False, False]


def test_strong_dependence_favours_hag():
    slow = review(STRONG_DEPENDENCE)
    assert [(row.model, row.clearly_behind) for row in slow.comparison.scores] == [
        ("hag", False),
        ("independent", True),
    ]
    assert scorecard(None, slow, "independent")[1].verdict == "fail"
    assert scorecard(None, slow, "hag")[1].verdict != "fail"


def test_reweighting_agrees_with_a_refit_every_year(monkeypatch):
    request = request_for(simulate(years=8).history, "hag")
    reweighted = forecast_years(request)
    monkeypatch.setattr(forecast, "FEWEST_EFFECTIVE_DRAWS", np.inf)
    refitted = forecast_years(request)
    assert not all(year.refitted for year in reweighted.years)
    assert reweighted.log_scores == pytest.approx(refitted.log_scores, abs=0.25)


def test_a_forecast_never_sees_its_own_year_or_a_later_one():
    history = simulate(NO_DEPENDENCE, years=8).history
    inflated = replace(history, amounts=history.amounts * np.where(history.year_index >= 6, 100, 1))
    plain, changed = (forecast_years(request_for(each, "independent")) for each in (history, inflated))
    assert plain.years[0] == changed.years[0]
    assert plain.years[1].total.high == changed.years[1].total.high < changed.years[1].total.observed
    assert decode(encode(plain), Forecasts) == plain


def test_a_short_history_is_too_little_data():
    history = simulate(years=5).history
    slow = out_of_sample(forecast_years(request_for(history, model)) for model in ("shared", "hag"))
    assert [check.verdict for check in scorecard(None, slow, "hag")] == ["too little data"] * 2


def test_the_listener_can_cancel_a_refit():
    def cancel(progress):
        if "fitting" in progress.detail:
            raise CancelledError

    with pytest.raises(CancelledError):
        forecast_years(request_for(simulate().history, "independent"), listener=cancel)
