"""Added scenarios in their cells and with their causes, against closed forms and a simulation of their own."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import hagcore
from hagcore.risk.assess import assess
from hagcore.risk.bank import assess_cells
from hagcore.scenarios.file import read_scenario, write_scenario

LEVELS = [0.99, 0.999]
Z90 = stats.norm.ppf(0.9)
RAID = {"name": "Raid", "once_in_years": 20, "typical_loss": 300, "severe_loss": 900}
FINE = {"name": "Fine", "once_in_years": 50, "typical_loss": 700, "severe_loss": 1500}
SHARED = {"model": "shared", "parameters": {"mu_lambda": 2, "alpha": 0.9, "mu_sigma": 2, "beta": 0.3, "xi": 0.1}}
CELL = {"mu_lambda": 1.5, "alpha": 0.4, "mu_sigma": 2, "beta_s": 0.2, "xi": 0.3}
BANK = {
    "model": "hag",
    "parameters": {"phi": 0, "eta": 0, "kappa": 1, "theta": 1.5, "theta_bank": 2},
    "cells": [{"name": name, "threshold": 10, "parameters": CELL} for name in ("Fraud", "Systems")],
    "levels": LEVELS,
}


def alone(*rows):
    return hagcore.expert_risk([row | {"use": "add"} for row in rows], levels=LEVELS).pooled


def test_scenarios_with_one_cause_add_their_tails_and_keep_their_means():
    apart = [alone(row) for row in (RAID, FINE)]
    tied = alone(RAID | {"comes_with": "Cyber"}, FINE | {"comes_with": " CYBER"})
    for measure in ("var", "cvar", "mean"):
        wanted = sum(getattr(each, measure).value for each in apart)
        np.testing.assert_allclose(getattr(tied, measure).value, wanted, rtol=0.015)
    assert tied.var.value[1] > 1.2 * alone(RAID, FINE).var.value[1]


def test_a_cause_that_nothing_shares_changes_nothing():
    with pytest.warns(UserWarning, match="stays independent"):
        lonely = alone(RAID | {"comes_with": "Cyber"}, FINE | {"comes_with": "bad years"})
    np.testing.assert_array_equal(lonely.var.value, alone(RAID, FINE).var.value)


def quickly(scenario):
    read = read_scenario(json.dumps(scenario).encode())
    return assess(read.state, replace(read.settings, quick=True), read.what_if)


@cache
def simulated_var(stress):
    rng = np.random.default_rng(0)
    size = 300_000
    shock = stats.norm.ppf((np.arange(size) + 0.5) / size) + stress
    counts = rng.poisson(np.exp(2 + 0.9 * shock))
    year = np.repeat(np.arange(size), counts)
    losses = stats.genpareto.rvs(0.1, 10, np.exp(2 + 0.3 * shock[year]), random_state=rng)
    # A Poisson process whose first arrival is as early as the shock is high.
    arrivals = -stats.norm.logcdf(shock)[:, None] + np.pad(
        rng.exponential(size=(size, 2)).cumsum(axis=1), ((0, 0), (1, 0))
    )
    raids = stats.lognorm(np.log(3) / Z90, scale=300).isf(np.minimum(20 * arrivals, 1)).sum(axis=1)
    return np.quantile(np.bincount(year, losses, size) + raids, LEVELS)


@pytest.mark.parametrize(("method", "stress"), [("conditional", 0), ("conditional", 1), ("plain", 0)])
def test_a_scenario_of_the_bad_years_against_a_simulation(method, stress):
    scenario = SHARED | {
        "threshold": 10,
        "levels": LEVELS,
        "rate_cap": None,
        "method": method,
        "what_if": {"stress": stress},
    }
    tied = quickly(scenario | {"added": [RAID | {"comes_with": "Stress"}]})
    np.testing.assert_allclose(tied.pooled.var.value, simulated_var(stress), rtol=0.03 if method == "plain" else 0.01)
    assert (
        tied.pooled.var.value[1]
        > 1.15 * quickly(scenario | {"added": [RAID], "method": "conditional"}).pooled.var.value[1]
    )


def test_a_scenario_is_charged_to_the_cell_that_it_names():
    named = read_scenario(json.dumps(BANK | {"added": [RAID | {"cell": " FRAUD"}]}).encode())
    risk, free = (quickly(BANK | {"added": [each]}) for each in (RAID | {"cell": " FRAUD"}, RAID))
    assert (list(risk.cells), list(free.cells)) == (["Fraud", "Systems"], ["Fraud", "Systems", "Scenario: Raid"])
    np.testing.assert_array_equal(risk.pooled.var.value, free.pooled.var.value)
    np.testing.assert_allclose(
        risk.cells["Fraud"].var.value, free.cells["Fraud"].var.value + free.scenarios["Raid"].var.value
    )
    by_itself = {"model": "hag", "threshold": 10, "levels": LEVELS, "added": [RAID]}
    by_itself["parameters"] = CELL | {name: BANK["parameters"][name] for name in ("phi", "eta", "kappa", "theta")}
    cells = assess_cells(named.state, replace(named.settings, quick=True)).alone
    assert list(cells) == ["Fraud", "Systems"]
    np.testing.assert_allclose(cells["Fraud"].pooled.var.value, quickly(by_itself).pooled.var.value, rtol=0.01)


def test_a_cells_insurance_covers_its_scenarios_and_no_others():
    def share(insured):
        cover = {"what_if": {"cell": insured, "limit": 1e9}, "added": [RAID | {"cell": "fraud"}]}
        return quickly(BANK | cover).scenarios["Raid"].var.value[1]

    assert share("Fraud") < 1 < 500 < share("Systems")


@pytest.mark.parametrize("scenario", [BANK, SHARED | {"threshold": 10}])
def test_a_scenario_file_refuses_a_cell_that_it_lacks(scenario):
    with pytest.raises(hagcore.InputError, match="no cell 'Frod'"):
        hagcore.scenario_risk(scenario | {"added": [RAID | {"cell": "Frod"}]})


def test_only_a_cause_needs_the_newer_format():
    for added, version in ((RAID, 2), (RAID | {"comes_with": "bad years"}, 3)):
        scenario = read_scenario(json.dumps(BANK | {"added": [added]}).encode())
        written = write_scenario(scenario)
        assert (json.loads(written)["version"], read_scenario(written).settings) == (version, scenario.settings)
