"""Starting the work that the inputs describe."""

from dataclasses import replace

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.source import Source
from hagcore.jobs.run import Run
from hagcore.risk.inputs import VIEWS, RiskSettings
from hagcore.ui.state import inputs
from hagcore.ui.state.experts import typed_experts
from hagcore.ui.state.kept import data_key
from hagcore.ui.state.keys import File
from hagcore.ui.state.plans import forget_replays
from hagcore.ui.state.workspace import Workspace


def both_views(workspace: Workspace, seed: int, source: Source) -> tuple[RiskSettings, ...]:
    """The view on show, then the other, so that switching is instant."""
    shown = inputs.risk_settings(workspace, seed)
    experts = typed_experts(workspace, source)[0]
    others = (inputs.risk_settings(workspace, seed, view) for view in VIEWS if view != shown.view)
    return tuple(replace(each, experts=experts) for each in (shown, *others))


def _are_other_data(workspace: Workspace, fitted: Source) -> bool:
    """A refit of the same file is not, nor a file that the plans were rolled forward to."""
    source = inputs.source(workspace)
    if source.losses and workspace.earlier and workspace.earlier.rolled_to is workspace.upload:
        return False
    return data_key(source) != data_key(fitted) if source.losses else source.fingerprint != fitted.fingerprint


def start_run(workspace: Workspace) -> None:
    live = None if workspace.run is workspace.example_run else workspace.run
    fitted = live.snapshot() if live else None
    if fitted and inputs.is_current(workspace, fitted) and not fitted.has_earlier_priors:
        workspace.retry()
        return
    requests = inputs.requests(workspace)
    shown, *others = both_views(workspace, next(iter(requests.values())).seed, inputs.source(workspace))
    if workspace.run and _are_other_data(workspace, workspace.run.source):
        forget_replays(workspace)
    start = Analysis(inputs.source(workspace), requests, shown)
    workspace.replace_run(Run(workspace.pool, start, tuple(others), review=True))


def keep_threshold(workspace: Workspace) -> None:
    """Before a click that changes the losses. A new proposal would move the figure for a second reason."""
    if workspace.run and (data := inputs.losses(workspace)):
        workspace[File.threshold] = inputs.file_threshold(workspace, data)
