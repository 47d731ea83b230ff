"""Everything that a program may rely on, as plain data, found through public names only.

`python -m tests.contract > tests/fixtures/contract-COMMIT.json`, run on a release, freezes it. Set the variable that
`test_contract.py` sets. A frozen file is never made again.
"""

import contextlib
import inspect
import json
import tempfile
from functools import reduce
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

import hagcore
from hagcore.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
PLANNED = FIXTURES / "analysis-v3.hagcore"
WITH_A_GAP = FIXTURES / "analysis-v3-gap.hagcore"
# The releases had the paper's priors for every file.
SMALL_FIT = "losses.csv --priors paper --threshold 500000 --draws 500 --view paper --rate-cap 30 --quick"
SMALL_BANK = (
    "bank.csv --priors paper --cell-column cell --threshold 700000 --draws 200 --tune 150 --chains 2 --no-extend "
    "--quick"
)
EXPERTS = [
    {"name": "Flood", "once_in_years": 25, "typical_loss": 3e7, "severe_loss": 9e7, "use": "add"},
    {"name": "Fraud", "once_in_years": 5, "typical_loss": 2e7, "severe_loss": 6e7, "use": "compare"},
]
COMMANDS = {
    "simulate": "simulate --seed 2 --years 9 --set xi=0.4 --out losses.csv",
    "inspect": "inspect losses.csv --threshold 500000",
    "fit": f"fit {SMALL_FIT}",
    "saved fit": f"fit {FIXTURES / 'analysis-v1.hagcore'}",
    "saved check": f"check {FIXTURES / 'analysis-v1.hagcore'}",
    "report": f"report {FIXTURES / 'analysis-v1.hagcore'} --out a.html --save a.hagcore --tables a.xlsx --netcdf a.nc",
    "risk": f"risk {FIXTURES / 'scenario-v1.json'} --cross-check",
    "study": "study --replications 1 --years 5",
    "cache": "cache",
    "simulate bank": "simulate --cells 3 --years 6 --set xi=0.3 --out bank.csv",
    "inspect bank": "inspect bank.csv --cell-column cell --threshold 700000",
    "fit bank": f"fit {SMALL_BANK}",
    "saved bank fit": f"fit {FIXTURES / 'analysis-v2.hagcore'}",
    "saved bank check": f"check {FIXTURES / 'analysis-v2.hagcore'}",
    "bank risk": f"risk {FIXTURES / 'scenario-v2.json'}",
    "saved planned fit": f"fit {PLANNED}",
    "saved planned check": f"check {PLANNED}",
    "saved fit with a gap": f"fit {WITH_A_GAP}",
    "planned risk": f"risk {FIXTURES / 'scenario-v3.json'}",
    "simulated fit": "fit --simulation seed=1,years=6 --model independent --draws 300 --quick --horizon 2",
    "compare": f"compare {WITH_A_GAP} {WITH_A_GAP}",
    "backtest": "backtest losses.csv --method textbook --method recent_totals --threshold-rule steady",
    "example": "example",
}
# Outputs that no sampler or cache can change.
FIXED_FIGURES = {
    "simulate": ("counts", "z"),
    "inspect": ("rows", "total", "counts", "gpd"),
    "saved fit": ("counts", "models", "headline_family", "cvar_ratios"),
    "saved check": ("comparison", "checks"),
    "risk": ("mean", "var", "cvar"),
    "saved bank fit": ("counts", "exposure", "headline", "experts", "bank"),
    "bank risk": ("mean", "var", "cvar", "cells"),
    "saved planned fit": ("counts", "exposure", "headline", "experts", "projection"),
    "saved planned check": ("basel", "challengers", "capital_by_year", "rests_on", "largest_losses"),
    "saved fit with a gap": ("threshold", "counts", "exposure", "headline", "models"),
    "planned risk": ("mean", "var", "cvar", "expected_recovery", "projection"),
    "backtest": ("methods",),
}
_ESTIMATES = [f"{name}.{part}" for name in ("mean", "var", "cvar", "unexpected_loss") for part in ("value", "error")]
_HISTORY = ["threshold", "years", "counts", "amounts"]
_RISK = [
    "levels",
    "cap_share",
    "share_xi_at_least_1",
    "infinite",
    "unstable",
    *(f"pooled.{each}" for each in _ESTIMATES),
]
ATTRIBUTES = {
    "simulate": [
        *(f"history.{each}" for each in _HISTORY),
        *["parameters", "stress", "frequency_shock", "severity_shock", "stress_rate", "excited_rate", "scale"],
    ],
    "read_losses": [
        "rows",
        "total",
        "first_year",
        "last_year",
        "years",
        "amounts",
        "date_column",
        "amount_column",
        "skipped",
        "warnings",
    ],
    "history": _HISTORY,
    "fit": ["converged", "problems", "actions", "divergences", "summary", "posterior.parameters", "posterior.stress"],
    "summary": ["mean", "sd", "hdi_low", "hdi_high", "r_hat", "ess_bulk", "ess_tail", "mcse_mean"],
    "fitted_risk": [*_RISK, *(f"by_draw.{part}.{each}" for part in ("median", "low", "high") for each in _ESTIMATES)],
    "scenario_risk": _RISK,
    "expert_risk": [*_RISK, *(f"pooled.{name}.value" for name in ("limited_cvar", "limit", "median"))],
    "bank history": [*_HISTORY, "exposure", "cells"],
    "bank fit": ["converged", "summary", "cell_summaries", "posterior.cells", "posterior.stress"],
    "bank cell": ["parameters", "stress"],
    "bank share": [f"{name}.{part}" for name in ("var", "cvar", "limited_cvar") for part in ("value", "error")],
    "open_analysis": [
        *["history", "fits", "risk", "warnings", "headline", "review", "tables", "report", "save", "to_arviz"],
        *["with_largest_loss", "with_basel", "updated", "compare", "with_plans", "projection"],
    ],
    "planned cell": [*_HISTORY, "exposure", "closed"],
    "planned risk": [f"{name}.{part}" for name in ("var", "cvar", "limited_cvar") for part in ("value", "error")],
    "comparison": ["before", "after", "warnings", "steps", "losses"],
    "backtest": ["methods", "forecasts"],
}


