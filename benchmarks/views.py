"""An informing view by reweighting and by a new fit, on the Danish losses: python -m benchmarks.views"""

from benchmarks.measuring import history_of, row
from hagcore import fit
from hagcore.formatting import money_with_error
from hagcore.inference.request import FitRequest
from hagcore.risk.assess import assess
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import Basis, RiskSettings
from hagcore.scenarios.experts import refit, weigh_experts, with_views

WEIGHT_YEARS = 30
SETTINGS = RiskSettings("next-year", levels=(0.999,))


def main() -> None:
    history = history_of("danish_fire.csv")
    result = fit(history)
    basis = Basis.fitted(result.posterior, history)

    def var(informed: Basis) -> str:
        return money_with_error(*assess(informed, SETTINGS).pooled.var.at(0))

    row("The data alone", var(basis))
    for years in (100, 10, 5, 2, 1):
        view = Expert("Fire", years, 2000, 6000, "inform", weight_years=WEIGHT_YEARS)
        weighing = weigh_experts(basis, (view,))
        again = refit(with_views(FitRequest(history, "hag", result.priors), [view]))
        reweighted = "too few draws" if weighing.awaits_refit else var(weighing.informed(basis))
        row(f"Once in {years} years: reweighted; refitted", f"{reweighted}; {var(again.basis)}", *again.problems[:1])


if __name__ == "__main__":
    main()
