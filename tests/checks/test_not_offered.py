"""Where VaR is not offered as capital, no figure that could stand in for it is."""

import hagcore
from hagcore.analysis.saved import open_analysis
from hagcore.report.yardsticks import yardstick_table
from tests.losses.registers import thin_register


def test_unexpected_loss_and_cvar_are_marked_whenever_var_is(tmp_path):
    brief = {"chains": 2, "tune": 100, "draws": 100, "extend": False, "quick": True}
    found = hagcore.analyse(thin_register(), models="independent", priors="paper", threshold_rule="steady", **brief)
    found.save(tmp_path / "absurd.hagcore")
    analysis = open_analysis((tmp_path / "absurd.hagcore").read_bytes())

    def marked(level):
        labels = [row[0].partition(", ") for row in yardstick_table(analysis, level).rows]
        return [name for name, _, remark in labels if remark == "not offered as capital"]

    assert marked(0.999) == ["Unexpected loss", "VaR", "Limited CVaR"]
    assert marked(0.5) == []
