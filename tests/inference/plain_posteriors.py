"""The posteriors of the plain PyMC graph, which takes minutes to compile: python -m tests.inference.plain_posteriors

Write them again when a prior or an equation changes. Nothing of the compiled density is in them.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import hagcore
from hagcore.model.history import LossHistory
from hagcore.model.parameters import CELL_PARAMETERS, MODEL_PARAMETERS
from hagcore.risk.assess import value_at_risk
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings
from hagcore.risk.year import priced_year

STORED = Path(__file__).with_suffix(".json")


def histories():
    """The bank has exposure, a cell at its own threshold, and one with no large loss."""
    bank = hagcore.simulate({"mu_lambda": 2.5, "xi": 0.4}, years=5, cells=2, exposure=[0.6, 0.8, 1, 1, 0.5])
    first, second = bank.history.cells.values()
    cells = {
        "a": first,
        "b": replace(second, threshold=2 * second.threshold, amounts=2 * second.amounts),
        "none": replace(first, counts=0 * first.counts, amounts=np.zeros(0)),
    }
    return {"hag": hagcore.simulate(years=6).history, "bank": LossHistory.of_cells(cells)}


def var_of(state):
    settings = RiskSettings("next-year", levels=(0.5, 0.99, 0.999))
    return value_at_risk(priced_year(state, settings, NO_CHANGE), settings).value.tolist()


def bank_state(draws, history):
    def pooled(values):
        return values.to_numpy().reshape(-1)

    cells = {}
    for name, cell in history.cells.items():
        own = draws.sel(cell=name)
        values = {key: pooled(own[f"cell_{key}" if key in CELL_PARAMETERS else key]) for key in MODEL_PARAMETERS["hag"]}
        cells[name] = ForecastState(
            "hag", values, cell.threshold, pooled(own["stress"].isel(year=-1)), cell.full_counts
        )
    return ForecastState.bank(cells, pooled(draws["theta_bank"]))


def sampled(model, history):
    import nutpie

    options = {"chains": 2, "tune": 500, "draws": 20_000, "target_accept": 0.95, "seed": 0, "progress_bar": False}
    draws = nutpie.sample(nutpie.compile_pymc_model(hagcore.pymc_model(history)), **options).posterior
    found = {
        "total": float(history.amounts.sum()),
        "means": {name: float(draws[name].mean()) for name in MODEL_PARAMETERS[model]},
        "cells": {
            cell: {name: float(draws[f"cell_{name}"].sel(cell=cell).mean()) for name in CELL_PARAMETERS}
            for cell in history.cells
        },
    }
    return found | ({"var": var_of(bank_state(draws, history))} if history.cells else {})


if __name__ == "__main__":
    STORED.write_text(json.dumps({model: sampled(model, each) for model, each in histories().items()}, indent=1) + "\n")
