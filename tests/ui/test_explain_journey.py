"""A register that fades, a loss left out and next quarter's update, in a real browser."""

import numpy as np

from tests.losses.registers import steady_register

RNG = np.random.default_rng(0)
REGISTER = steady_register(RNG, (60,), range(2016, 2025))[["year", "loss"]]
FADING = REGISTER[RNG.random(len(REGISTER)) < REGISTER.year.map({2023: 0.4, 2024: 0.1}).fillna(1)]


def test_an_analyst_ends_a_fading_history_leaves_a_loss_out_and_updates_it(server, visit, tmp_path):
    FADING.to_csv(tmp_path / "fading.csv", index=False)
    REGISTER.to_csv(tmp_path / "later.csv", index=False)
    tab = visit(server.url, without=["Shared factor", "Hawkes-AR-Gumbel"])
    tab.upload(tmp_path / "fading.csv")
    tab.press("Fit models")
    tab.see("Without the years that fade")
    tab.press("End the history in 2022")
    tab.see("next year, 2023")
    tab.open("explain")
    tab.expand("Leave a loss out")
    tab.press("Leave it out")
    tab.see("takes a written reason")
    tab.fill("Your reason", "**A** test booking")
    tab.press("Leave it out")
    tab.finish()
    assert tab.cell("The reason given", tab.main.get_by_text("The loss of").last.inner_text()) == "**A** test booking"
    before = tab.cell("VaR at 99.9%", "The headline")

    tab.open("export")
    saved = tab.download("Save the analysis", tmp_path)
    tab.open("data")
    tab.upload(saved)
    tab.upload(tmp_path / "later.csv")
    tab.press("Take its settings and fit")
    tab.see(f"VaR at 99.9% has gone from {before}")
    assert [tab.cell("Change", step) == "0" for step in ("Revised past losses", "New losses", "Threshold")] == [
        True, False, True,
    ]  # fmt: skip
    tab.see("**A** test booking")
