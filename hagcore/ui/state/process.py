"""The controls of the simulated loss process, as the settings of a simulation and back."""

import math
from collections.abc import Mapping
from typing import Any

from hagcore.analysis.arranging import simulated_source
from hagcore.errors import InputError
from hagcore.model.parameters import BANK_PARAMETERS, PAPER_PARAMETERS
from hagcore.model.process import Simulation
from hagcore.spec.spec import Spec
from hagcore.ui.state.keys import Process
from hagcore.ui.state.workspace import Workspace

# People think in losses a year and in money, not in their logarithms.
_LOGS = {"rate": "mu_lambda", "scale": "mu_sigma"}
_SIZES = ("threshold", "years", "seed", "cells")


def _unlogged(log: float) -> float:
    return float(f"{math.exp(log):.12g}")


def process_controls(parameters: Mapping[str, float]) -> dict[str, float]:
    plain = {name: _unlogged(parameters[log]) for name, log in _LOGS.items()}
    return plain | {name: value for name, value in parameters.items() if name not in _LOGS.values()}


PROCESS_DEFAULTS: dict[str, Any] = process_controls(
    {**PAPER_PARAMETERS, "theta_bank": BANK_PARAMETERS["theta_bank"]}
) | {name: Process.named(name).default for name in _SIZES}


def process_values(workspace: Workspace) -> dict[str, Any]:
    return PROCESS_DEFAULTS | workspace.given(Process) | workspace.given(Process.parameter)


def set_process(workspace: Workspace, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        workspace.update(Process if name in _SIZES else Process.parameter, {name: value})


def simulation_of(values: Mapping[str, Any]) -> Simulation:
    if empty := [name for name in (*_LOGS, "threshold") if not 0 < values[name] < math.inf]:
        raise InputError(f"The {empty[0]} is {values[empty[0]]:g}. Set it above zero.")
    of_a_bank = ("cells", *BANK_PARAMETERS) if values["cells"] > 1 else ()
    given = {name: values[name] for name in ("seed", "years", *PAPER_PARAMETERS, *of_a_bank) if name in values}
    for name, log in _LOGS.items():
        if log not in given or _unlogged(given[log]) != values[name]:  # a specification's own has every digit
            given[log] = math.log(values[name])
    simulation = simulated_source(Spec(simulation=tuple(given.items()), threshold=values["threshold"])).simulation
    assert simulation is not None
    return simulation


def restore_process(workspace: Workspace, simulation: Simulation) -> None:
    history = simulation.history
    sizes = {"threshold": history.threshold, "years": history.counts.size, "seed": simulation.seed}
    workspace.forget(Process)
    set_process(workspace, sizes | {"cells": len(history.parts)})
    set_process(workspace, simulation.parameters | process_controls(simulation.parameters))
