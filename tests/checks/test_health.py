import math

import numpy as np
import pytest

from hagcore.checks import health
from hagcore.inference.request import SamplerSettings
from hagcore.inference.result import Fit, ParameterSummary
from hagcore.model.posterior import Posterior
from hagcore.model.priors import usual_priors
from tests.checks.builders import figures


def posterior_with(heavy_draws):
    return Posterior("hag", {"xi": np.where(np.arange(1000) < heavy_draws, 1.0, 0.7)[None]})


@pytest.mark.parametrize(
    ("r_hat", "ess", "divergences", "verdict"),
    [
        (1.004, 900, 0, "pass"),
        (1.004, 900, 2, "caution"),
        (1.01, 900, 0, "fail"),
        (1.004, 400, 0, "fail"),
        (1.004, 900, 17, "fail"),
    ],
)
def test_sampler_health(r_hat, ess, divergences, verdict):
    summary = {"xi": ParameterSummary(0.7, 0.1, 0.5, 0.9, r_hat, ess, 800, 0.003)}
    fit = Fit(posterior_with(0), summary, divergences, SamplerSettings(), (), 1.0)
    assert health.sampler_check(fit).verdict == verdict


@pytest.mark.parametrize(
    ("heavy_draws", "prior_set", "verdict"),
    [
        (0, "paper", "pass"),
        (1, "paper", "caution"),
        (100, "paper", "fail"),
        (100, "empirical", "caution"),
        (600, "empirical", "fail"),
    ],
)
def test_any_draw_without_a_mean_is_flagged(heavy_draws, prior_set, verdict):
    priors = usual_priors(1.0, False, prior_set)
    assert health.infinite_mean_check(posterior_with(heavy_draws), priors).verdict == verdict


@pytest.mark.parametrize(("share", "verdict"), [(None, "pass"), (0, "pass"), (3e-4, "caution"), (0.011, "fail")])
def test_a_cap_that_binds_is_flagged(share, verdict):
    assert health.rate_cap_check("hag", figures(cap_share=share)).verdict == verdict


@pytest.mark.parametrize(("error", "verdict"), [(1, "pass"), (8, "caution"), (31, "fail"), (math.nan, "fail")])
def test_a_noisy_figure_is_flagged(error, verdict):
    assert health.numerical_error_check("hag", figures(error=error)).verdict == verdict
