"""Traces, marginals and convergence."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from hagcore.arrays import Floats
from hagcore.charts.theme import (
    ALERT,
    MODEL_COLOURS,
    MODEL_DASHES,
    NEUTRAL,
    SERIES_COLOURS,
    Chart,
    axis,
    new_figure,
    styled,
)
from hagcore.formatting import percent
from hagcore.inference.result import MAX_R_HAT, Fit
from hagcore.model.parameters import MODEL_LABELS, QUANTITIES, ModelName, model_name, with_derived

_TRACE_POINTS = 250
_DENSITY_BINS = 80


def _panels(titles: Sequence[str], columns: int, row_height: int) -> dict[str, Any]:
    """A layout of titled panels; several times quicker to build than Plotly's make_subplots."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    title_room, tick_room = 26 / row_height, 38 / row_height
    layout: dict[str, Any] = {"template": "none", "annotations": []}
    for index, title in enumerate(titles):
        row, column = divmod(index, columns)
        left, top = column / columns, 1 - (row + title_room) / rows
        bottom = 1 - (row + 1 - tick_room) / rows
        layout[f"xaxis{index + 1}"] = {
            "domain": (left + 0.06, left + 1 / columns - 0.02),
            "anchor": f"y{index + 1}",
        }
        layout[f"yaxis{index + 1}"] = {"domain": (bottom, top), "anchor": f"x{index + 1}", "nticks": 4}
        layout["annotations"].append(
            {"text": title, "x": left + 0.06, "y": top, "xref": "paper", "yref": "paper"}
            | {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
        )
    return layout


def _in_panel(index: int) -> dict[str, str]:
    return {"xaxis": f"x{index + 1}", "yaxis": f"y{index + 1}"}


def _trace_figure(traces: Mapping[str, Floats], columns: int, height: int, numbered: bool) -> go.Figure:
    rows = math.ceil(len(traces) / columns)
    layout = _panels([QUANTITIES[name].label for name in traces], columns, height // rows)
    lines = []
    for index, chains in enumerate(traces.values()):
        step = math.ceil(chains.shape[1] / _TRACE_POINTS) or 1
        layout[f"xaxis{index + 1}"] |= {"showticklabels": numbered}
        lines += [
            {
                "y": draws[::step].astype(np.float32),
                "dx": step,
                "mode": "lines",
                "opacity": 0.75,
                "hoverinfo": "skip",
            }
            | {"name": f"Chain {chain + 1}", "legendgroup": str(chain), "showlegend": index == 0}
            | {"line": {"color": SERIES_COLOURS[chain % len(SERIES_COLOURS)], "width": 1}}
            | _in_panel(index)
            for chain, draws in enumerate(chains)
        ]
    return styled(go.Figure(lines, layout), height)


def trace_chart(fit: Fit, names: Sequence[str] | None = None) -> Chart:
    """Traces of all free parameters, or a compact chart of some."""
    traces = {name: draws for name, draws in fit.posterior.parameters.items() if name in fit.summary}
    if names:
        figure = _trace_figure({name: traces[name] for name in names if name in traces}, 2, 360, True)
    else:
        figure = _trace_figure(traces, 3, 60 + 150 * math.ceil(len(traces) / 3), True)
    verdict = "These do" if fit.converged else "These have not converged"
    worst = max(summary.r_hat for summary in fit.summary.values())
    caption = f"Draw by draw, healthy chains overlap as one flat band. {verdict}: the largest R-hat is {worst:.3f}."
    return Chart(f"Posterior traces: {model_name(fit.posterior.model, fit.converged)}", figure, caption)


def growing_trace_chart(model: ModelName, traces: Mapping[str, Floats]) -> Chart:
    return Chart(
        f"Posterior traces: {MODEL_LABELS[model]}, still running",
        _trace_figure(traces, 2, 360, False),
        "The chains so far. They may wander while warming up, and should then overlap as one flat band.",
    )


def _density(draws: Floats) -> tuple[Floats, Floats]:
    """A histogram smoothed with reflection at its ends, so that mass piled on a bound stays there."""
    from scipy.ndimage import gaussian_filter1d

    low, high = np.quantile(draws, [0.0005, 0.9995])
    heights, edges = np.histogram(draws, _DENSITY_BINS, (low, high), density=True)
    return (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(heights, 2.5, mode="reflect")


def _density_line(fit: Fit, name: str) -> dict[str, Any]:
    model = fit.posterior.model
    values, heights = _density(with_derived(fit.posterior.parameters)[name].reshape(-1))
    line = {"color": MODEL_COLOURS[model], "dash": MODEL_DASHES[model]}
    label = model_name(model, fit.converged)
    return {"x": values, "y": heights, "mode": "lines", "line": line, "name": label, "legendgroup": model}


def _true_line(value: float, index: int) -> dict[str, Any]:
    number = index + 1 if index else ""
    position = {"x0": value, "x1": value, "y0": 0, "y1": 1, "xref": f"x{number}", "yref": f"y{number} domain"}
    style = {"type": "line", "line": {"color": NEUTRAL, "dash": "dash", "width": 2}}
    return position | style | {"name": "True value", "showlegend": index == 0}


def marginals_chart(fits: Sequence[Fit], truth: Mapping[str, float]) -> Chart:
    names = [name for name in QUANTITIES if any(name in fit.summary for fit in fits)]
    height = 60 + 160 * math.ceil(len(names) / 4)
    layout = _panels([QUANTITIES[name].label for name in names], 4, 160)
    layout["shapes"] = [_true_line(truth[name], index) for index, name in enumerate(names) if name in truth]
    lines = []
    for index, name in enumerate(names):
        layout[f"yaxis{index + 1}"] |= {"visible": False, "rangemode": "tozero"}
        lines += [
            _density_line(fit, name) | _in_panel(index) | {"showlegend": name == "xi"}
            for fit in fits
            if name in fit.summary
        ]
    caption = "The narrower a curve, the more the fit knows; a model has no curve for a parameter that it lacks."
    full = next((fit for fit in fits if fit.posterior.model == "hag"), None)
    if truth and full:
        covered = [summary.hdi_low <= truth[name] <= summary.hdi_high for name, summary in full.summary.items()]
        caption += f" {sum(covered)} of {len(covered)} true values lie in the Hawkes-AR-Gumbel 94% intervals."
    return Chart("Marginal posteriors", styled(go.Figure(lines, layout), height), caption)


def xi_chart(fits: Sequence[Fit], truth: Mapping[str, float]) -> Chart:
    figure = new_figure(axis(QUANTITIES["xi"].label), axis("Posterior density", rangemode="tozero"))
    figure.add_traces([_density_line(fit, "xi") for fit in fits])
    if "xi" in truth:
        figure.add_shape(_true_line(truth["xi"], 0))
    share = max(fit.posterior.share_xi_at_least_1 for fit in fits)
    if share:
        figure.add_vline(1, line={"color": ALERT}, annotation_text="infinite mean →", annotation_position="top right")
    beyond = f"up to {percent(share)} of a model's draws are" if share else "no draw is"
    caption = f"Further right is a heavier tail and far more capital; {beyond} at 1 or more, where CVaR is infinite."
    return Chart("How heavy is the tail?", figure, caption)


def r_hat_chart(fits: Sequence[Fit]) -> Chart:
    names = [name for name in QUANTITIES if any(name in fit.summary for fit in fits)]
    worst = max(summary.r_hat for fit in fits for summary in fit.summary.values())
    figure = new_figure(
        axis("R-hat (1 is full agreement between chains)"),
        axis("", categoryorder="array", categoryarray=[QUANTITIES[name].label for name in reversed(names)]),
        120 + 24 * len(names),
    )
    for fit, symbol in zip(fits, ("circle", "square", "diamond"), strict=False):
        model = fit.posterior.model
        figure.add_scatter(
            x=[summary.r_hat for summary in fit.summary.values()],
            y=[QUANTITIES[name].label for name in fit.summary],
            mode="markers",
            marker={"color": MODEL_COLOURS[model], "size": 10, "symbol": symbol, "opacity": 0.85},
            name=model_name(model, fit.converged),
        )
    figure.add_vline(MAX_R_HAT, line={"color": ALERT, "dash": "dash"})
    caption = f"Every point should lie left of the line at {MAX_R_HAT}; the largest is {worst:.4f}."
    return Chart("Do the chains agree?", figure, caption)
