"""How far the data leave capital open, and how far a limit on the tail would move it."""

import numpy as np

from hagcore.analysis.analysis import Analysis
from hagcore.charts.capital import ANNUAL_LOSS, exposure_note
from hagcore.charts.theme import (
    ALERT,
    MODEL_COLOURS,
    NEUTRAL,
    PRIMARY,
    Chart,
    axis,
    band,
    loss_axis,
    money_axis,
    new_figure,
    span,
    translucent,
)
from hagcore.formatting import UNNAMED_UNIT, capitalised, level_label, money, money_with_error
from hagcore.risk.headline import MEASURES, WORDING
from hagcore.scenarios.sensitivity import BoundCurve

_MARKERS = {"Predictive": {"symbol": "diamond", "size": 12}, "Median by draw": {"symbol": "circle-open", "size": 10}}


def doubt_chart(analysis: Analysis, level: float, caption: str) -> Chart:
    """Each model's VaR by draw, beside its predictive VaR and the worst year observed."""
    risks = analysis.fitted_risks()
    index = analysis.settings.levels.index(level)
    totals = analysis.history.full_totals
    found = {
        model: [each.var.at(index) for each in (risk.by_draw.low, risk.by_draw.high, risk.pooled, risk.by_draw.median)]
        for model, risk in risks.items()
        if risk.by_draw
    }
    worst = int(totals.argmax())
    year = analysis.history.years[worst]
    name = f"Worst year, {year}" if analysis.history.exposure[worst] == 1 else f"Worst, {year}, scaled"
    marks = {name: (float(totals[worst]), ALERT, "dash")}
    if truth := analysis.truth:
        marks["True VaR"] = (float(truth.pooled.var.value[index]), NEUTRAL, "dot")
    values = [*(value for row in found.values() for value, _ in row), *(mark[0] for mark in marks.values())]
    rows = {"tickvals": list(range(len(found))), "ticktext": list(map(analysis.name, found)), "showgrid": False}
    figure = new_figure(
        money_axis(f"VaR at {level_label(level)} ({UNNAMED_UNIT}, log scale)", values) | span(values, log=True),
        axis("", range=(-0.6, len(found) - 0.4), zeroline=False, **rows),
        110 + 30 * len(found),
        margin={"l": 112, "r": 12, "t": 44, "b": 44, "pad": 4},
    )
    for row, (model, (low, high, *points)) in enumerate(found.items()):
        colour = MODEL_COLOURS[model]
        shared = {"hoverinfo": "text+name", "showlegend": model == analysis.lead}
        bar = {"color": translucent(colour, 0.35), "width": 12}
        texts = [money(*low), money(*high)]
        figure.add_scatter(
            x=[low[0], high[0]], y=[row] * 2, name="94% of draws", mode="lines", line=bar, text=texts, **shared
        )
        for (name, marker), point in zip(_MARKERS.items(), points, strict=True):
            style = marker | {"color": colour, "line": {"width": 2 * (name != "Predictive")}}
            figure.add_scatter(
                x=point[:1], y=[row], name=name, mode="markers", marker=style, text=[money(*point)], **shared
            )
    for name, (value, colour, dash) in marks.items():
        figure.add_scatter(
            x=[value] * 2,
            y=[-0.55, len(found) - 0.45],
            name=name,
            mode="lines",
            line={"color": colour, "dash": dash, "width": 1.5},
            text=[money(value)] * 2,
            hoverinfo="text+name",
        )
    return Chart("How sure is it?", figure, caption + exposure_note(analysis.history))


def bound_chart(curve: BoundCurve, chosen: float | None) -> Chart:
    wording = WORDING[curve.family]
    figures = {m: [each.measure(m).at(0) for each in curve.capital] for m in MEASURES}
    heights = np.array([[value for value, _ in row] for row in figures.values()])
    figure = new_figure(
        loss_axis("Largest possible loss", curve.bounds) | span(curve.bounds, log=True),
        money_axis(ANNUAL_LOSS, heights) | span(heights, log=True),
    )
    for (measure, row), values, colour, dash in zip(
        figures.items(), heights, (PRIMARY, ALERT), ("solid", "dash"), strict=True
    ):
        reach = 2 * np.array([error for _, error in row])
        figure.add_trace(band(curve.bounds, np.maximum(values - reach, values / 3), values + reach, colour))
        figure.add_scatter(
            x=curve.bounds,
            y=values,
            name=f"{capitalised(wording.of(measure))} at {level_label(curve.level)}",
            line={"color": colour, "dash": dash},
            marker={"size": [14 if bound == chosen else 6 for bound in curve.bounds]},
            text=[
                f"{money_with_error(*each)} if no loss passes {money(bound)}"
                for each, bound in zip(row, curve.bounds, strict=True)
            ],
            hoverinfo="text+name",
        )
    first, last = (money(*figures["var"][end]) for end in (0, -1))
    caption = (
        f"VaR runs from {first}, if no loss can pass the largest seen, to {last}. Where a line climbs, the bound that "
        "you choose sets the capital, and the data do not. Shading is two standard errors of the computation."
    )
    return Chart(f"Capital against the largest possible loss, {wording.family}", figure, caption)
