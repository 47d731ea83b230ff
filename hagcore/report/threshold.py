"""What is said of a threshold below the proposed one."""

from hagcore.checks.steady_tail import RETURN_PERIOD, SteadyTail, TailAt
from hagcore.formatting import given_money

NOT_STEADY = (
    "This threshold is below the proposed one, and the data do not show the tail to be steady that far down. The "
    "middle of the losses may then decide the tail, which can overstate capital many times over."
)


def _xi_interval(tail: TailAt) -> str:
    return f"{tail.xi_band[0]:.2f} to {tail.xi_band[-1]:.2f}"


def steady_sentence(steady: SteadyTail) -> str:
    return f"The tail is steady down to {given_money(steady.lower.threshold)}, so a threshold that low is safe."


def gain_sentences(steady: SteadyTail) -> str:
    lower = steady.lower
    proposed = steady.proposed
    return (
        f"It keeps {lower.count:,} losses, and the proposal {proposed.count:,}. The 94% credible interval of tail "
        f"heaviness ξ is then {_xi_interval(lower)}, against {_xi_interval(proposed)}. VaR follows the single loss "
        f"exceeded once in {RETURN_PERIOD:,} years, which is then about {lower.loss / proposed.loss:.1f} times as "
        f"large. That loss is known to a factor of {lower.uncertainty:.0f}, against {proposed.uncertainty:.0f}."
    )
