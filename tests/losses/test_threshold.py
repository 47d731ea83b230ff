import numpy as np
import pytest
from scipy import stats

from hagcore import read_losses
from hagcore.charts.threshold import xi_stability_chart
from hagcore.errors import InputError
from hagcore.losses.floors import floor_above
from hagcore.losses.tail_fit import fit_tail
from hagcore.losses.threshold import proposed_threshold, scan_thresholds, threshold_warnings
from tests.shared_files import LOSS_FILES, shared_file

PARETO = 100 + stats.genpareto.rvs(0.6, scale=60, size=2000, random_state=0)


@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.5, 1.5])
def test_the_fit_is_scipys_in_any_unit(xi):
    excesses = stats.genpareto.rvs(xi, scale=3, size=500, random_state=1)
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    for unit in (1e-6, 1, 1e9):
        found = fit_tail(excesses * unit)
        assert (found.xi, found.sigma / unit) == pytest.approx((shape, scale), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "count", "xi", "sigma"),
    [
        ("danish_fire", 109, 0.497, 6.975),
        ("norwegian_fire", 230, 0.574, 8720),
        ("noaa_disasters", 129, 0.931, 3177),
        ("fdic_bank_failures", 449, 0.784, 136_392),
        ("pipeline_incidents", 88, 0.821, 912_325),
        ("opvar_simulated_cells", 340, 0.062, 832.6),
    ],
)
def test_real_files_give_their_published_tails(name, count, xi, sigma):
    found = fit_tail(read_losses(shared_file(f"data/{name}.csv")).history(LOSS_FILES[f"{name}.csv"][1]).excesses)
    assert (found.count, round(found.xi, 3), found.sigma) == (count, xi, pytest.approx(sigma, rel=2e-4))


def test_the_band_of_xi_covers_as_it_claims():
    fits = [fit_tail(stats.genpareto.rvs(0.5, size=300, random_state=seed)) for seed in range(300)]
    assert 0.91 < np.mean([abs(fit.xi - 0.5) < 1.96 * fit.xi_error for fit in fits]) < 0.98


def test_the_scan_follows_the_definitions():
    scan = scan_thresholds(PARETO)
    above = PARETO[scan.thresholds[10] < PARETO]
    assert (scan.counts[10], scan.mean_excess[10], scan.hill[10]) == pytest.approx(
        (above.size, above.mean() - scan.thresholds[10], np.log(above / scan.thresholds[10]).mean())
    )
    excesses, fit = np.sort(above - scan.thresholds[10]), scan.fits[10]
    assert fit.distance(excesses) == pytest.approx(
        stats.kstest(excesses, "genpareto", (fit.xi, 0, fit.sigma)).statistic
    )


@pytest.mark.parametrize("rule", ["steady", "pickands"])
def test_the_proposal_clears_a_body_that_is_not_pareto_and_follows_the_unit(rule):
    amounts = np.concatenate([np.random.default_rng(0).uniform(1, 100, 9000), PARETO[:1000]])
    proposed, _ = proposed_threshold(amounts, rule)
    assert 100 <= proposed < 250
    assert proposed_threshold(amounts * 1e6, rule)[0] == proposed * 1e6


@pytest.mark.parametrize(("size", "kept"), [(15, 15), (40, 20), (400, 40), (1600, 80)])
def test_the_proposal_keeps_twice_the_root_of_the_losses(size, kept):
    assert kept <= np.sum(PARETO[:size] > proposed_threshold(PARETO[:size])[0]) <= 1.05 * kept


@pytest.mark.parametrize(("size", "kept"), [(40, 40), (120, 100), (400, 160), (1600, 320)])
def test_the_steady_rule_keeps_eight_times_the_root_of_the_losses(size, kept):
    assert kept <= np.sum(PARETO[:size] > proposed_threshold(PARETO[:size], "steady")[0]) <= 1.05 * kept


def test_the_proposal_moves_little_as_losses_arrive():
    proposals = [proposed_threshold(PARETO[:size])[0] for size in range(800, 2001, 100)]
    assert np.abs(np.diff(np.log(proposals))).max() < 0.15


def test_pickands_rule_still_gives_the_threshold_of_earlier_releases():
    losses = read_losses(shared_file("series/danish_fire.csv"))
    assert np.sum(losses.amounts > proposed_threshold(losses.amounts, "pickands")[0]) == 532


def test_thresholds_where_the_fit_fails_are_flagged_and_the_rest_is_drawn():
    scan = scan_thresholds(np.minimum(PARETO, 900))
    line, failed = xi_stability_chart(scan, 150).figure.data[1:]
    assert 0 < len(failed.x) == sum(fit is None for fit in scan.fits) == np.isnan(line.y).sum() < len(scan.fits)


@pytest.mark.parametrize(
    ("amounts", "threshold", "warning"),
    [
        (PARETO, 100, None),
        (PARETO, 300, None),
        (100 + stats.genpareto.rvs(-0.4, size=500, random_state=0), 100, "looks bounded"),
        (np.repeat([101.0, 102.0], 30), 101, "No Pareto tail"),
    ],
)
def test_a_doubtful_threshold_is_warned_of(amounts, threshold, warning):
    found = threshold_warnings(amounts, threshold, fit_tail(amounts[amounts > threshold] - threshold))
    assert [warning in each for each in found] == ([True] if warning else [])


@pytest.mark.parametrize(("threshold", "floor"), [(90, 100), (100, None), (300, None)])
def test_a_threshold_below_the_floor_of_collection_is_found(threshold, floor):
    assert floor_above(PARETO, threshold) == floor


def test_a_handful_of_losses_has_no_tail():
    with pytest.raises(InputError, match="too few different losses"):
        scan_thresholds(PARETO[:5])
