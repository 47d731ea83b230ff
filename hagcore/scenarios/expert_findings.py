"""What setting an expert's scenario beside the data shows, in sentences."""

from hagcore.formatting import capitalised, exact, money
from hagcore.risk.experts import ABOVE_SEVERE, ABOVE_TYPICAL, Expert
from hagcore.scenarios.experts import Verdicts, Weighing

_RAREST_SHOWN = 1e6


def years_text(years: float) -> str:
    return "over a million" if years > _RAREST_SHOWN else money(float(f"{years:.2g}"), 0)


def agreement(expert: Expert, verdicts: Verdicts) -> str:
    if not (verdicts.typical and verdicts.severe):
        return "Its typical loss is below the threshold, where the model has no single losses to compare."
    points = [
        (expert.typical_loss, expert.once_in_years / ABOVE_TYPICAL, verdicts.typical),
        (expert.severe_loss, expert.once_in_years / ABOVE_SEVERE, verdicts.severe),
    ]
    amount, years, view = next((each for each in points if not each[2].holds(each[1])), points[0])
    finding = (
        "Expert and data agree"
        if view.holds(years)
        else f"The expert is more {'fearful' if years < view.low else 'hopeful'} than the data"
    )
    return (
        f"{finding}: a loss above {money(amount, 0)} comes once in {exact(years)} years by the scenario, and once in "
        f"{years_text(view.once_in_years)} by the data ({years_text(view.low)} to {years_text(view.high)})."
    )


def expert_warnings(weighing: Weighing) -> list[str]:
    found = []
    for expert, verdicts in zip(weighing.experts, weighing.verdicts, strict=True):
        subject = capitalised(expert.label)
        view = verdicts.typical
        if verdicts.conflicts:
            found.append(
                f"{subject} and the data conflict: too few draws fit the informing views, so this one is left out of "
                "the "
                "figures. Lower its weight, use more draws, or choose add if the history lacks such events."
            )
        elif expert.weight and expert.weight_years is None:
            found.append(f"{subject} has no weight, and counts as {expert.weight:g} years of data. Give it one.")
        if expert.use == "add" and view and view.once_in_years <= expert.once_in_years / ABOVE_TYPICAL:
            found.append(
                f"{subject} may be counted twice: the model already has losses above {money(expert.typical_loss, 0)} "
                "once "
                f"in {years_text(view.once_in_years)} years, as often as it adds them. If they are the same events, "
                "choose inform."
            )
    return found
