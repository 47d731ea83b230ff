"""The posterior and the latent stress of the fitted models."""

from dataclasses import replace

from hagcore.charts import posterior, stress
from hagcore.charts.scenarios import fan_chart
from hagcore.jobs.analysis import Analysis
from hagcore.jobs.tasks import Task
from hagcore.model.parameters import MODEL_LABELS, ModelName
from hagcore.report.fit_tables import summary_table, true_values
from hagcore.report.risk_tables import fan_table
from hagcore.risk.forecast import forecast_fan
from hagcore.risk.inputs import RiskSettings
from hagcore.ui.controls import tabs
from hagcore.ui.elements import caption, show_chart, show_charts, show_table, show_warnings
from hagcore.ui.monitor import in_background
from hagcore.ui.workspace import Workspace


def choose_model(workspace: Workspace, analysis: Analysis) -> ModelName:
    """The richest model until the user picks another."""
    show_warnings(analysis.convergence_warnings())
    models = list(analysis.fits)
    return tabs(workspace, "model", "Model", models, default=models[-1], format_func=MODEL_LABELS.get)


def show_posterior(workspace: Workspace, analysis: Analysis, model: ModelName) -> None:
    fits = list(analysis.fits.values())
    charts = {
        "Marginals": lambda: posterior.marginals_chart(fits, true_values(analysis)),
        "Traces": lambda: posterior.trace_chart(analysis.fits[model]),
        "R-hat": lambda: posterior.r_hat_chart(fits),
    }
    show_table(summary_table(analysis, model))
    show_chart(charts[tabs(workspace, "posterior.chart", "Chart", list(charts))]())


def show_stress(analysis: Analysis, model: ModelName) -> None:
    fit, history = analysis.fits[model], analysis.history
    if fit.posterior.stress is None:
        caption("The independent model has no stress: it takes every year to be alike.")
    else:
        show_charts([stress.stress_chart(fit, history, analysis.source.simulation), stress.rate_chart(fit, history)])


def show_forecast(workspace: Workspace, analysis: Analysis, model: ModelName) -> None:
    settings = RiskSettings("next-year", seed=analysis.settings.seed, largest_loss=analysis.settings.largest_loss)
    if fan := in_background(workspace, "Forecast", Task(forecast_fan, analysis.basis(model), settings)):
        chart = fan_chart(fan, analysis.history, model)
        show_warnings(settings.cautions())
        show_chart(replace(chart, title=f"{chart.title}: {analysis.name(model)}"))
        show_table(fan_table(fan, analysis.history.last_year))
