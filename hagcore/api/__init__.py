"""The public functions. They run in the calling process and use no cache."""

from hagcore.api.analysing import analyse, analyse_spec, open_analysis
from hagcore.api.reading import read_losses
from hagcore.api.series import backtest
from hagcore.api.steps import expert_risk, fit, fitted_risk, from_arviz, pymc_model, scenario_risk, to_arviz
from hagcore.errors import InputError
from hagcore.model.process import simulate