def _flags():
    return {
        name: {
            flag: {
                "takes": "switch" if getattr(each, "is_flag", False) else each.type.name,
                "multiple": each.multiple,
                "required": each.required,
                "default": each.default if isinstance(each.default, str | int | float) else None,
                "choices": dict.fromkeys(each.type.choices, True) if isinstance(each.type, click.Choice) else {},
            }
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
        }
        for name, command in main.commands.items()
    }


def _shape(value):
    """A JSON value's keys and types. A number may be "inf" or null, and a list goes by its first item."""
    if isinstance(value, dict):
        return {key: _shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return {"list": True, **({"items": _shape(value[0])} if value else {})}
    if value is None:
        return {}
    return "number" if value == "inf" or type(value) in (int, float) else type(value).__name__


def _outputs():
    found = {}
    for name, line in COMMANDS.items():
        result = CliRunner().invoke(main, [*line.split(), "--json"], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        found[name] = json.loads(result.stdout)
    return found


def _signatures():
    functions = {name: getattr(hagcore, name) for name in hagcore.__all__ if name != "InputError"}
    return {
        name: {
            each.name: [
                each.kind.name,
                position if each.kind == each.POSITIONAL_OR_KEYWORD else None,
                repr(each.default),
            ]
            for position, each in enumerate(inspect.signature(function).parameters.values())
        }
        for name, function in functions.items()
    }


def _attributes():
    losses = hagcore.read_losses("losses.csv", where={}, amount_column="loss", inflation=0.0, decimal="point")
    history = losses.history(threshold=500_000)
    fit = hagcore.fit(
        history, "hag", off=["excitation"], priors={"alpha": (0.5,)}, chains=2, tune=200, draws=200, extend=False
    )
    saved = hagcore.open_analysis(FIXTURES / "analysis-v2.hagcore")
    bank = hagcore.read_losses("bank.csv", cell_column="cell", merge_cell={}).history(700_000, {})
    bank_fit = hagcore.fit(bank, chains=2, tune=150, draws=150, extend=False)
    planned = hagcore.open_analysis(PLANNED)
    backtest = hagcore.backtest(["losses.csv"], methods=["textbook"], threshold_rule="steady")
    results = {
        "planned cell": planned.history.cells["Cyber"],
        "planned risk": planned.risk.scenarios["Flood"],
        "comparison": planned.compare(planned),
        "backtest": backtest,
        "expert_risk": hagcore.expert_risk(EXPERTS, levels=[0.99, 0.999], seed=1),
        "bank history": saved.history,
        "bank fit": bank_fit,
        "bank cell": bank_fit.posterior.cells["Execution"],
        "bank share": hagcore.fitted_risk(bank_fit, bank, whole=True, experts=EXPERTS).cells["Execution"],
        "open_analysis": saved,
        "simulate": hagcore.simulate({"xi": 0.5}, threshold=1e5, years=4, seed=1),
        "read_losses": losses,
        "history": history,
        "fit": fit,
        "summary": fit.summary["xi"],
        "fitted_risk": hagcore.fitted_risk(fit, history, view="paper", levels=[0.99, 0.999], rate_cap=None, seed=1),
        "scenario_risk": hagcore.scenario_risk(FIXTURES / "scenario-v1.json", seed=1),
    }

    def kind(value):
        return list(value.shape) if isinstance(value, np.ndarray) else type(value).__name__.replace("float64", "float")

    found = {
        name: {path: kind(reduce(getattr, path.split("."), results[name])) for path in paths}
        for name, paths in ATTRIBUTES.items()
    }
    found["fit"]["parameters"] = {name: kind(draws) for name, draws in fit.posterior.parameters.items()}
    found["bank fit"]["parameters"] = {name: kind(draws) for name, draws in bank_fit.posterior.parameters.items()}
    found["open_analysis"]["headline columns"] = dict.fromkeys(saved.headline().columns, True)
    found["open_analysis"]["table titles"] = dict.fromkeys(saved.tables(), True)
    found["planned"] = {
        "table titles": dict.fromkeys(planned.tables(), True),
        "projection columns": dict.fromkeys(planned.projection().columns, True),
        "step columns": dict.fromkeys(results["comparison"].steps.columns, True),
    }
    for name in ("methods", "forecasts"):
        found["backtest"][f"{name} columns"] = dict.fromkeys(getattr(backtest, name).columns, True)
    found["to_arviz"] = {name: list(each.dims) for name, each in hagcore.to_arviz(bank_fit, bank).posterior.items()}
    found["pymc_model"] = dict.fromkeys(hagcore.pymc_model(bank).named_vars, True)
    return found | {"InputError": issubclass(hagcore.InputError, ValueError)}


def describe():
    pages = Path(hagcore.__file__).parents[1] / "pages"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        outputs = _outputs()
        return {
            "flags": _flags(),
            "json": {name: _shape(output) for name, output in outputs.items()},
            "figures": {name: {key: outputs[name][key] for key in keys} for name, keys in FIXED_FIGURES.items()},
            "functions": _signatures(),
            "attributes": _attributes(),
            "pages": dict.fromkeys(sorted(page.stem for page in pages.glob("*.py")), True),
        }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
