import pytest
from hagcore.inference.fitting import fit

from hagcore.charts.review import check_charts
from hagcore.charts.study import study_charts
from hagcore.checks.review import OutOfSample, QuickReview, Subject, out_of_sample, quick_review, scorecard
from hagcore.checks.study import StudyDesign
from hagcore.checks.study_summary import summarise
from hagcore.checks.verdict import TITLES
from hagcore.codec import decode, encode
from hagcore.inference.request import FitRequest, SamplerSettings
from hagcore.model.priors import paper_priors
from hagcore.model.process import simulate
from tests.checks.builders import figures
from tests.checks.results import forecasts_of, replication_of


def subject(model):
    history = simulate().history
    request = FitRequest(history, model, paper_priors(history.threshold), settings=SamplerSettings(chains=2))
    result = fit(request)
    return Subject(request, result, figures(), lambda weights: weights @ result.posterior.pooled("xi"))


@pytest.fixture(scope="module")
def parts():
    """Both parts of a review, as they come back from the store."""
    quick = quick_review([subject("independent"), subject("hag")])
    slow = out_of_sample([forecasts_of("independent", [-9, -7] * 5), forecasts_of("hag", [-2] * 10)])
    return decode(encode(quick), QuickReview), decode(encode(slow), OutOfSample)


def test_the_scorecard_lists_one_models_checks_from_the_parts_that_are_ready(parts):
    assert [(check.name, check.model) for check in scorecard(*parts)] == [(name, "hag") for name in TITLES]
    assert scorecard(parts[0], None) == scorecard(*parts)[2:]
    assert scorecard(None, None) == scorecard(*parts, "shared") == ()


def test_on_the_papers_process_the_fitted_hag_fails_nothing_and_independent_fails_on_counts(parts):
    assert [check.name for check in scorecard(*parts) if check.verdict == "fail"] == []
    assert "overdispersion" in [check.name for check in scorecard(*parts, "independent") if check.verdict == "fail"]


def test_every_check_but_the_cap_has_a_chart(parts):
    charts = {check.name: check_charts(check, *parts) for check in scorecard(*parts)}
    assert [name for name, found in charts.items() if not found] == ["rate_cap"]
    assert all(chart.figure.data and chart.caption.endswith(".") for found in charts.values() for chart in found)
    assert list(charts["comparison"][0].figure.data[0].x) == [0, -60]
    assert charts["largest_loss"][0].figure.data[1].x[0] == simulate().history.amounts.max()


@pytest.mark.parametrize("usable", [True, False])
def test_the_study_charts_mark_the_papers_ratios(usable):
    runs = [replication_of(at, figures(120 + at, usable=usable)) for at in range(5)]
    ratio, *others = study_charts(summarise(StudyDesign(), runs))
    assert list(ratio.figure.data[-1].y) == [1.16, 1.17, 1.43]
    assert f"{5 * usable} of 5 histories" in ratio.caption
    assert not any("nan" in chart.caption for chart in others)


def test_the_calibration_chart_counts_the_lines_that_leave_their_band():
    runs = [replication_of(at, figures(), rank=0) for at in range(20)]
    assert "9 of 9 leave it" in study_charts(summarise(StudyDesign("prior"), runs))[0].caption
