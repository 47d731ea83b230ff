"""The chains of a running fit as plain SVG. A Plotly chart goes blank each time its data change."""

import numpy as np

from hagcore.arrays import Floats
from hagcore.charts.theme import SERIES_COLOURS
from hagcore.formatting import number
from hagcore.model.parameters import QUANTITIES


def live_traces_html(traces: dict[str, Floats]) -> str:
    """Each entry is (chain, draw), padded with NaN to the length of the whole run."""
    return f'<div class="live-traces">{"".join(_panel(name, chains) for name, chains in traces.items())}</div>'


def _panel(name: str, chains: Floats) -> str:
    drawn = chains[np.isfinite(chains)]
    low, high = (drawn.min(), drawn.max()) if drawn.size else (0.0, 0.0)
    heights = 96 - 92 * (chains - low) / (high - low or 1.0)
    lines = "".join(_line(each, SERIES_COLOURS[chain % len(SERIES_COLOURS)]) for chain, each in enumerate(heights))
    reach = f"{number(low)} to {number(high)}" if drawn.size else ""
    return (
        f"<div>{QUANTITIES[name].label} <small>{reach}</small>"
        f'<svg viewBox="0 0 {chains.shape[1]} 100" preserveAspectRatio="none">{lines}</svg></div>'
    )


def _line(heights: Floats, colour: str) -> str:
    points = " ".join(f"{step},{height:.0f}" for step, height in enumerate(heights) if np.isfinite(height))
    return f'<polyline points="{points}" stroke="{colour}"></polyline>'
