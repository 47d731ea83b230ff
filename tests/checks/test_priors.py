import numpy as np
import pytest
from scipy import stats

from hagcore.checks.influence import free_parameters, influence_check
from hagcore.checks.sensitivity import sensitivity_check
from hagcore.model.posterior import Posterior
from hagcore.model.priors import paper_priors, sample_priors, usual_priors

PRIORS = paper_priors(500_000)
EMPIRICAL = usual_priors(500_000, False, "empirical")
LEARNED = {"mu_lambda": (3.2, 0.05), "mu_sigma": (13.8, 0.1), "xi": (0.7, 0.05)}


def normal_posterior(**changes):
    rng = np.random.default_rng(0)
    return Posterior(
        "independent", {name: rng.normal(*normal, (2, 4000)) for name, normal in (LEARNED | changes).items()}
    )


@pytest.mark.parametrize(
    ("changes", "verdict", "words"),
    [
        ({}, "pass", "all 3"),
        ({"mu_lambda": (3, 1.4)}, "caution", "little about log base rate"),
        ({"mu_lambda": (9, 0.1)}, "caution", "contradict the prior of log base rate"),
        ({"xi": (0.65, 0.38)}, "fail", "little about tail heaviness"),
    ],
)
def test_parameters_that_the_data_leave_to_the_prior_or_contradict_are_named(changes, verdict, words):
    check, _ = influence_check(normal_posterior(**changes), PRIORS, np.random.default_rng(1))
    assert check.verdict == verdict
    assert words in check.detail


@pytest.mark.parametrize(("xi", "verdict"), [((0.7, 0.28), "caution"), ((1.85, 0.04), "fail")])
def test_leaning_on_an_informative_prior_of_xi_is_a_caution_and_contradicting_it_a_fail(xi, verdict):
    assert influence_check(normal_posterior(xi=xi), EMPIRICAL, np.random.default_rng(1))[0].verdict == verdict


def test_the_weight_of_informative_priors_is_a_caution_however_far_it_moves_var():
    posterior = normal_posterior(mu_lambda=(4.5, 0.8))
    rates = np.exp(posterior.flat_draws("mu_lambda"))
    assert sensitivity_check(posterior, EMPIRICAL, lambda weights: weights @ rates)[0].verdict == "caution"


def test_parameters_of_a_switched_off_mechanism_are_not_judged():
    draws = sample_priors(np.random.default_rng(0), "hag", PRIORS, 50) | {"eta": np.zeros(50)}
    assert set(draws) - set(free_parameters(Posterior("hag", draws))) == {"eta", "kappa"}


@pytest.mark.parametrize(("normal", "verdict"), [((3.2, 0.05), "pass"), ((4.5, 0.8), "fail")])
def test_power_scaling_matches_the_conjugate_answer(normal, verdict):
    posterior = normal_posterior(mu_lambda=normal)
    rates = np.exp(posterior.flat_draws("mu_lambda"))
    check, scaled = sensitivity_check(posterior, PRIORS, lambda weights: weights @ rates)
    assert check.verdict == verdict
    for each in scaled:
        extra = (each.power - 1) / 1.5**2
        variance = 1 / (normal[1] ** -2 + extra)
        mean = variance * (normal[0] / normal[1] ** 2 + 3 * extra)
        assert each.var == pytest.approx(stats.lognorm.mean(variance**0.5, scale=np.exp(mean)), rel=0.05)


def test_weights_that_cannot_be_trusted_do_not_pass():
    check, scaled = sensitivity_check(normal_posterior(mu_lambda=(12, 1.4)), PRIORS, lambda _: 1.0)
    assert not scaled[-1].reliable
    assert check.verdict == "caution"
