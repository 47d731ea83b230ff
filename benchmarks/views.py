"""An informing view by reweighting and by a new fit, on the Danish losses: python -m benchmarks.views"""

from benchmarks.measuring import history_of, row
from hagcore import fit
from hagcore.formatting import money_with_error
from hagcore.inference.request import FitRequest
from hagcore.risk.assess import assess
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import ForecastState, RiskSettings
from hagcore.scenarios.experts import refit, reweight_by_experts, with_views

WEIGHT_YEARS = 30
SETTINGS = RiskSettings("next-year", levels=(0.999,))


def main() -> None:
    history = history_of("danish_fire.csv")
    result = fit(history)
    state = ForecastState.fitted(result.posterior, history)

    def var(informed: ForecastState) -> str:
        return money_with_error(*assess(informed, SETTINGS).pooled.var.at(0))

    row("The data alone", var(state))
    for years in (100, 10, 5, 2, 1):
        view = Expert("Fire", years, 2000, 6000, "inform", weight_years=WEIGHT_YEARS)
        reweighting = reweight_by_experts(state, (view,))
        again = refit(with_views(FitRequest(history, "hag", result.priors), [view]))
        reweighted = "too few draws" if reweighting.awaits_refit else var(reweighting.informed(state))
        row(f"Once in {years} years: reweighted; refitted", f"{reweighted}; {var(again.state)}", *again.problems[:1])


if __name__ == "__main__":
    main()
