"""The table of experts' scenarios in a workspace."""

from dataclasses import asdict

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.no_history import has_history
from hagcore.analysis.source import Source
from hagcore.risk.experts import Expert
from hagcore.scenarios.expert_table import own_unit, sound_experts
from hagcore.scenarios.expert_units import LossUnit
from hagcore.ui.state.keys import Choice, Experts
from hagcore.ui.state.workspace import Workspace


def experts_unit(workspace: Workspace, source: Source | None) -> str:
    """That of these losses, or with none that of the scenarios alone."""
    if source is None:
        return " ".join(workspace[Experts.unit].split()) or own_unit(workspace[Experts.rows])
    return " ".join(workspace[Choice.unit].split()) or source.unit if source.losses else ""


def typed_experts(workspace: Workspace, source: Source | None) -> tuple[tuple[Expert, ...], list[str]]:
    """The sound rows of the table, and what is wrong with the others."""
    unit = LossUnit.of(experts_unit(workspace, source), source.losses if source else None)
    rows = workspace[Experts.rows]
    sound, problems = sound_experts(rows, source.history if source else None, unit)
    return sound, list(map(str, problems))


def restore_experts(workspace: Workspace, analysis: Analysis) -> None:
    workspace.forget(Experts.remarks, Experts.made_for)
    workspace[Experts.rows] = [asdict(each) | {"cell": each.cell or None} for each in analysis.settings.experts]
    workspace[Experts.alone] = not has_history(analysis)
    workspace[Experts.unit] = analysis.unit
