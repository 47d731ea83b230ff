"""The paper's own way to fit `hag`, as the baseline: PyMC's NUTS, `scan`, a wall at r = 0.95, target 0.98."""

import json
import logging
import sys

import arviz
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from benchmarks.measuring import history_of
from hagcore.model.history import LossHistory
from hagcore.model.parameters import MODEL_PARAMETERS


def paper_model(history: LossHistory) -> pm.Model:
    years = history.counts.size
    lags = np.subtract.outer(np.arange(years), np.arange(years))
    with pm.Model() as model:
        phi = pm.Beta("phi", 5, 2)
        mu_lambda = pm.Normal("mu_lambda", 3, 1.5)
        alpha = pm.HalfNormal("alpha", 1)
        eta = pm.HalfNormal("eta", 0.3)
        kappa = pm.HalfNormal("kappa", 1)
        mu_sigma = pm.Normal("mu_sigma", 14, 2)
        beta = pm.HalfNormal("beta_s", 1)
        xi = pm.TruncatedNormal("xi", 0.5, 0.5, lower=0.01, upper=2)
        theta = pm.Deterministic("theta", 1 + pm.HalfNormal("theta_less_one", 1.5))
        frequency = pm.Normal("frequency", shape=years)
        severity = pm.Normal("severity", shape=years)
        pm.Potential("subcritical", pt.switch(eta / pt.expm1(kappa) < 0.95, 0, -np.inf))
        first, second = (-pm.logcdf(pm.Normal.dist(), shock) for shock in (frequency, severity))
        total = first**theta + second**theta
        root = total ** (1 / theta)
        copula = first + second - root + (theta - 1) * pt.log(first * second) - (2 - 1 / theta) * pt.log(total)
        pm.Potential("copula", pt.sum(copula + pt.log(root + theta - 1)))
        stress = pytensor.scan(
            lambda shock, previous, kept: kept * previous + shock,
            sequences=frequency,
            outputs_info=pt.zeros(()),
            non_sequences=phi,
            return_updates=False,
        )
        excited = eta * pt.dot((lags > 0) * pt.exp(-kappa * np.maximum(lags, 0)), history.counts)
        pm.Poisson("counts", pt.exp(mu_lambda + alpha * stress) + excited, observed=history.counts)
        log_scale = (mu_sigma + beta * severity)[history.year_index]
        pm.Potential("losses", -pt.sum(log_scale + (1 + 1 / xi) * pt.log1p(xi * history.excesses / pt.exp(log_scale))))
    return model


def main(draws: int) -> None:
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    with paper_model(history_of("simulated_study.csv")):
        trace = pm.sample(
            draws,
            tune=draws,
            chains=2,
            cores=2,
            target_accept=0.98,
            random_seed=0,
            progressbar=False,
            compute_convergence_checks=False,
        )
    ess = float(arviz.ess(trace, var_names=list(MODEL_PARAMETERS["hag"])).to_array().min())
    divergences = int(trace.sample_stats["diverging"].sum())
    print(json.dumps({"ess": ess, "seconds": trace.sample_stats.attrs["sampling_time"], "divergences": divergences}))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
