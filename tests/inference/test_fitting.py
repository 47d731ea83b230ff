import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import hagcore
from hagcore.errors import InputError
from hagcore.inference.fitting import fit
from hagcore.inference.request import FitRequest, SamplerSettings, cautions
from hagcore.model.history import LossHistory
from hagcore.model.parameters import Mechanisms
from hagcore.model.priors import edited_priors, paper_priors, usual_priors
from hagcore.model.process import simulate
from hagcore.progress import CancelledError
from tests.support import BRIEF_SAMPLER, QUICK_SAMPLER

HISTORY = simulate({"mu_lambda": 2}).history


def request(history=HISTORY, model="hag", **options):
    return FitRequest(history, model, paper_priors(history.threshold), **{"settings": BRIEF_SAMPLER, **options})


def test_the_seed_fixes_the_draws():
    first, again, other = (fit(request(seed=seed)).posterior.parameters["xi"] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_unit_of_money_changes_nothing():
    scaled = replace(HISTORY, threshold=HISTORY.threshold * 1e6, amounts=HISTORY.amounts * 1e6)
    plain, large = (fit(request(each)).posterior.parameters for each in (HISTORY, scaled))
    np.testing.assert_array_equal(plain["xi"], large["xi"])
    np.testing.assert_allclose(large["mu_sigma"] - plain["mu_sigma"], math.log(1e6))


def test_a_new_number_of_cells_compiles_nothing():
    from numba.core import event

    fit(FitRequest(simulate(years=3, cells=2).history, "bank", usual_priors(5e5, True), settings=BRIEF_SAMPLER))
    with event.install_recorder("numba:compile") as compilations:
        fit(FitRequest(simulate(years=3, cells=3).history, "bank", usual_priors(5e5, True), settings=BRIEF_SAMPLER))
    assert compilations.buffer == []


def test_other_data_years_priors_and_switches_compile_nothing():
    from numba.core import event

    fit(request())
    other = simulate(years=40, threshold=3.0, seed=1).history
    with event.install_recorder("numba:compile") as compilations:
        fit(FitRequest(other, "hag", edited_priors(3.0, {"alpha": (2,)}), Mechanisms(copula=False), BRIEF_SAMPLER, 5))
    assert compilations.buffer == []


@pytest.mark.parametrize(
    ("off", "name", "value", "hidden"),
    [("copula", "theta", 1, {"lambda_u"}), ("persistence", "phi", 0, set()), ("excitation", "eta", 0, {"kappa", "r"})],
)
def test_a_mechanism_that_is_off_is_pinned_and_left_out_of_the_summary(off, name, value, hidden):
    result = fit(request(mechanisms=Mechanisms.without([off])))
    assert np.all(result.posterior.parameters[name] == value)
    assert {*result.posterior.parameters, "r", "lambda_u"} - set(result.summary) == {name, *hidden}


def test_an_edited_prior_is_used():
    result = hagcore.fit(HISTORY, "independent", priors={"xi": (0.2, 0.001, 0.01, 2)}, draws=200)
    assert result.summary["xi"].mean == pytest.approx(0.2, abs=0.002)


def test_centring_changes_the_sampler_and_not_the_posterior():
    low, high = (fit(request(settings=replace(QUICK_SAMPLER, centring=value))).summary for value in (0.0, 0.5))
    for name, each in low.items():
        assert abs(each.mean - high[name].mean) < 4 * math.hypot(each.mcse_mean, high[name].mcse_mean)


def test_a_short_run_is_marked_and_with_leave_is_extended_and_says_so():
    short = SamplerSettings(chains=2, tune=100, draws=100, extend=False)
    result = fit(request(model="independent", settings=short))
    assert not result.converged
    assert "bulk ESS falls to" in " ".join(result.problems)
    extended = fit(request(model="independent", settings=replace(short, extend=True)))
    assert extended.converged
    assert extended.posterior.parameters["xi"].shape[1] == extended.settings.draws > 100
    assert "Run 1 fell short" in extended.actions[0]


def test_progress_has_real_counts_and_growing_traces_and_can_cancel():
    seen = []

    def listen(progress):
        seen.append(progress)
        if sum(each.stage == "sampling" for each in seen) == 2:
            raise CancelledError

    with pytest.raises(CancelledError):
        fit(request(settings=SamplerSettings(draws=10_000)), listen)
    assert list(dict.fromkeys(each.stage for each in seen)) == ["compiling", "warming up", "sampling"]
    assert 0 < seen[-2].done < seen[-1].done < seen[-1].total == 4 * 10_600
    assert np.isfinite(seen[-1].traces["xi"]).sum() > np.isfinite(seen[1].traces["xi"]).sum()


@pytest.mark.parametrize("counts", [[5, 7], [0, 0, 9, 0, 0, 0, 1, 0, 0, 2]], ids=["two years", "mostly empty"])
def test_thin_histories_are_fitted_with_a_caution(counts):
    history = LossHistory(HISTORY.threshold, 2000, np.array(counts), HISTORY.amounts[::7][:12])
    assert fit(request(history, settings=QUICK_SAMPLER)).converged
    assert "Only 12 losses" in cautions(history)[0]


@pytest.mark.parametrize(("counts", "message"), [([4, 5], "too few losses: 9"), ([30], "one year only")])
def test_too_little_is_explained(counts, message):
    with pytest.raises(InputError, match=message):
        request(LossHistory(HISTORY.threshold, 2000, np.array(counts), HISTORY.amounts[: sum(counts)]))


def test_progress_ends_with_every_draw_counted():
    seen = []
    fit(request(settings=SamplerSettings(draws=100, extend=False)), seen.append)
    assert str(seen[-1]) == "summarising 2,800 of 2,800"


def test_a_seed_gives_the_same_draws_from_fresh_code_as_from_code_on_disk(tmp_path):
    program = (
        "import hagcore; result = hagcore.fit(hagcore.simulate(years=6).history, draws=100, tune=100, extend=False); "
        "import sys; print(result.summary['xi'].mean, 'pymc' in sys.modules)"
    )
    environment = os.environ | {
        "PYTENSOR_FLAGS": f"base_compiledir={tmp_path}",
        "NUMBA_CACHE_DIR": str(tmp_path / "ours"),
    }
    fresh, loaded = (subprocess.check_output([sys.executable, "-c", program], env=environment) for _ in range(2))
    assert any((tmp_path / "ours").rglob("*log_density_hag*"))
    assert (fresh.split()[1], loaded.split()) == (b"True", [fresh.split()[0], b"False"])
