"""Which family of figures leads, and what a reader must be told about them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from hagcore.formatting import exact, level_label, money, percent
from hagcore.model.parameters import MODEL_LABELS
from hagcore.risk.result import Figures, Risk

Family = Literal["fixed", "predictive", "by draw"]
Key = TypeVar("Key")

FAMILY_LABELS: dict[Family, str] = {
    "fixed": "at these parameters",
    "predictive": "predictive",
    "by draw": "median by draw",
}
# The cap is worth a warning from where it binds in this share of years, or moves VaR by this share.
CAP_SHARE_OF_NOTE, CAP_EFFECT_OF_NOTE = 0.001, 0.1


@dataclass(frozen=True, eq=False)
class Headline(Generic[Key]):
    """Comparable figures, all of one family. `reason` is empty unless that family needs explaining."""

    family: Family
    reason: str
    figures: dict[Key, Figures]


def headline(risks: Mapping[Key, Risk], beside: Iterable[Risk] = ()) -> Headline[Key]:
    """Predictive figures, unless any CVaR among them is infinite or unstable; then medians by draw for all.

    `beside` are figures shown elsewhere that a reader will compare with these. They count in that choice too.
    """
    compared = [*risks.values(), *beside]
    medians = {key: risk.by_draw.median if risk.by_draw else risk.pooled for key, risk in risks.items()}
    pooled = {key: risk.pooled for key, risk in risks.items()}
    if not any(risk.by_draw for risk in risks.values()):
        infinite = any(risk.infinite for risk in risks.values())
        reason = "With tail heaviness ξ at 1 or more, the mean and CVaR are infinite. VaR still holds."
        return Headline("fixed", reason if infinite else "", pooled)
    if infinite_ones := [risk for risk in compared if risk.by_draw and risk.infinite]:
        worst = max(infinite_ones, key=lambda risk: risk.share_xi_at_least_1)
        reason = (
            f"Predictive CVaR is infinite: {percent(worst.share_xi_at_least_1)} of the {MODEL_LABELS[worst.model]} "
            "draws have tail heaviness ξ at 1 or more. These figures are medians over the draws instead."
        )
        if worst.share_xi_at_least_1 >= 0.5:
            reason += " With half the draws there, the median CVaR is infinite too: use VaR."
        return Headline("by draw", reason, medians)
    if unstable := [risk for risk in compared if risk.unstable.any()]:
        reason = (
            f"Predictive CVaR is unstable: ten {MODEL_LABELS[unstable[0].model]} draws carry "
            f"{percent(unstable[0].concentration.max())} of it. These figures are medians over the draws instead."
        )
        return Headline("by draw", reason, medians)
    return Headline("predictive", "", pooled)


def cap_warning(capped: Risk, lifted: Risk | None, level: float) -> str | None:
    """A sentence if the rate cap shapes the figures, with what lifting it does where that is known."""
    cap = capped.settings.rate_cap
    if cap is None or capped.cap_share == 0:
        return None
    index = capped.index(level)
    before, after = capped.pooled.var.at(index), lifted.pooled.var.at(index) if lifted else None
    moves = after is not None and after[0] > (1 + CAP_EFFECT_OF_NOTE) * before[0]
    if not moves and capped.cap_share < max(CAP_SHARE_OF_NOTE, 1 - level):
        return None
    sentence = (
        f"The cap of {exact(cap)} losses a year binds in {percent(capped.cap_share)} of "
        f"{MODEL_LABELS[capped.model]} years"
    )
    if after:
        family = "predictive " if capped.by_draw else ""
        sentence += f"; lifting it takes {family}VaR at {level_label(level)} from {money(*before)} to {money(*after)}"
    if capped.cap_share > 0.1:
        return f"{sentence}. These figures describe the cap more than the data: raise it, or use the next-year view."
    return f"{sentence}."
