from dataclasses import replace

from hagcore.analysis.source import Source
from hagcore.analysis.warnings import all_warnings
from hagcore.codec import encode
from hagcore.jobs.run import Run
from hagcore.losses.reading.extract import read_losses
from hagcore.model.process import simulate
from hagcore.risk.inputs import RiskSettings
from tests.support import BRIEF_SAMPLER, finish


def test_a_run_prices_each_fit_and_the_truth_and_lifts_a_cap_that_binds(simulated_analysis):
    assert (
        list(simulated_analysis.fitted_risks()) == list(simulated_analysis.reviews) == ["independent", "shared", "hag"]
    )
    assert simulated_analysis.truth.by_draw is None
    assert ("hag" in simulated_analysis.lifted_risks(), "independent" in simulated_analysis.lifted_risks()) == (
        True,
        False,
    )


def test_other_settings_need_no_refit_and_the_old_figures_stay(pool, simulated_analysis):
    run, other = Run(pool, simulated_analysis), RiskSettings("next-year", levels=(0.99,), quick=True)
    assert run.unfinished() == {}
    run.follow(other)
    assert not [name for name in run.unfinished() if name.endswith("fit")]
    assert finish(run).fitted_risks()["hag"].levels == (0.99,)
    run.follow(simulated_analysis.settings)
    assert run.snapshot().fitted_risks() == simulated_analysis.fitted_risks()


def test_a_cancelled_run_stays_stopped_until_it_is_retried_and_an_unconverged_fit_is_marked(pool, simulated_analysis):
    request = replace(simulated_analysis.requests["hag"], settings=BRIEF_SAMPLER, seed=9)
    run = Run(pool, replace(simulated_analysis, requests={"hag": request}, fits={}, risks=(), reviews={}, forecasts={}))
    run.cancel()
    assert run.unfinished()["Hawkes-AR-Gumbel fit"].cancelled()
    run.retry()
    analysis = finish(run)
    assert analysis.name("hag") == "Hawkes-AR-Gumbel (not converged)"
    assert "has not converged" in all_warnings(analysis)[0] + analysis.result_warnings(0.999)[0]


def test_a_source_differs_with_anything_that_was_read_or_simulated():
    def read(text):
        losses = read_losses(text.encode(), "losses.csv")
        return Source(losses.history(100), losses)

    text, slight = (
        "year,loss\n2020,500\n2021,7\n",
        [simulate({"beta_s": 0, "theta": 1, "alpha": 0, "phi": phi}) for phi in (0.1, 0.9)],
    )
    assert read(text).fingerprint == read(text).fingerprint
    for first, second in (
        (read(text), read(text.replace("7", "8"))),
        [Source(run.history, None, run) for run in slight],
    ):
        assert (encode(first.history.amounts), first.fingerprint != second.fingerprint) == (
            encode(second.history.amounts),
            True,
        )
