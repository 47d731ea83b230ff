"""Charts that teach the model's mechanisms. None needs a fit."""

import math

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtri

from hagcore.arrays import Floats
from hagcore.charts.theme import (
    ALERT,
    MODEL_COLOURS,
    NEUTRAL,
    NO_LEGEND,
    PRIMARY,
    Chart,
    axis,
    level_axis,
    level_position,
    money_axis,
    new_figure,
)
from hagcore.formatting import level_label, money, number, percent
from hagcore.model import copula
from hagcore.model.parameters import FULL_MODEL, PAPER_PARAMETERS, branching_ratio, check_parameters, tail_dependence
from hagcore.model.process import simulate
from hagcore.risk.plain_spread import FarTail

_PAIRS = 3000
_CORNER_LEVEL = 0.98
_GUMBEL = MODEL_COLOURS[FULL_MODEL]
_GAUSSIAN = MODEL_COLOURS["shared"]
_PATH_YEARS = 60
_ECHO_YEARS = 12


def copula_clouds(theta: float) -> list[Chart]:
    """Pairs of shocks from a Gumbel and a Gaussian copula with the same rank correlation."""
    rng = np.random.default_rng(0)
    correlation = copula.matching_correlation(theta)
    first, other = rng.standard_normal((2, _PAIRS))
    clouds = {
        "Gumbel": (copula.sample_shocks(rng, theta, _PAIRS), _GUMBEL),
        "Gaussian": ((first, correlation * first + math.sqrt(1 - correlation**2) * other), _GAUSSIAN),
    }
    corner = float(ndtri(_CORNER_LEVEL))
    charts = []
    for name, ((frequency, severity), colour) in clouds.items():
        # One path of short strokes draws many times faster than as many markers.
        strokes = "".join(f"M{x - 0.02:.2f},{y:.2f}H{x + 0.02:.2f}" for x, y in zip(frequency, severity, strict=True))
        shapes = [
            {"type": "path", "path": strokes, "line": {"color": colour, "width": 3}},
            {"type": "rect", "x0": corner, "x1": 4, "y0": corner, "y1": 4, "line": {"color": ALERT, "width": 2}},
        ]
        x_axis, y_axis = (axis(f"{kind} shock (SDs)", range=(-4, 4)) for kind in ("Frequency", "Severity"))
        figure = new_figure(x_axis, y_axis, shapes=shapes, **NO_LEGEND)
        both = int(np.sum((frequency > corner) & (severity > corner)))
        caption = f"{both} of {_PAIRS:,} years fall in the box, where both shocks are among the worst 2%."
        charts.append(Chart(f"{name}, Kendall's τ = {1 - 1 / theta:.2f}", figure, caption))
    return charts


def joint_exceedance_chart(theta: float) -> Chart:
    levels = 1 - np.geomspace(0.5, 1e-5, 60)
    gumbel = copula.gumbel_joint_exceedance(levels, theta)
    gaussian = copula.gaussian_joint_exceedance(levels, copula.matching_correlation(theta))
    figure = new_figure(level_axis(), axis("Chance the other is too", tickformat=".0%", range=(0, 1)))
    for name, chance, colour, dash in (
        ("Gumbel", gumbel, _GUMBEL, "solid"),
        ("Gaussian", gaussian, _GAUSSIAN, "dash"),
    ):
        figure.add_scatter(x=level_position(levels), y=chance, name=name, line={"color": colour, "dash": dash})
    caption = (
        f"At the 99.999% level the chance is {percent(gumbel[-1])} under Gumbel, which never falls below "
        f"λU = {tail_dependence(theta):.2f}, and {percent(gaussian[-1])} under Gaussian, which fades to nothing."
    )
    return Chart("When one shock is extreme, is the other?", figure, caption)


def persistence_charts(phi: float) -> list[Chart]:
    run = simulate({"phi": phi, "alpha": 0.0, "mu_lambda": 0.0}, years=_PATH_YEARS)
    years = np.arange(1, _PATH_YEARS + 1)
    path = new_figure(axis("Year"), axis("Stress Zₜ"))
    path.add_scatter(x=years, y=run.frequency_shock, name="The shocks alone", line={"color": NEUTRAL, "dash": "dot"})
    path.add_scatter(x=years, y=run.stress, name="With persistence", line={"color": PRIMARY, "width": 3})
    spread = (
        f"The same shocks, remembered: in the long run stress is {1 / math.sqrt(1 - phi**2):.2f} times as spread out."
    )
    lags = np.arange(_ECHO_YEARS + 1)
    echo = new_figure(axis("Years after the shock"), axis("Share that remains", tickformat=".0%"))
    echo.add_bar(x=lags, y=phi**lags, marker={"color": PRIMARY})
    fading = f"A shock halves in {math.log(2) / -math.log(phi):.1f} years." if phi else "A shock is gone the next year."
    return [Chart("Calm spells and long crises", path, spread), Chart("How one shock fades", echo, fading)]


