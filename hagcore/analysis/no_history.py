"""An analysis of added scenarios alone, for a firm with no loss history yet. It has one risk and no fit."""

import numpy as np

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.source import Source
from hagcore.errors import InputError
from hagcore.model.history import LossHistory
from hagcore.risk.inputs import RiskSettings
from hagcore.risk.result import Risk
from hagcore.scenarios.expert_findings import typing_warnings
from hagcore.spec.spec import Spec


def check_some_added(settings: RiskSettings) -> None:
    if not settings.added:
        raise InputError(
            "With no loss history, capital comes from added scenarios alone. Set the use of at least one to add."
        )


def without_history(risk: Risk, spec: Spec) -> Analysis:
    history = LossHistory(0.0, 0, np.zeros(0, dtype=np.int64), np.zeros(0))
    return Analysis(Source(history), {}, risk.settings, spec, risks=(risk,))


def has_history(analysis: Analysis) -> bool:
    return bool(analysis.requests)


def scenario_warnings(settings: RiskSettings) -> list[str]:
    return [*typing_warnings(settings.experts, None), *settings.cautions()]
