import math

import numpy as np
import pytest

from hagcore.errors import InputError
from hagcore.model.parameters import branching_ratio
from hagcore.model.priors import edited_priors, paper_priors, resolved, sample_priors


def test_distributions_have_the_moments_of_the_papers_table():
    priors = {name: prior.distribution() for name, prior in paper_priors(500_000).items()}
    assert priors["phi"].mean() == pytest.approx(5 / 7)
    assert (priors["mu_sigma"].mean(), priors["mu_sigma"].std()) == (14, 2)
    assert priors["theta"].mean() == pytest.approx(1 + 1.5 * math.sqrt(2 / math.pi))
    assert priors["xi"].support() == pytest.approx((0.01, 2))


def test_the_scale_prior_follows_the_unit_of_money():
    shift = paper_priors(1e7)["mu_sigma"].arguments[0] - paper_priors(10)["mu_sigma"].arguments[0]
    assert shift == pytest.approx(math.log(1e6))


def test_joint_draws_respect_the_limit_on_the_branching_ratio():
    draws = sample_priors(np.random.default_rng(0), "hag", paper_priors(1), 5000)
    assert 0.9 < branching_ratio(draws["eta"], draws["kappa"]).max() < 0.95


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"alpha": (0,)}, "sd is 0"),
        ({"phi": (1,)}, "Give a number for each"),
        ({"xi": (0.5, 0.5, 1, 0.5)}, "lower < upper"),
        ({"omega": (1,)}, "no prior for 'omega'"),
    ],
)
def test_bad_edits_are_refused(edits, message):
    with pytest.raises(InputError, match=message):
        edited_priors(10, edits)


def test_the_named_prior_has_what_banks_have_seen_within_one_sd():
    prior = edited_priors(1e6, resolved({"xi": "banks"}))["xi"].distribution()
    assert prior.ppf([0.16, 0.84]) == pytest.approx([0.50, 0.86], abs=0.005)
    with pytest.raises(InputError, match="no prior 'banks' for phi"):
        resolved({"phi": "banks"})
