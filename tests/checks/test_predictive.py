import numpy as np
import pytest
from scipy import stats

from hagcore.checks.predictive import predictive_checks, sample_medians_and_maxima
from hagcore.model.process import simulate
from tests.checks.builders import NO_DEPENDENCE, history_of, known_posterior, yearly_excesses

TRUTH = simulate(years=40)


def review(history, posterior):
    checks, statistics = predictive_checks(history, posterior, np.random.default_rng(0))
    return {check.name: check.verdict for check in checks}, {each.name: each for each in statistics}


def test_p_values_are_uniform_on_data_from_the_model():
    truths = [simulate(seed=seed) for seed in range(60)]
    found = [review(truth.history, known_posterior(truth))[1] for truth in truths]
    for name in ("overdispersion", "autocorrelation", "rank_correlation", "largest_loss"):
        assert stats.kstest([each[name].p_value for each in found], "uniform").pvalue > 0.001, name


def broken(name):
    years = sorted(yearly_excesses(TRUTH.history), key=len)
    match name:
        case "overdispersion":
            return [np.resize(year, 40 + position % 2) for position, year in enumerate(years)]
        case "autocorrelation":
            return [years[position // 2 if position % 2 else -1 - position // 2] for position in range(40)]
        case "rank_correlation":
            return [year * (40 / len(year)) ** 3 for year in years]
    return [*years[1:], np.append(years[0], 1e15)]


@pytest.mark.parametrize("name", ["overdispersion", "autocorrelation", "rank_correlation", "largest_loss"])
def test_each_check_fails_on_data_built_to_break_it(name):
    assert review(history_of(broken(name)), known_posterior(TRUTH))[0][name] == "fail"


def test_the_observed_statistics_are_the_usual_ones_and_skip_empty_years():
    truth = simulate({**NO_DEPENDENCE, "mu_lambda": 0.5}, years=40)
    history, found = truth.history, review(truth.history, known_posterior(truth, "independent"))[1]
    years = [year for year in yearly_excesses(history) if year.size]
    assert len(years) < 40
    expected = stats.spearmanr([year.size for year in years], [np.median(year) for year in years]).statistic
    assert found["rank_correlation"].observed == pytest.approx(expected)
    assert found["overdispersion"].observed == pytest.approx(history.counts.var(ddof=1) / history.counts.mean())


@pytest.mark.parametrize("count", [1, 2, 7, 30])
def test_order_statistics_match_plain_simulation(count):
    plain = stats.genpareto.rvs(0.7, scale=2, size=(5000, count), random_state=1)
    medians, maxima = sample_medians_and_maxima(np.random.default_rng(2), np.full(5000, count), 2.0, 0.7)
    assert stats.ks_2samp(medians, np.median(plain, axis=1)).pvalue > 0.001
    assert stats.ks_2samp(maxima, plain.max(axis=1)).pvalue > 0.001


def test_three_years_are_too_little_data_for_all_but_the_largest_loss():
    verdicts, statistics = review(TRUTH.history.first_years(3), known_posterior(TRUTH))
    assert list(statistics) == ["largest_loss"]
    assert list(verdicts.values()).count("too little data") == 3
