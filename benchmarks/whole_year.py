"""Part years and the smaller losses: python -m benchmarks.whole_year."""

from dataclasses import replace

import numpy as np

from benchmarks.measuring import history_of, loss_file, row
from hagcore import fit, fitted_risk, read_losses, simulate
from hagcore.checks.forecast import forecast_years
from hagcore.checks.uniformity import uniformity
from hagcore.inference.request import FitRequest
from hagcore.losses.reading import extract
from hagcore.model.history import LossHistory
from hagcore.model.priors import paper_priors
from tests.losses.dated import dates_of, register
from tests.shared_files import LOSS_FILES

HISTORIES = 60


def var_of(history: LossHistory) -> float:
    return fitted_risk(fit(history, draws=1000), history, levels=[0.999]).pooled.var.value[0]


def part_years() -> None:
    ratios = []
    rng = np.random.default_rng(0)
    for seed in range(HISTORIES):
        whole = simulate(seed=seed).history
        dates = dates_of(whole, seed)
        kept = dates < np.datetime64(f"{whole.last_year}-{rng.integers(2, 13):02}")
        cut = extract.read_losses(register(dates[kept], whole.amounts[kept]), "cut.csv").history(whole.threshold)
        ratios.append(np.array([var_of(cut), var_of(replace(cut, exposure=np.ones(0)))]) / var_of(whole))
    low, median, high = np.quantile(ratios, [0.1, 0.5, 0.9], axis=0)
    label = f"VaR cut at a random month over uncut, {HISTORIES} histories"
    row(label, f"{median[0]:.2f} ({low[0]:.2f} to {high[0]:.2f})", "within 10% of 1", abs(median[0] - 1) < 0.1)
    row("  with the part year counted as whole", f"{median[1]:.2f} ({low[1]:.2f} to {high[1]:.2f})")


def smaller_losses() -> None:
    losses = read_losses(loss_file("danish_fire.csv"))
    for threshold in (5, 10, 20):
        history = losses.history(threshold)
        median = float(fitted_risk(fit(history), history, whole=True).pooled.median.value)
        row(f"Danish median year at a threshold of {threshold}", f"{median:.0f}", "600 to 900", 600 < median < 900)
    for name in LOSS_FILES:
        if (history := history_of(name)).smaller:
            wholes = [
                year.whole for year in forecast_years(FitRequest(history, "hag", paper_priors(history.threshold))).years
            ]
            p_value = uniformity(np.array([each.pit for each in wholes])).p_value
            row(
                f"{name}: whole years in their 94% band",
                f"{sum(each.inside for each in wholes)} of {len(wholes)}, p = {p_value:.2f}",
            )


if __name__ == "__main__":
    smaller_losses()
    part_years()
