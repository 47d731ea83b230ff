"""Several years, loss by loss and straight from the equations, to set the estimators against."""

import numpy as np
from scipy import stats

from hagcore.model.copula import partner_shock, sample_shocks
from hagcore.risk.plan import PlanYear


def _year_of(rng, values, state, shock, exposure, threshold):
    """One cell's count and losses, with the path that each loss is on."""
    if shock is None:
        shock, severity = sample_shocks(rng, values["theta"], state["stress"].size)
    else:
        severity = partner_shock(shock, rng.standard_normal(shock.size), values["theta"])
    state["stress"] = values["phi"] * state["stress"] + shock
    counts = rng.poisson(
        exposure * (np.exp(values["mu_lambda"] + values["alpha"] * state["stress"]) + values["eta"] * state["memory"])
    )
    rows = np.arange(counts.size).repeat(counts)
    scale = np.exp(values["mu_sigma"] + values["beta_s"] * severity)[rows]
    xi = values["xi"][rows]
    return counts, rows, threshold + scale * np.expm1(xi * rng.standard_exponential(rows.size)) / xi


def plain_totals(start, horizon, paths, rng, plan=(), insurance=(0, 0, 0, np.inf)):
    """Net totals and recoveries. `insurance` is each loss's deductible and limit, and then the year's."""
    draws = rng.integers(start.draws, size=paths)
    values = {name: {key: each[draws] for key, each in cell.parameters.items()} for name, cell in start.parts.items()}
    states = {}
    for name, cell in start.parts.items():
        lags = np.arange(cell.counts.size, 0, -1)
        memory = (np.exp(-cell.parameters["kappa"][:, None] * lags) @ cell.counts)[draws]
        states[name] = {"stress": cell.last_stress[draws], "memory": memory}
    totals, paid = np.zeros((2, paths))
    for at in range(int(np.ceil(horizon))):
        year = plan[at] if at < len(plan) else PlanYear()
        exposure = year.size * min(horizon - at, 1)
        bank = rng.standard_normal(paths)
        recovery = np.zeros(paths)
        for name, cell in start.parts.items():
            own = (
                partner_shock(bank, rng.standard_normal(paths), start.parameters["theta_bank"][draws])
                if start.cells
                else bank
            )
            shock = own + year.stress if start.cells or year.stress else None
            counts, rows, losses = _year_of(rng, values[name], states[name], shock, exposure, cell.threshold)
            events = np.array([each.amount for each in year.events if each.cell in ("", name)])
            totals += np.bincount(rows, losses, paths) + events.sum()
            recovery += np.bincount(rows, np.clip(losses - insurance[0], 0, insurance[1]), paths)
            recovery += np.clip(events - insurance[0], 0, insurance[1]).sum()
            memory = states[name]["memory"] + (counts + events.size) / exposure
            states[name]["memory"] = np.exp(-values[name]["kappa"]) * memory
        paid += np.clip(recovery - insurance[2], 0, insurance[3])
    return totals - paid, paid


def quantiles_with_errors(totals, levels):
    levels = np.array(levels)
    reach = stats.binom.std(totals.size, levels) / totals.size
    low, value, high = np.quantile(totals, [levels - 2 * reach, levels, levels + 2 * reach])
    return value, (high - low) / 4
