"""What the checks need to know of a fit's risk figures."""

from dataclasses import dataclass

from hagcore.risk.inputs import REPORT_LEVELS
from hagcore.risk.result import Risk


@dataclass(frozen=True)
class RiskFigures:
    """Predictive figures with their numerical errors, and by-draw medians, one entry a level.

    `cvar_usable` is false where predictive CVaR is infinite or unstable. `cap_share` is the share of years
    in which the rate cap binds, and None where there is no cap.
    """

    levels: tuple[float, ...]
    var: tuple[float, ...]
    var_se: tuple[float, ...]
    cvar: tuple[float, ...]
    cvar_se: tuple[float, ...]
    cvar_usable: bool
    var_by_draw: tuple[float, ...]
    cvar_by_draw: tuple[float, ...]
    cap_share: float | None

    @classmethod
    def of(cls, risk: Risk) -> "RiskFigures":
        """A fit's figures at the reporting levels."""
        assert risk.by_draw is not None
        rows, pooled, median = (
            [risk.index(level) for level in REPORT_LEVELS],
            risk.pooled,
            risk.by_draw.median,
        )
        columns = (
            pooled.var.value,
            pooled.var.error,
            pooled.cvar.value,
            pooled.cvar.error,
            median.var.value,
            median.cvar.value,
        )
        var, var_se, cvar, cvar_se, var_by_draw, cvar_by_draw = (tuple(each[rows].tolist()) for each in columns)
        usable = not (risk.infinite or risk.unstable[rows].any())
        cap_share = None if risk.settings.rate_cap is None else risk.cap_share
        return cls(REPORT_LEVELS, var, var_se, cvar, cvar_se, usable, var_by_draw, cvar_by_draw, cap_share)