def excitation_charts(eta: float, kappa: float) -> list[Chart]:
    check_parameters(FULL_MODEL, {**PAPER_PARAMETERS, "eta": eta, "kappa": kappa})
    ratio = float(branching_ratio(eta, kappa))
    decay = math.exp(-kappa)
    lags = np.arange(1, _ECHO_YEARS + 1)
    direct = 100 * eta * decay**lags
    # Each year's offspring join the memory, so the whole family fades at (1 + eta) * decay.
    family = direct * (1 + eta) ** (lags - 1)
    echo = new_figure(axis("Years after 100 extra losses"), axis("Further losses expected"), barmode="stack")
    echo.add_bar(x=lags, y=direct, name="Triggered directly", marker={"color": PRIMARY})
    echo.add_bar(x=lags, y=family - direct, name="Triggered by those in turn", marker={"color": ALERT})
    ratios = np.linspace(0, 0.95, 96)
    growth = new_figure(axis("Branching ratio r"), axis("Long-run rate ÷ base rate"))
    growth.add_scatter(x=ratios, y=1 / (1 - ratios), line={"color": PRIMARY}, showlegend=False)
    growth.add_trace(go.Scatter(x=[ratio], y=[1 / (1 - ratio)], marker={"color": ALERT, "size": 14}, showlegend=False))
    return [
        Chart(
            "Losses breed losses",
            echo,
            f"100 losses trigger {100 * ratio:.0f} directly, and {100 * ratio / (1 - ratio):.0f} over all generations.",
        ),
        Chart(
            "Why r must stay below 1",
            growth,
            f"At r = {ratio:.2f} the long-run rate is {number(1 / (1 - ratio))} times the base "
            "rate; at 1 it has no limit.",
        ),
    ]


def tail_weight_chart(xis: Floats, var: Floats, cvar: Floats, chosen: float) -> Chart:
    figure = new_figure(axis("Tail heaviness ξ"), money_axis("Annual loss at 99.9%", [var, cvar]))
    figure.add_scatter(x=xis, y=var, name="VaR", mode="lines", line={"color": PRIMARY, "width": 3})
    figure.add_scatter(
        x=xis,
        y=np.where(np.isfinite(cvar), cvar, np.nan),
        name="CVaR",
        mode="lines",
        line={"color": ALERT, "dash": "dash", "width": 3},
    )
    figure.add_vrect(
        1,
        float(xis[-1]),
        fillcolor=ALERT,
        opacity=0.1,
        line_width=0,
        annotation_text="CVaR is infinite",
        annotation_position="bottom right",
    )
    figure.add_vline(chosen, line={"color": NEUTRAL})
    caption = "Each step in ξ multiplies capital; CVaR runs away from VaR as ξ nears 1, and beyond that has no value."
    return Chart("What the tail heaviness does", figure, caption)


def plain_runs_chart(runs: Floats, tail: FarTail) -> Chart:
    figure = new_figure(axis("Run"), money_axis(f"CVaR at {level_label(tail.level)}", [*runs, tail.cvar]))
    numbers = np.arange(1, runs.size + 1)
    figure.add_scatter(
        x=numbers,
        y=runs,
        mode="markers",
        name="Plain simulation",
        marker={"color": PRIMARY, "size": 9},
        text=list(map(money, runs)),
        hoverinfo="text",
    )
    figure.add_scatter(
        x=numbers[[0, -1]], y=[tail.cvar] * 2, mode="lines", name="Exact", line={"color": ALERT, "width": 3}
    )
    caption = (
        f"The exact figure is {money(tail.cvar)}; these {runs.size} runs give from {money(runs.min())} to "
        f"{money(runs.max())}, and {int(np.sum(runs < tail.cvar))} of them are too low."
    )
    return Chart("The same calculation, run again and again", figure, caption)
