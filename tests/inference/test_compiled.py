import json
import math
import os
import subprocess
import sys
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.differentiate import jacobian

from hagcore import fit, pymc_model
from hagcore.inference.inputs import graph_data
from hagcore.inference.request import FitRequest
from hagcore.model.expert_views import ExpertView
from hagcore.model.history import LossHistory
from hagcore.model.parameters import MODEL_PARAMETERS, MODELS
from hagcore.model.priors import edited_priors
from hagcore.model.process import simulate
from hagcore.risk.inputs import ForecastState
from hagcore.risk.single_losses import expected_losses_above
from tests.inference import plain_posteriors

ROOT = Path(__file__).resolve().parents[2]
HISTORY = simulate({"mu_lambda": 0.7}, threshold=1.0, years=6, seed=3, exposure=[0.4, 0.5, 0.9, 1.2, 1, 0.3]).history
HISTORY = replace(HISTORY, amounts=1 + (HISTORY.excesses / 1e6).astype(np.float32).astype(float))
BANK = LossHistory.of_cells(
    {
        "a": HISTORY,
        "b": replace(HISTORY, threshold=2.0, counts=HISTORY.counts[::-1], amounts=2 * HISTORY.amounts),
        "no large loss": replace(HISTORY, threshold=3.0, counts=0 * HISTORY.counts, amounts=np.zeros(0)),
        "its own years": LossHistory.from_losses(
            HISTORY.years[HISTORY.year_index], HISTORY.amounts, 1.0, HISTORY.first_year, np.array([0, 2, 1, 0, 0.5, 0])
        ),
    }
)
EDITS = {"alpha": (0.7,), "phi": (3, 3), "xi": (0.4, 0.3, 0.05, 1.5), "mu_sigma": (0.5, 1.5)}
PRIORS = edited_priors(1.0, EDITS)


def compiled_for(model, views=()):
    from hagcore.inference.compiled import compiled_model, pack

    if model == "bank":
        pilot = fit(BANK, priors=EDITS, chains=2, tune=100, draws=100, extend=False).posterior
        data = graph_data(FitRequest(BANK, model, edited_priors(1.0, EDITS, bank=True), views=views), pilot)
    else:
        data = graph_data(FitRequest(HISTORY, model, PRIORS, views=views), None)
    compiled = compiled_model(model, bool(views))
    return compiled, pack(data), [compiled.flatten(data.start(seed)) for seed in range(3)]


def evaluate(compiled, point, packed):
    """The value and the gradient, through the very function that nutpie calls."""
    value, gradient = np.empty(1), np.empty(point.size)
    arrays = (np.ascontiguousarray(point), gradient, value, packed)
    assert compiled.log_density.ctypes(point.size, *(np.ctypeslib.as_ctypes(each) for each in arrays)) == 0
    return value, gradient


def plain_bank_density(values):
    """That of `pymc_model`, with the Jacobian from the cells' standard scores to their parameters."""
    p, years = dict(zip(MODEL_PARAMETERS["bank"], values, strict=False)), BANK.counts.size
    shock, cells = values[len(p) :][:years], values[len(p) + years :].reshape(len(BANK.cells), -1)
    (mu_lambda, alpha, mu_sigma, beta, xi), stress, severity = (
        cells[:, :5].T,
        cells[:, 5 : 5 + years],
        cells[:, 5 + years :],
    )
    low, high = EDITS["xi"][2:]
    # Each departure, its bound, and its derivative by the cell's parameter up to a constant.
    departures = {
        "lambda": (mu_lambda - p["mu_lambda"] + np.log(len(BANK.cells)), None, 1.0),
        "sigma": (mu_sigma - p["mu_sigma"], None, 1.0),
        "alpha": (np.log(alpha / p["alpha"]), 0.7, 1 / alpha),
        "beta": (np.log(beta / p["beta_s"]), 0.7, 1 / beta),
        "xi": (
            np.log((xi - low) / (high - xi) * (high - p["xi"]) / (p["xi"] - low)),
            1.2,
            1 / (xi - low) / (high - xi),
        ),
    }
    point = p | {
        "bank_shock": shock,
        "frequency_shock": stress - p["phi"] * np.pad(stress[:, :-1], ((0, 0), (1, 0))),
        "severity_shock": severity,
    }
    log_jacobian = 0.0
    for name, (departure, bound, slope) in departures.items():
        stretched = bound * np.arctanh(departure / bound) if bound else departure
        point[f"{name}_score"] = stretched / p[f"tau_{name}"]
        by_departure = 1 / (1 - (departure / bound) ** 2) if bound else np.ones(departure.size)
        log_jacobian += np.log(slope * by_departure / p[f"tau_{name}"]).sum()
    return plain_density("bank")(point) + log_jacobian


