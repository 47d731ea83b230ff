"""Capital through time, and from an earlier analysis to a later one."""

import numpy as np

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.attribution import Attribution
from hagcore.analysis.through_time import capital_by_year
from hagcore.charts.capital import ANNUAL_LOSS
from hagcore.charts.theme import (
    ALERT,
    MODEL_COLOURS,
    NEUTRAL,
    NO_LEGEND,
    PRIMARY,
    SERIES_COLOURS,
    Chart,
    axis,
    loss_axis,
    money_axis,
    new_figure,
    span,
)
from hagcore.formatting import capitalised, counted, listed, money, signed_money

_FALL = SERIES_COLOURS[3]


def through_time_chart(analysis: Analysis) -> Chart | None:
    if not (points := capital_by_year(analysis)):
        return None
    years = [each.year + 1 for each in points]
    capital = [each.var for each in points]
    came = [each.observed or np.nan for each in points]
    figure = new_figure(
        axis("The year priced", tickformat="d", dtick=1 + len(years) // 10) | span(years, room=0.08),
        money_axis(ANNUAL_LOSS, [*capital, *came]) | span([*capital, *came], log=True, room=0.08),
    )
    figure.add_scatter(
        x=years,
        y=capital,
        name="VaR at 99.9%, from the years before",
        mode="lines+markers",
        line={"color": MODEL_COLOURS[analysis.lead]},
        marker={"symbol": ["diamond" if each.converged else "x" for each in points], "size": 9},
        text=[f"{money(each.var, each.var_se)} at the end of {each.year}" for each in points],
        hoverinfo="text",
    )
    figure.add_scatter(
        x=years,
        y=came,
        name="The losses that came",
        mode="markers",
        marker={"color": NEUTRAL, "size": 8},
        text=list(map(money, came)),
        hoverinfo="text+x",
    )
    past = [each for each in points if each.observed is not None]
    passed = [str(each.year + 1) for each in past if (each.observed or 0) > each.var]
    caption = (
        f"VaR ran from {money(min(capital), min(capital) / 30)} to {money(max(capital), max(capital) / 30)}, and was "
        f"passed in {listed(passed) if passed else 'none of ' + counted(len(past), 'year')}. It is from the data "
        "alone, at today's threshold, with no largest possible loss."
    )
    caption += " A cross is a fit that has not converged." * (not all(each.converged for each in points))
    return Chart("Capital through time", figure, caption)


def attribution_chart(attribution: Attribution, caption: str) -> Chart:
    """Of the steps that changed anything."""
    steps = [each for each in attribution.steps if each.change]
    changes = np.array([each.change for each in steps])
    starts = attribution.before[0] + np.cumsum(changes) - changes
    reach = [0, *starts, attribution.after[0], 1.08 * max([*starts, attribution.after[0]])]
    names = ["Before", *(capitalised(each.cause).replace(" losses", "<br>losses") for each in steps), "After"]
    figure = new_figure(
        axis("", type="category", range=(-0.6, len(names) - 0.4), tickangle=0),
        loss_axis("VaR at 99.9%", reach, log=False) | span(reach, room=0),
        320,
        **NO_LEGEND,
    )
    figure.add_bar(
        x=names,
        y=[attribution.before[0], *np.abs(changes), attribution.after[0]],
        base=[0, *np.minimum(starts, starts + changes), 0],
        marker={"color": [PRIMARY, *(ALERT if each > 0 else _FALL for each in changes), PRIMARY]},
        text=[
            money(*attribution.before),
            *(signed_money(each.change, each.change_se) for each in steps),
            money(*attribution.after),
        ],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="x+text",
    )
    return Chart("Why VaR moved", figure, caption)
