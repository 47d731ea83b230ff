"""A thin register with a missing year, in a real browser."""

from playwright.sync_api import expect

from tests.losses.registers import thin_register


def test_a_figure_beyond_belief_is_one_click_away_and_the_proposal_mends_it(server, visit, tmp_path):
    register = thin_register()
    register[~register.year.isin([2016, 2017])].to_csv(tmp_path / "thin.csv", index=False)
    tab = visit(server.url, ["Independent", "Shared factor"])
    tab.upload(tmp_path / "thin.csv")
    tab.see("Shading marks 2 years not recorded")
    tab.press("Count 2016-2017 as recorded")
    tab.see("That counts as extreme calm")
    tab.press("Take 2016-2017 as not recorded")
    tab.see("Shading marks 2 years not recorded")

    tab.fill("Threshold", 10_000)
    tab.press("Fit models")
    tab.see("No capital figure")
    assert tab.metric("1-in-10 year")
    var = tab.main.get_by_test_id("stMetric").filter(has_text="VaR at 99.9%").first
    expect(var).to_be_hidden()
    tab.expand("Show VaR, for reference only")
    expect(var).to_be_visible()
    tab.open("explain")
    tab.see("is not offered as capital")

    tab.open("threshold")
    tab.see("do not show the tail to be steady")
    tab.press("Use the proposal")
    tab.press("Fit models")
    tab.see("Fitted and converged")
    expect(var).to_be_visible()
    tab.see("× worst year")
    assert "No capital figure" not in tab.main.inner_text()