@cache
def plain_density(model):
    graph = pymc_model(BANK if model == "bank" else HISTORY, model, priors=EDITS)
    from pymc.model.transform.conditioning import remove_value_transforms

    return remove_value_transforms(graph).compile_logp(mode="FAST_COMPILE")


def papers_log_density(model, values):
    """Straight from the paper's equations, with SciPy, in the parameters and the latent states."""
    names, years, counts = MODEL_PARAMETERS[model], HISTORY.counts.size, HISTORY.counts
    given, states = dict(zip(names, values, strict=False)), values[len(names) :]
    total = sum(PRIORS[name].distribution().logpdf(given[name]) for name in names)
    stress = states[:years] if model != "independent" else np.zeros(years)
    rate, shock = np.exp(given["mu_lambda"] + given.get("alpha", 0) * stress), stress
    if model == "shared":
        total += stats.norm.logpdf(stress).sum()
    if model == "hag":
        shock, fresh, theta = states[years:], stress - given["phi"] * np.append(0, stress[:-1]), given["theta"]
        u, v = stats.norm.cdf(fresh), stats.norm.cdf(shock)
        a = (-np.log(u)) ** theta + (-np.log(v)) ** theta
        copula = np.exp(-(a ** (1 / theta))) / (u * v) * (np.log(u) * np.log(v)) ** (theta - 1)
        total += np.log(copula / a ** (2 - 1 / theta) * (a ** (1 / theta) + theta - 1)).sum()
        total += stats.norm.logpdf([fresh, shock]).sum()
        rate += [
            sum(given["eta"] * counts[s] / HISTORY.exposure[s] * math.exp(-given["kappa"] * (t - s)) for s in range(t))
            for t in range(years)
        ]
    scale = np.exp(given["mu_sigma"] + given.get("beta_s", given.get("beta", 0)) * shock)[HISTORY.year_index]
    return (
        total
        + stats.poisson.logpmf(counts, HISTORY.exposure * rate).sum()
        + stats.genpareto.logpdf(HISTORY.excesses, given["xi"], scale=scale).sum()
    )


def differences(function, point):
    return jacobian(lambda many: np.apply_along_axis(function, 0, many), point, initial_step=0.01).df


def plain_log_density(model):
    """That of `pymc_model`, in the same values. Stress and its shocks differ by a map of determinant 1."""
    names, years, density = MODEL_PARAMETERS[model], HISTORY.counts.size, plain_density(model)

    def at(values):
        point, states = dict(zip(names, values, strict=False)), values[len(names) :]
        if model == "hag":
            point["frequency_shock"] = states[:years] - point["phi"] * np.append(0, states[: years - 1])
            point["severity_shock"] = states[years:]
        return density(point | ({"stress": states} if model == "shared" else {}))

    return at


YARDSTICKS = {"SciPy": lambda model: partial(papers_log_density, model), "PyMC": plain_log_density}


