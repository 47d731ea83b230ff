"""Bayesian operational-risk capital. The names in `__all__` are the public API; docs/python-api.md explains them."""

from typing import TYPE_CHECKING, Any

from hagcore.folders import replace_unfit_caches

if TYPE_CHECKING:
    from hagcore.api import (
        InputError,
        analyse,
        analyse_spec,
        backtest,
        expert_risk,
        fit,
        fitted_risk,
        from_arviz,
        open_analysis,
        pymc_model,
        read_losses,
        scenario_risk,
        simulate,
        to_arviz,
    )

__all__ = [
    "InputError",
    "analyse",
    "analyse_spec",
    "backtest",
    "expert_risk",
    "fit",
    "fitted_risk",
    "from_arviz",
    "open_analysis",
    "pymc_model",
    "read_losses",
    "scenario_risk",
    "simulate",
    "to_arviz",
]

replace_unfit_caches()


def __getattr__(name: str) -> Any:
    """Import on first use, so that a worker or `--help` does not pay for the whole library."""
    if name not in __all__:
        raise AttributeError(f"module 'hagcore' has no attribute '{name}'")
    from hagcore import api

    return getattr(api, name)
