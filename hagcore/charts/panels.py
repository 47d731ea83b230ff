"""A grid of small titled plots in one figure, several times quicker to build than Plotly's make_subplots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import plotly.graph_objects as go

from hagcore.charts.theme import figure_of

_MARGIN = {"l": 10, "r": 10, "t": 42, "b": 0, "pad": 3}
_TITLE_ROOM = 26
_TICK_ROOM = 34
_TITLE_LINE = 16


@dataclass(frozen=True)
class Panel:
    """Traces and shapes are Plotly's, as dictionaries. A shape's height runs from 0 to 1 over the panel."""

    title: str
    traces: Sequence[dict[str, Any]]
    shapes: Sequence[dict[str, Any]] = ()
    x_axis: dict[str, Any] = field(default_factory=dict)
    y_axis: dict[str, Any] = field(default_factory=dict)


def panel_figure(panels: Sequence[Panel], columns: int, row_height: int) -> go.Figure:
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    title_room = _TITLE_ROOM + _TITLE_LINE * max(panel.title.count("<br>") for panel in panels)
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {"annotations": [], "shapes": [], "margin": _MARGIN}
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        left = column / columns + 0.06
        right = (column + 1) / columns - 0.02
        bottom = 1 - (row + 1 - _TICK_ROOM / row_height) / rows
        top = 1 - (row + title_room / row_height) / rows
        number = index + 1 if index else ""
        x = f"x{number}"
        y = f"y{number}"
        fixed = {"automargin": False, "zeroline": False}
        layout[f"xaxis{number}"] = {"domain": (left, right), "anchor": y, "nticks": 6} | fixed | panel.x_axis
        layout[f"yaxis{number}"] = {"domain": (bottom, top), "anchor": x, "nticks": 4} | fixed | panel.y_axis
        layout["annotations"].append(
            {"text": panel.title, "x": left, "y": top, "xref": "paper", "yref": "paper", "align": "left"}
            | {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
        )
        layout["shapes"] += [shape | {"xref": x, "yref": f"{y} domain"} for shape in panel.shapes]
        traces += [trace | {"xaxis": x, "yaxis": y} for trace in panel.traces]
    return figure_of(traces, _MARGIN["t"] + rows * row_height, **layout)
