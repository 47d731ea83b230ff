from xml.etree import ElementTree

import numpy as np

from hagcore.charts.live_traces import live_traces_html


def test_each_chain_is_drawn_as_far_as_it_has_come_with_high_values_on_top():
    chains = np.array([[0.2, 0.6, 0.4, np.nan], [0.6, np.nan, np.nan, np.nan]])
    started, waiting = ElementTree.fromstring(live_traces_html({"xi": chains, "phi": np.full((2, 4), np.nan)}))
    assert [line.get("points") for line in started.iter("polyline")] == ["0,96 1,4 2,50", "0,4"]
    assert [float(end) for end in started.find("small").text.split(" to ")] == [0.2, 0.6]
    assert [line.get("points") for line in waiting.iter("polyline")] == ["", ""]
