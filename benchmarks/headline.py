"""The headline over many seeds, against its reference and its own errors: python -m benchmarks.headline [SEEDS]"""

import sys

import numpy as np

from benchmarks.measuring import history_of, row
from hagcore import fit
from hagcore.formatting import money
from hagcore.risk.assess import pooled_figures
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings
from hagcore.risk.year import priced_year
from tests.shared_files import HEADLINES

LABELS = ("VaR 99.9%", "limited CVaR 99.9%", "limited CVaR 99.995%")


def main(seeds: int) -> None:
    for name, references in HEADLINES.items():
        history = history_of(name)
        runs = []
        for seed in range(seeds):
            settings = RiskSettings("next-year", levels=(0.999, 0.99995), seed=seed, tail_only=True)
            state = ForecastState.fitted(fit(history, seed=seed).posterior, history)
            found = pooled_figures(priced_year(state, settings, NO_CHANGE), settings).figures
            runs.append([found.var.at(0), found.limited_cvar.at(0), found.limited_cvar.at(1)])
        for label, (values, errors), (wanted, spread) in zip(
            LABELS, np.transpose(runs, (1, 2, 0)), references, strict=True
        ):
            median = float(np.median(values))
            gap = median / wanted - 1
            row(f"{name}, {label}: median", f"{money(median)}, {gap:+.1%}", f"within {spread:.0%}", abs(gap) <= spread)
            inside = np.mean(np.abs(values - values.mean()) <= 2 * errors * np.sqrt(1 - 1 / seeds))
            stated = np.sqrt(np.mean(errors**2))
            row(
                "  SD between seeds, stated error, share within two",
                f"{values.std(ddof=1) / median:.1%}, {stated / median:.1%}, {inside:.0%}",
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