@pytest.mark.parametrize(("model", "yardstick"), [*product(MODELS, YARDSTICKS), ("bank", "PyMC")])
def test_the_density_is_the_papers_after_the_change_of_variables(model, yardstick):
    compiled, packed, points = compiled_for(model)
    log_density = plain_bank_density if model == "bank" else YARDSTICKS[yardstick](model)

    def natural(point):
        parameters, states = compiled.values(point[None, None], packed)
        return np.concatenate([*parameters.values(), states], axis=None)

    constants = [
        evaluate(compiled, point, packed)[0]
        - log_density(natural(point))
        - np.linalg.slogdet(differences(natural, point))[1]
        for point in points
    ]
    assert np.ptp(constants) < 1e-5


@pytest.mark.parametrize("model", MODEL_PARAMETERS)
def test_the_gradient_is_that_of_the_density(model):
    compiled, packed, points = compiled_for(model)
    for point in points:
        expected = differences(lambda at: evaluate(compiled, at, packed)[0], point)[0]
        np.testing.assert_allclose(evaluate(compiled, point, packed)[1], expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("model", ["hag", "bank"])
def test_a_fit_has_the_posterior_of_the_plain_graph_and_a_bank_its_var(model):
    history, plain = plain_posteriors.histories()[model], json.loads(plain_posteriors.STORED.read_text())[model]
    assert history.amounts.sum() == pytest.approx(plain["total"]), "these are not the losses that were sampled"
    ours = fit(history, draws=10_000)  # with the usual number, this bank's 99.9% VaR has an error of 4% to 10%
    assert ours.converged
    assert plain["cells"].keys() == ours.cell_summaries.keys()
    for cell, means in {"": plain["means"], **plain["cells"]}.items():
        summary = ours.cell_summaries[cell] if cell else ours.summary
        for name, mean in means.items():
            assert mean == pytest.approx(summary[name].mean, abs=0.25 * summary[name].sd), (cell, name)
    if history.cells:
        assert plain_posteriors.var_of(ForecastState.fitted(ours.posterior, history)) == pytest.approx(
            plain["var"], rel=0.1
        )


def test_models_compiled_by_different_processes_stay_apart_in_one(tmp_path):
    """numba links machine code by a name and a serial number, which two processes can both reach. Here all do."""
    code = (
        "import itertools, numba; numba.core.bytecode.FunctionIdentity._unique_ids = itertools.repeat(1)\n"
        "import sys; from tests.inference.test_compiled import compiled_for, evaluate\n"
        "for compiled, packed, points in list(map(compiled_for, sys.argv[1:])):\n"
        "    print(evaluate(compiled, points[0], packed))"
    )

    def run(*models):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code, *models], env=environment, cwd=ROOT)

    assert run("independent") + run("shared") == run("independent", "shared")


@pytest.mark.parametrize("model", ["hag", "bank"])
def test_views_add_the_term_that_reweighting_uses_with_its_gradient(model):
    from hagcore.inference.sampling import _Run

    history = BANK if model == "bank" else HISTORY
    views = (ExpertView("", (20.0, 90.0), 10, 2.0, 0.5), ExpertView("b" * bool(history.cells), (5.0, 9.0), 3, 4.0, 1.0))
    plain, plain_data, points = compiled_for(model)
    informed, data, _ = compiled_for(model, views)
    request = FitRequest(history, model, edited_priors(1.0, EDITS, bank=bool(history.cells)))
    state = ForecastState.fitted(_Run(request, plain, plain_data).posterior(np.array([points])), history)
    wanted = sum(view.log_likelihood(expected_losses_above(state, view.amounts, view.cell)) for view in views)
    for point, term in zip(points, wanted, strict=True):
        value, gradient = evaluate(informed, point, data)
        assert value - evaluate(plain, point, plain_data)[0] == pytest.approx(term)
        steps = 1e-6 * np.eye(point.size)
        ends = [[evaluate(informed, point + side * step, data)[0][0] for step in steps] for side in (1, -1)]
        np.testing.assert_allclose(gradient, np.subtract(*ends) / 2e-6, rtol=1e-4, atol=1e-5)
