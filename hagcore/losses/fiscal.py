"""Fiscal years that a table names and does not date, and the one calendar that all tables are read into."""

from typing import Literal

import numpy as np

from hagcore.arrays import Ints

# How a table names its years: 2020, FY2020 or 2019/20. The last is read as its first year.
YearLabels = Literal["calendar", "fiscal", "split"]


def placed(stamps: Ints, labels: YearLabels, year_end: int) -> Ints:
    """Fiscal labels in the calendar, once the month that their years end with is known.

    A quarter, whose stamp counts months from the start of its year, gets its real month. A whole year stays bare,
    and goes by the calendar year that it ends in.
    """
    years = stamps // 10_000 + (labels == "split")
    months = stamps // 100 % 100
    real = (months + year_end - 1) % 12 + 1
    found = np.where(months == 0, years * 10_000, (years - (real > year_end)) * 10_000 + real * 100)
    return np.where((stamps > 0) & (stamps % 100 == 0), found, stamps)
