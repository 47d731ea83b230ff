"""How often the model comparison picks each model when the truth is known.

python -m benchmarks.checks [HISTORIES]
"""

import sys
from collections import Counter

from hagcore.checks.forecast import forecast_years
from hagcore.checks.review import out_of_sample
from hagcore.inference.request import FitRequest, SamplerSettings
from hagcore.model.parameters import MODELS
from hagcore.model.priors import paper_priors
from hagcore.model.process import simulate
from tests.checks.builders import NO_DEPENDENCE, STRONG_DEPENDENCE

SETTINGS = SamplerSettings(chains=2, draws=1000, extend=False)


def findings(parameters: dict[str, float], seed: int) -> dict[str, bool]:
    history = simulate(parameters, seed=seed).history
    priors = paper_priors(history.threshold)
    slow = out_of_sample(
        forecast_years(FitRequest(history, model, priors, settings=SETTINGS, seed=seed)) for model in MODELS
    )
    assert slow.comparison
    scores = {row.model: row for row in slow.comparison.scores}
    found = {f"{model} scores best": scores[model].behind == 0 for model in MODELS}
    found |= {f"{model} clearly behind": scores[model].clearly_behind for model in MODELS}
    return found | {
        f"{check.model} fails the backtest": check.verdict == "fail"
        for check in slow.checks
        if check.name == "backtest"
    }


def main(histories: int) -> None:
    columns = {"no dependence": Counter[str](), "strong dependence": Counter[str]()}
    for parameters, counts in zip((NO_DEPENDENCE, STRONG_DEPENDENCE), columns.values(), strict=True):
        for seed in range(1, histories + 1):
            counts.update({name: int(found) for name, found in findings(parameters, seed).items()})
    print(f"{f'Of {histories} histories of 15 years':<32}" + "".join(f"{name:>20}" for name in columns))
    for row in columns["no dependence"]:
        print(f"{row:<32}" + "".join(f"{counts[row]:>20}" for counts in columns.values()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
