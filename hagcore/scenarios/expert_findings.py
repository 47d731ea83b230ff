"""Sentences that report how experts' scenarios compare with the data, and warn of likely mistakes."""

from collections import Counter
from collections.abc import Sequence

from hagcore.formatting import capitalised, money, rounded
from hagcore.losses.cells import cell_key
from hagcore.losses.options import quoted
from hagcore.losses.units import money_in
from hagcore.model.history import LossHistory
from hagcore.risk.experts import ABOVE_SEVERE, ABOVE_TYPICAL, BAD_YEARS, Expert
from hagcore.scenarios.experts import ExpertReweighting, Verdicts

_RAREST_SHOWN = 1e6
_SUSPECT_TIMES = 100
_REFITTED = (
    "few of the data's draws agree with the informing views, so the model is fitted again with them. The figures are "
    "then a compromise that neither side would give. Check the view, lower its weight, or choose add if the history "
    "lacks such events."
)
_LEFT_OUT = "the earlier release that made these figures left the view out. Change its weight to have it counted."


def years_text(years: float) -> str:
    return "over a million" if years > _RAREST_SHOWN else rounded(float(f"{years:.2g}"), 0)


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
        f"{finding}: a loss above {money(amount, 0)} comes once in {rounded(years, 0)} years by the scenario, and "
        f"once in {years_text(view.once_in_years)} by the data ({years_text(view.low)} to {years_text(view.high)})."
    )


def expert_warnings(reweighting: ExpertReweighting) -> list[str]:
    found = []
    for expert, verdicts in zip(reweighting.experts, reweighting.verdicts, strict=True):
        subject = capitalised(expert.label)
        view = verdicts.typical
        if verdicts.conflicts:
            found.append(f"{subject} and the data conflict: {_LEFT_OUT if reweighting.left_out else _REFITTED}")
        if expert.weight and expert.weight_years is None:
            found.append(f"{subject} has no weight, and counts as {expert.weight:g} years of data. Give it one.")
        if expert.use == "add" and view and view.once_in_years <= expert.once_in_years / ABOVE_TYPICAL:
            found.append(
                f"{subject} may be counted twice: the model already has losses above {money(expert.typical_loss, 0)} "
                "once "
                f"in {years_text(view.once_in_years)} years, as often as it adds them. If they are the same events, "
                "choose inform."
            )
    if reweighting.refit and reweighting.refit.problems:
        found.append(
            f"The fit with the experts' views has not converged: {'; '.join(reweighting.refit.problems)}. Do not set "
            "capital by it; lower their weight, or fit again with more draws."
        )
    return found


def rival_warning(name: str, reweighting: ExpertReweighting | None) -> str | None:
    """Warn if the experts' views were left out of, or did not converge in, a model other than the leading one."""
    if reweighting and reweighting.left_out:
        return f"The {name} draws conflict with an expert's view, so an earlier release left it out of their figures."
    if reweighting and reweighting.refit and reweighting.refit.problems:
        return f"The {name} fit with the experts' views has not converged. Do not rely on that model's figures."
    return None


def in_words(expert: Expert, unit: str) -> str:
    """Describe a scenario as it is priced, so that whoever typed it can check it."""
    years = expert.once_in_years
    how_often = f"Once in {rounded(years, 0)} years" if years > 1 else f"{rounded(1 / years, 0)} times a year"
    typical, severe = (money_in(unit, each, 0) for each in (expert.typical_loss, expert.severe_loss))
    use = {
        "compare": "It is only compared with the data",
        "add": "It is added to the year's losses" + _cause_words(expert),
        "inform": f"It informs the fit as {rounded(expert.weight, 0)} years of data",
    }[expert.use]
    sentence = (
        f"{how_often}, {quoted([expert.name])} costs {quoted([expert.cell]) + ' ' if expert.cell else ''}{typical} "
        f"as a rule, and over {severe} one time in ten."
    )
    return " ".join(filter(None, [sentence, f"{use}.", expert.conversion]))


def _cause_words(expert: Expert) -> str:
    if expert.comes_with == BAD_YEARS:
        return ", and comes in the years of most stress"
    return f", and comes with {quoted([expert.comes_with])}" if expert.comes_with else ""


def typing_warnings(experts: Sequence[Expert], history: LossHistory | None) -> list[str]:
    """List the warnings that need no fit: assumptions made in reading, likely slips of units, and unused causes."""
    found = [f"In {each.label}: {each.caution}" for each in experts if each.caution]
    causes = Counter(cell_key(each.comes_with) for each in experts if each.use == "add")
    for expert in experts:
        subject = capitalised(expert.label)
        if history and expert.typical_loss > _SUSPECT_TIMES * (
            largest := history.amounts.max(initial=history.threshold)
        ):
            times = rounded(float(f"{expert.typical_loss / largest:.2g}"), 0)
            found.append(
                f"{subject} has a typical loss of {times} times the largest seen. Check that it is in their unit."
            )
        elif history and expert.severe_loss < history.threshold:
            found.append(f"{subject} is below the threshold even when severe. Check that it is in the losses' unit.")
        if expert.comes_with and expert.use != "add":
            found.append(f"{subject} is not added, so what it comes with changes nothing. Clear that, or choose add.")
        elif expert.comes_with not in ("", BAD_YEARS) and causes[cell_key(expert.comes_with)] < 2:
            found.append(
                f"No other added scenario comes with {quoted([expert.comes_with])}, so {expert.label} stays "
                f"independent. Give another the same words, or write '{BAD_YEARS}'."
            )
    return found
