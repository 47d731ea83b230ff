"""What one column looks like, from its name and a sample of its cells."""

import re
from functools import cached_property

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.losses.reading import names
from hagcore.losses.reading.affixes import header_unit
from hagcore.losses.reading.amounts import is_blank, is_broken, rough_amount
from hagcore.losses.reading.date_column import Evidence, weigh
from hagcore.losses.reading.names import says
from hagcore.losses.reading.sap import spelled_out
from hagcore.losses.reading.sheet import Column
from hagcore.losses.reading.table import RawTable

# The points of a name that plainly says it holds money.
NAMED = 3.0
_AMOUNT_NAMES = {names.LOSS: 4.0, names.AMOUNT: NAMED, names.PERHAPS_AMOUNT: 1.5}


class Profile:
    """What a sample of one column looks like."""

    def __init__(self, name: str, column: Column) -> None:
        self.name = name
        self.meaning = spelled_out(name)
        self.column = column
        self.sample = [cell for cell in column.sample() if cell != name]
        self.coverage = np.count_nonzero(column.filled) / column.filled.size

    @cached_property
    def numbers(self) -> Floats:
        return np.array([value for value in map(rough_amount, self.sample) if value is not None])

    @cached_property
    def is_numeric(self) -> bool:
        """Errors and formulas with no value count, or the column would lose to another in silence."""
        stated = [cell for cell in self.sample if not is_blank(cell)]
        return bool(stated) and self.numbers.size + sum(map(is_broken, self.sample)) >= len(stated) / 2

    @cached_property
    def evidence(self) -> Evidence:
        has_digits = sum(any(map(str.isdecimal, cell)) for cell in self.sample) >= len(self.sample) / 2
        texts = self.sample if has_digits else []
        return weigh(texts, np.ones(len(texts), np.int64))

    @cached_property
    def years(self) -> Ints:
        stamps = self.evidence.found.max(axis=1, initial=0)
        return stamps[stamps > 0] // 10_000

    @cached_property
    def years_only(self) -> bool:
        return not np.any(self.evidence.found % 10_000)

    @cached_property
    def is_date(self) -> bool:
        if not self.years.size or self.years.size < len(self.sample) / 2:
            return False
        if self.evidence.periods is not None:  # 2015001 may as well number the cases of a year
            named = says(self.meaning, names.DATE, names.YEAR, "per[ií]od") and not says(self.name, names.AMOUNT)
            zero_led = all(re.match(r"0\d\d\.|\D", cell) for cell in self.sample)
            return named or (zero_led and not says(self.name, names.ID_OR_COUNT))
        dates = [cell for cell, found in zip(self.sample, self.evidence.found, strict=True) if found.any()]
        bare = [cell for cell in dates if re.fullmatch(r"[0-9]+(?:[.,][0-9]+)?", cell)]
        if 2 * len(bare) < len(dates):
            return not self.is_numeric or says(self.name, names.DATE, names.YEAR)
        return self._numbers_are_dates(bare)

    def _numbers_are_dates(self, bare: list[str]) -> bool:
        name = self.meaning
        nearly_all = self.years.size > 0.9 * sum(any(map(str.isdecimal, cell)) for cell in self.sample)
        wholes = [int(re.split("[.,]", cell)[0]) for cell in bare]
        if sorted(wholes)[len(wholes) // 2] < 100:  # days, months, quarters and ages pass for two-digit years
            other_period = says(name, names.MONTH, names.OTHER_PERIOD, r"period|\bday\b|time")
            return not other_period and (says(name, names.YEAR) or (says(name, names.DATE) and max(wholes) > 31))
        if not says(name, names.DATE, names.YEAR):
            # Without a telling name, a bare number is a date only as a recent year or as YYYYMMDD.
            recent = all(re.fullmatch(r"(?:19[5-9]|20[0-4])\d(?:\d{4})?(?:\.0)?", cell) for cell in bare)
            return recent and nearly_all and not says(name, names.ID_OR_COUNT, *_AMOUNT_NAMES)
        # Amounts under a name such as "Monthly loss" can pass for years or serials, but not for a run of them.
        run_of_dates = nearly_all and int(np.ptp(self.years)) < 60 and (self.years_only or says(name, "(?<!to )date"))
        return run_of_dates or not says(name, *_AMOUNT_NAMES)

    @cached_property
    def is_whole(self) -> bool:
        """Bare whole numbers, as counts, scores and IDs are."""
        return (
            bool(self.numbers.size)
            and self.column.marks is None
            and all(re.fullmatch(r"\d+(?:\.0)?|\D*", cell) for cell in self.sample)
        )

    @cached_property
    def name_points(self) -> float:
        found = sorted(
            (points for pattern, points in _AMOUNT_NAMES.items() if says(self.meaning, pattern)), reverse=True
        )
        return (found[0] if found else 0.0) + (1.5 if header_unit(self.name).currency else 0.0)

    @cached_property
    def names_something_else(self) -> bool:
        subject = re.sub(names.QUALIFIER, "", names.words(self.name))
        # "Asset loss" is a loss, but "Asset amount" and "Recovered loss" are not.
        if says(subject, names.NOT_A_LOSS) and not says(
            subject, rf"^(?!.*(?:recover|cumul|%)).*(?:{names.LOSS}|damage)\w*\W*$"
        ):
            return True
        # In "Line loss" the last word decides. In "Number of losses" it does not.
        is_loss = says(subject, rf"(?:{names.LOSS}|{names.AMOUNT})\w*\W*$") and not says(
            subject, names.LOSS_COUNT, r"\b(?:number|no|count) of"
        )
        return says(subject, names.ID_OR_COUNT) and not is_loss

    @cached_property
    def counts_up(self) -> bool:
        """Whole numbers of one length that never repeat and climb steadily, as IDs do."""
        steps = np.diff(self.numbers)
        return (
            self.is_whole
            and steps.size > 1
            and bool(
                np.all(steps > 0)
                and (np.all(steps == 1) or steps.max() <= 3 * steps.min() + 1)
                and (steps.size > 4 or steps.max() == 1)
            )
        )


def profiles(table: RawTable) -> dict[str, Profile]:
    return {name: Profile(name, column) for name, column in table.columns.items()}
