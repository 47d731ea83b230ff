"""The recovered stress, and the yearly rate that it explains."""

import numpy as np

from hagcore.charts.theme import (
    ALERT,
    MODEL_COLOURS,
    NEUTRAL,
    PRIMARY,
    Chart,
    axis,
    band,
    new_figure,
    span,
    translucent,
)
from hagcore.formatting import percent
from hagcore.inference.result import Fit
from hagcore.model.history import LossHistory
from hagcore.model.parameters import has_mechanisms, model_name
from hagcore.model.process import Simulation


def stress_chart(fit: Fit, history: LossHistory, truth: Simulation | None) -> Chart:
    model = fit.posterior.model
    years = history.years
    assert fit.posterior.stress is not None
    draws = fit.posterior.stress.reshape(-1, years.size)
    mean = draws.mean(axis=0)
    (low, high) = np.quantile(draws, [0.05, 0.95], axis=0)
    figure = new_figure(
        axis("Year", tickformat="d") | span(years),
        axis(f"{'Bank-wide shock' if history.cells else 'Stress Zₜ'} (0 is neutral)")
        | span([low, high, truth.stress if truth else mean]),
    )
    figure.add_trace(band(years, low, high, MODEL_COLOURS[model], "90% band"))
    figure.add_scatter(x=years, y=mean, name="Posterior mean", line={"color": MODEL_COLOURS[model]})
    caption = f"Stress was highest in {years[mean.argmax()]} and stands at {mean[-1]:+.1f} in {years[-1]}"
    if truth:
        figure.add_scatter(x=years, y=truth.stress, name="Truth", mode="lines", line={"color": NEUTRAL, "dash": "dash"})
        inside = int(np.sum((low <= truth.stress) & (truth.stress <= high)))
        caption += f"; the band holds the truth in {inside} of {years.size} years."
    else:
        clear = int(np.sum((low > 0) | (high < 0)))
        caption += f"; the band is clear of neutral in {clear} of {years.size} years."
    return Chart(f"Recovered stress: {model_name(model, fit.converged)}", figure, caption)


def rate_chart(fit: Fit, history: LossHistory) -> Chart:
    posterior = fit.posterior
    years = history.years
    from_stress, excited = posterior.mean_rates(history)
    figure = new_figure(axis("Year", tickformat="d"), axis("Losses a year"), barmode="stack")
    figure.add_bar(x=years, y=from_stress, name="Base rate and stress", marker={"color": translucent(PRIMARY, 0.7)})
    caption = "Bars are the fitted rate, which in this model comes from stress alone; dots are the losses counted."
    if has_mechanisms(posterior.model):
        figure.add_bar(x=years, y=excited, name="Self-excitation", marker={"color": translucent(ALERT, 0.7)})
        share = percent(excited.sum() / (excited.sum() + from_stress.sum()))
        caption = f"Bars are the fitted rate, of which earlier losses trigger {share}; dots are the losses counted."
    figure.add_scatter(
        x=years,
        y=np.where(history.recorded, history.counts, np.nan),
        name="Counted",
        mode="markers",
        marker={"color": NEUTRAL, "size": 9},
    )
    return Chart(f"What drove the yearly rate: {model_name(posterior.model, fit.converged)}", figure, caption)
