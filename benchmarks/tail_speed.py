"""The conditional estimator against the paper's Algorithm 1: python -m benchmarks.tail_speed"""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np

from benchmarks.measuring import peak_megabytes, row, seconds
from hagcore.model.parameters import PAPER_PARAMETERS, PAPER_THRESHOLD
from hagcore.risk.assess import assess
from hagcore.risk.fft import cross_check
from hagcore.risk.inputs import ForecastState, RiskSettings

PAPER = ForecastState.fixed("hag", PAPER_PARAMETERS, PAPER_THRESHOLD)
TOP = RiskSettings(levels=(0.99995,))
SEEDS = 20


def spread_of_draws() -> ForecastState:
    """4,000 draws, as widely spread as the paper's posterior."""
    rng = np.random.default_rng(0)
    state = PAPER.select(np.zeros(4000, dtype=int))
    spreads = {"mu_lambda": 0.25, "mu_sigma": 0.12, "xi": 0.055}
    moved = {name: state.parameters[name] + rng.normal(0, sd, 4000) for name, sd in spreads.items()}
    drawn = {"phi": rng.beta(6, 2.5, 4000), "theta": 1 + rng.gamma(2.5, 0.45, 4000), "alpha": rng.gamma(8, 0.05, 4000)}
    return replace(state, parameters=state.parameters | moved | drawn)


def error_and_time(settings: RiskSettings, truth: float) -> tuple[float, float]:
    found: list[float] = []
    time = seconds(lambda: found.append(assess(PAPER, replace(settings, seed=len(found))).pooled.cvar.value[0]), SEEDS)
    return math.sqrt(np.mean((np.array(found) / truth - 1) ** 2)), time


def main() -> None:
    truth = cross_check(PAPER, TOP).cvar[0]
    for method in ("plain", "conditional"):
        assess(PAPER, replace(TOP, method=method))
    plain_error, baseline = error_and_time(replace(TOP, method="plain"), truth)
    error, time = error_and_time(TOP, truth)
    row("Plain Algorithm 1: error of 99.995% CVaR, time", f"{plain_error:.1%}, {baseline:.2f} s")
    row("Conditional: error of 99.995% CVaR, time", f"{error:.4%}, {time:.2f} s")
    gain = plain_error**2 * baseline / (error**2 * time)
    row("Error squared times seconds, plain over conditional", f"{gain:,.0f}", "100,000 or more", gain >= 1e5)
    for label, quick in (("as the sliders compute it", True), ("at full precision", False)):
        share = seconds(lambda quick=quick: assess(PAPER, RiskSettings(quick=quick)), 5) / baseline
        row(f"Whole curve {label}, over the baseline", f"{share:.2f}", "0.5 or less", share <= 0.5)
    draws = spread_of_draws()
    share = seconds(lambda: assess(draws, RiskSettings())) / baseline
    row("Both families for 4,000 draws, over the baseline", f"{share:.2f}", "3 or less", share <= 3)
    peak = float(subprocess.check_output([sys.executable, "-m", __spec__.name, "memory"]))
    row("Peak memory of a process that does so", f"{peak:.0f} MB", "under 1 GB", peak < 1024)
    busy = ForecastState.fixed("hag", {**PAPER_PARAMETERS, "mu_lambda": math.log(200)}, PAPER_THRESHOLD)
    usual, tenfold = (seconds(lambda each=each: assess(each, RiskSettings(rate_cap=None)), 5) for each in (PAPER, busy))
    row(
        "Ten times the rate, no cap: time over that at the paper's rate",
        f"{tenfold / usual:.2f}",
        "under 1.5",
        tenfold < 1.5 * usual,
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["memory"]:
        assess(spread_of_draws(), RiskSettings())
        print(peak_megabytes())
    else:
        main()
