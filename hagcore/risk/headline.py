"""The headline figures. The user chooses their family, such as predictive or by draw; a fit's result never does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from hagcore.risk.result import Estimate, Figures, PooledFigures, Risk

FigureFamily = Literal["predictive", "unlimited", "by-draw", "fixed"]
Measure = Literal["var", "cvar"]
Key = TypeVar("Key")

# The families of a fit, the default first. At fixed parameters there is nothing to choose.
FAMILIES: tuple[FigureFamily, ...] = ("predictive", "unlimited", "by-draw")
MEASURES: tuple[Measure, ...] = ("var", "cvar")


@dataclass(frozen=True)
class Wording:
    """A family's name and those of its figures, as they read inside a sentence."""

    family: str
    cvar: str
    centre: str
    var: str = "VaR"

    def of(self, measure: Measure) -> str:
        return getattr(self, measure)


WORDING: dict[FigureFamily, Wording] = {
    "predictive": Wording("predictive", "limited CVaR", "median year"),
    "unlimited": Wording("predictive", "unlimited CVaR", "mean loss"),
    "by-draw": Wording("median by draw", "CVaR", "mean loss"),
    "fixed": Wording("at these parameters", "CVaR", "mean loss"),
}


@dataclass(frozen=True, eq=False)
class Capital:
    """One family's headline: VaR and its kind of CVaR by level, and in `centre` the median or mean annual loss."""

    var: Estimate
    cvar: Estimate
    centre: Estimate

    @classmethod
    def of(cls, figures: Figures, family: FigureFamily) -> "Capital":
        if family == "predictive":
            assert isinstance(figures, PooledFigures)
            return cls(figures.var, figures.limited_cvar, figures.median)
        return cls(figures.var, figures.cvar, figures.mean)

    def measure(self, name: Measure) -> Estimate:
        return getattr(self, name)

    def at_levels(self, indices: Sequence[int]) -> "Capital":
        return Capital(self.var.take(indices), self.cvar.take(indices), self.centre)

    def rescaled(self, old: "Capital", new: "Capital") -> "Capital":
        return Capital(*(each.rescaled(getattr(old, name), getattr(new, name)) for name, each in vars(self).items()))


def capital_of(risk: Risk, family: FigureFamily) -> Capital:
    """Pick one family's figures from a risk.

    A risk at fixed parameters takes the same kind of CVaR and centre as the fits beside it, so that they are
    comparable.
    """
    return Capital.of(risk.by_draw.median if risk.by_draw and family == "by-draw" else risk.pooled, family)


@dataclass(frozen=True, eq=False)
class Headline(Generic[Key]):
    """Comparable figures, all of one family."""

    family: FigureFamily
    figures: dict[Key, Capital]

    @property
    def wording(self) -> Wording:
        return WORDING[self.family]


def headline(risks: Mapping[Key, Risk], family: FigureFamily) -> Headline[Key]:
    return Headline(family, {key: capital_of(risk, family) for key, risk in risks.items()})
