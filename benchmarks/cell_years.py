"""Cells with their own years, and the size of a saved bank: python -m benchmarks.cell_years [sizes]."""

import subprocess
import sys

import numpy as np
import pandas as pd

from benchmarks.measuring import loss_file, row, seconds
from benchmarks.pooling import SHORT, figures_of
from hagcore import fit, read_losses, simulate
from hagcore.analysis.analysis import Analysis
from hagcore.analysis.saved import open_analysis, save_analysis
from hagcore.analysis.source import Source
from hagcore.checks.uniformity import uniformity
from hagcore.cli.waiting import complete
from hagcore.inference.request import fit_requests, sampler_settings
from hagcore.model.history import MAX_CELLS, LossHistory
from hagcore.model.parameters import MODELS, Mechanisms
from hagcore.model.posterior import density
from hagcore.risk.inputs import RiskSettings

BANKS = 20
YEARS = 12
STEADY = {"alpha": 0.15, "phi": 0.3, "beta_s": 0.15, "xi": 0.5, "mu_lambda": 3.7, "tau_lambda": 0.3}


def register_of(history: LossHistory) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"year": cell.years[cell.year_index], "loss": cell.amounts, "cell": name})
        for name, cell in history.cells.items()
    ]
    return pd.concat(parts, ignore_index=True)


def var_of(register: pd.DataFrame, threshold: float, **options: object) -> float:
    history = read_losses(register, cell_column="cell", **options).history(threshold)
    return figures_of(fit(history, extend=False, **SHORT), history).var.value[0]


def a_cell_that_begins_halfway() -> None:
    """Its first years are found from the rows, as a user who says nothing would have it."""
    ratios = []
    as_calm = []
    for seed in range(BANKS):
        history = simulate(STEADY, years=YEARS, cells=3, seed=seed).history
        whole = register_of(history)
        name = next(iter(history.cells))
        late = whole[(whole.cell != name) | (whole.year >= history.first_year + YEARS // 2)]
        throughout = var_of(whole, history.threshold)
        ratios.append(var_of(late, history.threshold) / throughout)
        if seed < BANKS // 4:
            as_calm.append(var_of(late, history.threshold, cell_years={name: "-"}) / throughout)
    low, median, high = np.quantile(ratios, [0.1, 0.5, 0.9])
    figure = f"{median:.2f} ({low:.2f} to {high:.2f})"
    row(
        f"VaR with a late cell over that recorded throughout, {BANKS} banks",
        figure,
        "within 15%",
        abs(median - 1) < 0.15,
    )
    row(f"  with its empty years counted as calm, {len(as_calm)} banks", f"{np.median(as_calm):.1f}")


def false_alarms() -> None:
    """The paper's process has long calm spells, and every year of it is recorded."""
    cells = inferred = floors = 0
    for seed in range(100):
        history = simulate(cells=7, seed=seed).history
        losses = read_losses(register_of(history), cell_column="cell")
        findings = Source(losses.history(history.threshold), losses).findings
        cells += len(losses.cell_names)
        inferred += len({each.cell for each in findings if each.kind in ("not recorded", "stopped")})
        floors += len({each.cell for each in findings if each.kind.startswith("floor")})
    row(f"Of {cells} simulated cells: years wrongly not recorded; a false floor", f"{inferred}; {floors}")


def saved_sizes() -> None:
    losses = read_losses(loss_file("simulated_bank.csv"), cell_column="event_type")
    largest = simulate(cells=MAX_CELLS, years=10)
    sources = {10: Source(losses.history(100_000), losses), 50: Source(largest.history, simulation=largest)}
    for most, source in sources.items():
        settings = sampler_settings(source.history, extend=False)
        requests = fit_requests(source.history, MODELS, {}, Mechanisms(), settings, 0)
        done = complete(Analysis(source, requests, RiskSettings("next-year")), review=True)
        saved = save_analysis(done)
        exact = np.array_equal(open_analysis(saved).lead_risk.pooled.var.value, done.lead_risk.pooled.var.value)
        label = f"Saved, {len(source.history.cells)} cells over {source.history.counts.size} years, with the review"
        row(label, f"{len(saved) / 1e6:.1f} MB", f"under {most} MB", exact and len(saved) < most * 1e6)


def arviz_import() -> None:
    """What a page would wait for, if ArviZ drew its densities and tested its PIT values."""
    code = "import time, hagcore.report.document, scipy.stats; t = time.time(); import arviz; print(time.time() - t)"
    wait = float(subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]))
    draws = np.random.default_rng(0).random(16_000)
    ours = seconds(lambda: (density(draws), uniformity(draws[:30])))
    row("Importing ArviZ; our density and band", f"{wait:.2f} s; {ours:.3f} s")


if __name__ == "__main__":
    for part in (
        (saved_sizes,) if sys.argv[1:] == ["sizes"] else (arviz_import, false_alarms, a_cell_that_begins_halfway)
    ):
        part()
