"""How often last years are said to fade: wrongly, on complete histories, and rightly, on thinned ones. No fit."""

import numpy as np

from hagcore import read_losses, simulate
from hagcore.arrays import Ints
from hagcore.losses.fading import fading_years
from tests.shared_files import SHARED

HISTORIES = 1000
# The share of each last year's losses that has come to light.
DELAYS = {"six years": (0.8, 0.65, 0.45, 0.3, 0.15, 0.05), "two years": (0.7, 0.25)}
PROCESSES = {"The paper's process": {}, "A steadier one": {"alpha": 0.15, "eta": 0.1}}


def fires(counts: Ints) -> bool:
    return fading_years(counts, np.ones(counts.size)) > 0


def thinned(counts: Ints, known: tuple[float, ...], rng: np.random.Generator) -> Ints:
    return rng.binomial(counts, np.append(np.ones(counts.size - len(known)), known))


def report(name: str, histories: list[Ints], rng: np.random.Generator) -> None:
    found = ", ".join(
        f"{delay} {np.mean([fires(thinned(each, known, rng)) for each in histories]):.0%}"
        for delay, known in DELAYS.items()
    )
    print(f"{name}: fires in {sum(map(fires, histories))} of {len(histories)}; finds a fade of {found}")


def main() -> None:
    rng = np.random.default_rng(0)
    for name, parameters in PROCESSES.items():
        runs = [simulate(parameters, years=15, seed=seed) for seed in range(HISTORIES)]
        report(name, [run.history.counts for run in runs], rng)
        calm = sorted(runs, key=lambda run: run.stress[-3:].mean() - run.stress[:-3].mean())[: HISTORIES // 10]
        report("  its tenth with the calmest last three years", [run.history.counts for run in calm], rng)
    cuts = []
    for path in sorted(SHARED.glob("series/*.csv")):
        losses = read_losses(path)
        counts = np.bincount(losses.years - losses.first_year)
        own = {losses.first_year + years - 1: counts[:years] for years in range(10, counts.size + 1)}
        if alarms := [year for year, each in own.items() if fires(each)]:
            print(f"  {path.stem}, which ends in {losses.last_year}, fires if cut at {alarms}")
        cuts += own.values()
    report("The real series, cut at each year from their tenth", cuts, rng)


if __name__ == "__main__":
    main()
