"""Last years whose losses dwindle, as they do where losses come to light late."""

import numpy as np
from scipy.special import pdtr, stdtrit

from hagcore.arrays import Floats, Ints

_FEWEST_EARLIER_YEARS = 4
_MOST_EARLIER_YEARS = 12
_MOST_FADING_YEARS = 10
# The level before a fade is that of so many years. Each fading year is below this share of it, and the last far below.
_LEVEL_YEARS = 3
_EACH_BELOW = 0.8
_LAST_BELOW = 0.45
_CHANCE = 0.01
# Of a year's change in the log rate: a few quiet years do not prove that it cannot vary.
_LEAST_VARIANCE = 0.02
_SHARES = (np.arange(4000) + 0.5) / 4000


def fading_years(rows: Ints, exposure: Floats, tries: int = 1) -> int:
    """How many of these recorded years fade, or zero. Among several `tries`, each must be the more unlikely."""
    logs = np.log((rows + 0.5) / exposure)
    noise = 1 / (rows + 0.5)
    lengths = range(min(_MOST_FADING_YEARS, rows.size - _FEWEST_EARLIER_YEARS), 0, -1)
    falls = [years for years in lengths if _falls_away(logs, noise, years)]
    chances = (pdtr(rows[-1], exposure[-1] * _likely_rates(logs, noise, years)).mean() for years in falls)
    return falls[0] if any(chance < _CHANCE / tries for chance in chances) else 0


def _level(logs: Floats, years: int) -> float:
    return float(logs[:-years][-_LEVEL_YEARS:].mean())


def _falls_away(logs: Floats, noise: Floats, years: int) -> bool:
    """With no recovery on the way. A long stretch at one lower level is a step, and no fade."""
    shares = logs[-years:] - _level(logs, years)
    recoveries = shares - np.minimum.accumulate(shares + 2 * np.sqrt(noise[-years:]))
    return bool(
        shares.max() < np.log(_EACH_BELOW)
        and shares[-1] < np.log(_LAST_BELOW)
        and recoveries.max() < 0.1
        and (years < 3 or shares[-1] < shares[:2].mean() + np.log(_EACH_BELOW))
    )


def _likely_rates(logs: Floats, noise: Floats, years: int) -> Floats:
    """Equally likely rates of the last year, had the rate gone on changing as much as it did before these years."""
    changes = np.diff(logs[:-years][-_MOST_EARLIER_YEARS:])
    earlier = noise[:-years][-_MOST_EARLIER_YEARS:]
    counting = earlier[1:] + earlier[:-1]
    variance = max(np.average(changes**2 - counting, weights=1 / (counting + 0.1)), _LEAST_VARIANCE)
    # Stress returns to its mean, so its changes add up over a few years only.
    spread = np.sqrt(variance * min(years, 3) + earlier[-_LEVEL_YEARS:].mean() / _LEVEL_YEARS)
    return np.exp(np.minimum(_level(logs, years) + spread * stdtrit(changes.size, _SHARES), 50.0))
