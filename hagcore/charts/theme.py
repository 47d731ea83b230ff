"""One look for every chart: colours that work on light and dark, money axes and the level axis."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from hagcore.arrays import Floats
from hagcore.formatting import level_label, money
from hagcore.model.parameters import ModelName

# Okabe-Ito hues, which colour-blind readers can tell apart; dashes repeat the distinction for print.
MODEL_COLOURS: dict[ModelName, str] = {"independent": "#2B87C8", "shared": "#E69F00", "hag": "#009E73"}
MODEL_DASHES: dict[ModelName, str] = {"independent": "dot", "shared": "dash", "hag": "solid"}
# For series that are not models.
SERIES_COLOURS = ("#8B72D8", "#D55E00", "#CC79A7", "#56B4E9", "#A38A2B", "#7F8896")
PRIMARY, ALERT = SERIES_COLOURS[:2]
NEUTRAL = SERIES_COLOURS[-1]
# Room for the usual ticks and titles. A margin that has to grow makes the browser draw the chart again.
_MARGIN = {"l": 84, "r": 32, "t": 42, "b": 56, "pad": 4}
NO_LEGEND = {"showlegend": False, "margin": _MARGIN | {"t": 20}}
# Text and grid colours are left to the page or report.
_LAYOUT: dict[str, Any] = {
    "template": {},
    "margin": _MARGIN,
    "paper_bgcolor": "rgba(0,0,0,0)",
    "plot_bgcolor": "rgba(0,0,0,0)",
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
}


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure with its title and one plain-text sentence on how to read it."""

    title: str
    figure: go.Figure
    caption: str


def figure_of(traces: Sequence[Any], height: int, **layout: Any) -> go.Figure:
    """A figure with the shared layout, set in one go since each later update is slow."""
    return go.Figure(list(traces), _LAYOUT | {"height": height} | layout)


def new_figure(x_axis: dict[str, Any], y_axis: dict[str, Any], height: int = 340, **layout: Any) -> go.Figure:
    return figure_of((), height, xaxis=x_axis, yaxis=y_axis, **layout)


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": title, "standoff": 8}, "automargin": True, **options}


def upright(x: float, line: dict[str, Any], **options: Any) -> dict[str, Any]:
    """A shape: a line across the whole height."""
    return {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper", "line": line, **options}


def money_axis(title: str, values: ArrayLike, log: bool = True) -> dict[str, Any]:
    """An axis whose ticks read `2 bn` and span the finite `values`."""
    shown = np.asarray(values, dtype=float).reshape(-1)
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not log))]
    if shown.size == 0:
        return axis(title)
    ticks = _log_ticks(shown.min(), shown.max()) if log else _linear_ticks(min(shown.min(), 0), max(shown.max(), 0))
    return axis(title, type="log" if log else "linear", tickvals=ticks, ticktext=[_tick_text(t) for t in ticks])


def _tick_text(value: float) -> str:
    digits, _, unit = money(value).partition(" ")
    if "." in digits and "e" not in digits:
        digits = digits.rstrip("0").rstrip(".")
    return f"{digits} {unit}".strip()


def _log_ticks(low: float, high: float) -> list[float]:
    decades = math.log10(high / low)
    if decades < 0.6:
        return [tick for tick in _linear_ticks(low, high) if tick > 0]
    steps = (1, 2, 5) if decades < 2.5 else (1,)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1, math.ceil(decades / 7))
    return [step * 10.0**power for power in powers for step in steps]


def _linear_ticks(low: float, high: float) -> list[float]:
    rough = (high - low or abs(high) or 1.0) / 6
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough)
    return [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]


def level_position(levels: ArrayLike) -> Floats:
    """Where a confidence level sits on `level_axis`: its number of nines."""
    return -np.log10(1.0 - np.asarray(levels, dtype=float))


def level_axis(levels: Sequence[float] = (0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999)) -> dict[str, Any]:
    return axis(
        "Confidence level (log tail scale)",
        tickvals=level_position(levels).tolist(),
        ticktext=[level_label(level) for level in levels],
    )


def translucent(colour: str, opacity: float = 0.2) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, name: str = "") -> go.Scatter:
    """A shaded interval, left out where a bound is not finite. It has a legend entry if it has a name."""
    columns = np.array([x, low, high], dtype=float)
    along, lower, upper = columns[:, np.isfinite(columns).all(axis=0)]
    return go.Scatter(
        x=np.concatenate([along, along[::-1]]),
        y=np.concatenate([upper, lower[::-1]]),
        fill="toself",
        fillcolor=translucent(colour),
        line={"width": 0},
        mode="lines",
        hoverinfo="skip",
        name=name,
        showlegend=bool(name),
    )


def plain(text: str) -> str:
    """A user's text made safe for a figure, where Plotly would read tags and links."""
    return html.escape(text, quote=False)
