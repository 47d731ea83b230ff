"""Setting the controls as a saved analysis had them."""

from dataclasses import asdict, replace

from hagcore.analysis.analysis import Analysis
from hagcore.inference.request import PAPER_SETTINGS, sampler_settings
from hagcore.losses.coverage import Coverage
from hagcore.model.parameters import (
    MODELS,
)
from hagcore.risk.inputs import PAPER_RATE_CAP
from hagcore.ui.state.experts import restore_experts
from hagcore.ui.state.inputs import prior_keys
from hagcore.ui.state.keys import (
    SAMPLERS,
    Basel,
    Cells,
    Choice,
    Figures,
    File,
    Fitting,
    LimitForm,
    Plans,
    Sampler,
)
from hagcore.ui.state.plans import restore_changes, restore_plans
from hagcore.ui.state.workspace import Workspace


def _restore_years(workspace: Workspace, coverage: Coverage) -> None:
    workspace.update(Cells.first_year, {each.cell: each.first for each in coverage.years})
    workspace.update(Cells.last_year, {each.cell: each.last for each in coverage.years})
    workspace.update(Cells.smaller_from, {name: year for name, year in coverage.smaller_from if name})
    workspace[File.recorded] = [year for year, recorded in coverage.recorded if recorded]
    workspace[File.not_recorded] = [year for year, recorded in coverage.recorded if not recorded]
    workspace[File.smaller_from] = dict(coverage.smaller_from).get("")


def restore(workspace: Workspace, analysis: Analysis) -> None:
    """Set every control as it was when the analysis was saved."""
    request = analysis.richest_request
    settings = analysis.settings
    basel = analysis.basel_inputs
    history = analysis.history
    papers = all(each.settings == PAPER_SETTINGS[model] for model, each in analysis.requests.items())
    sampler = SAMPLERS[0] if request.settings == sampler_settings(history) else SAMPLERS[1] if papers else SAMPLERS[2]
    workspace.forget(Fitting, Sampler, Figures, Basel, Choice, LimitForm)
    workspace.update(File, {"threshold": analysis.history.threshold, "view": settings.view, "levels": settings.levels})
    workspace.update(
        Fitting,
        {"models": list(MODELS if history.cells else analysis.requests), "seed": request.seed, "sampler": sampler},
    )
    workspace.update(Fitting.mechanism, asdict(request.mechanisms))
    workspace.update(
        Cells.threshold,
        {name: cell.threshold for name, cell in history.cells.items() if cell.threshold != history.threshold},
    )
    if analysis.source.losses:
        _restore_years(workspace, analysis.source.losses.coverage)
    restore_experts(workspace, analysis)
    if analysis.planning:
        restore_plans(workspace, analysis.planning)
        restore_changes(workspace, analysis.planning.what_if)
        workspace[Plans.of_the_fit] = analysis.planning
    workspace.update(Sampler, asdict(request.settings))
    workspace.update(Choice, asdict(replace(analysis.choices, lead_model=analysis.lead)))
    workspace[Figures.method] = settings.method
    workspace[Figures.quick] = settings.quick
    workspace[Figures.largest_loss] = settings.largest_loss
    if settings.view == "paper":
        workspace[Figures.capped] = settings.rate_cap is not None
        workspace[Figures.rate_cap] = settings.rate_cap or PAPER_RATE_CAP
    if basel:
        workspace[Basel.billions] = basel.business_indicator / 1e9
        workspace[Basel.euros_per_unit] = basel.euros_per_unit
        workspace[Basel.ilm_is_one] = basel.ilm_is_one
    workspace[File.prior_set] = request.prior_set
    for name, arguments in request.prior_edits.items():
        usual = request.usual_priors[name]
        for key, value in zip(prior_keys(name, usual), arguments, strict=False):
            if value != key.default:  # the others follow the set, also for a new file
                workspace[key] = value
