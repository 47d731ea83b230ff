"""The flags that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from hagcore.losses.options import CHOICES
from hagcore.losses.threshold import RULES
from hagcore.model.parameters import MODELS, SWITCHES
from hagcore.model.priors import PRIOR_SETS, XI_LIMIT
from hagcore.risk.headline import FAMILIES
from hagcore.risk.inputs import INSURANCE, METHODS, PAPER_RATE_CAP, VIEWS


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


_ANSWERS = {
    "decimal": "The decimal mark, where it is unclear.",
    "date_order": "Where it is unclear.",
    "day_zero": "The system of dates that are bare numbers.",
    "blank_dates": "Whether a row with no date takes the one above.",
    "blank_cells": "Whether a row with no cell takes the label above.",
    "loss_sign": "Which amounts are losses.",
    "hidden_rows": "Of a workbook; kept, with a warning, if left out.",
    "rows_are": "Confirms that rows which look like totals are single losses.",
}

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
process = _together(
    click.option("--seed", type=int, default=0, show_default=True),
    click.option("--years", type=int, default=15, show_default=True),
    click.option("--threshold", type=float, default=500_000.0, show_default=True),
    click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Change a parameter from the paper's."),
)
of_a_file = _together(
    click.option("--threshold", type=float, help="Model the losses above this. Proposed by rule if left out."),
    click.option(
        "--threshold-rule",
        type=click.Choice(RULES),
        default=RULES[0],
        help="steady and pickands are those of earlier releases.",
    ),
    click.option("--date-column", help="Proposed if left out."),
    click.option("--amount-column", multiple=True, help="Proposed if left out. Several are added up."),
    click.option("--sheet", help="Of a workbook; found if left out."),
    click.option("--table", multiple=True, metavar="N|all", help="Of several in the file; more than one are joined."),
    click.option("--from-year", type=int, help="First year observed."),
    click.option("--to-year", type=int, help="Last year observed."),
    click.option("--observed-from", metavar="DATE", help="First day observed; found from the dates if left out."),
    click.option("--as-of", metavar="DATE", help="Last day observed; found from the dates if left out."),
    click.option("--year-end", metavar="MONTH|data", help="For fiscal years, or years that end with the data."),
    click.option("--exposure", type=click.Path(path_type=Path), help="A file with year, exposure and perhaps cell."),
    click.option("--unit", help="Of the amounts, such as 'DKK m'. From the header if left out."),
    click.option("--cell-column", multiple=True, metavar="COLUMN", help="Fit a bank of cells, by one column or two."),
    click.option(
        "--cell-years", multiple=True, metavar="NAME=FROM-TO", help="When a cell was recorded. An early end closes it."
    ),
    click.option(
        "--smaller-from", multiple=True, metavar="[NAME=]YEAR", help="From when the smaller losses are complete."
    ),
    click.option("--not-recorded", multiple=True, metavar="YEARS", help="Such as 2016-2019. They count for nothing."),
    click.option("--recorded", multiple=True, metavar="YEARS", help="Years with no row that truly had no loss."),
    click.option("--merge-cell", multiple=True, metavar="NAME=INTO", help="Put a cell's losses into another."),
    click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep matching rows only."),
    click.option("--leave-out", multiple=True, metavar="LINE=REASON", help="Leave out the loss on that line."),
    click.option("--recovery-column", help="Subtract this column from the amount."),
    click.option("--event-column", help="Sum the rows that share a value in this column."),
    click.option("--inflation", type=float, help="A yearly rate, such as 0.03."),
    click.option("--rate", multiple=True, metavar="LABEL=WORTH", help="Convert a currency or unit, such as USD=0.92."),
    *(
        click.option(f"--{name.replace('_', '-')}", type=click.Choice(CHOICES[name]), help=meaning)
        for name, meaning in _ANSWERS.items()
    ),
    click.option("--encoding", help="Of a text file, such as cp1252."),
    as_json,
)
_reading = _together(
    of_a_file,
    click.option("--cell-threshold", multiple=True, metavar="NAME=U", help="One cell's own threshold."),
    click.option(
        "--gather-below", type=click.IntRange(1), metavar="N", help="Merge cells with fewer large losses into one."
    ),
    click.option("--experts", type=click.Path(path_type=Path), help="A file of experts' scenarios."),
)
priors = _together(
    click.option(
        "--priors", type=click.Choice(PRIOR_SETS), help="empirical for a loss file, and paper for a simulation."
    ),
    click.option("--prior", multiple=True, metavar="NAME=A,B", help="Other arguments for a prior, or xi=banks."),
)
reading = _together(click.argument("file", type=click.Path(path_type=Path)), _reading)
fitting = _together(
    click.argument("file", type=click.Path(path_type=Path), required=False),
    _reading,
    click.option(
        "--simulation", metavar="NAME=VALUE,...", help="In place of FILE: seed, years, cells and changed parameters."
    ),
    click.option("--like", type=click.Path(path_type=Path), help="A saved analysis to roll forward to FILE."),
    click.option("--model", multiple=True, type=click.Choice(MODELS), help="All three if left out."),
    click.option(
        "--lead-model", type=click.Choice(MODELS), help="Gives the answer; the richest one fitted if left out."
    ),
    click.option("--figures", type=click.Choice(FAMILIES), help="The family in the text; predictive if left out."),
    click.option("--view", type=click.Choice(VIEWS), default="next-year", show_default=True),
    click.option("--levels", metavar="Q,Q", help="Confidence levels as fractions, such as 0.99,0.999."),
    click.option("--seed", type=int, default=0, show_default=True),
    click.option(
        "--rate-cap", metavar="N|none", default=f"{PAPER_RATE_CAP:g}", show_default=True, help="In the paper view."
    ),
    click.option("--method", type=click.Choice(METHODS), default="conditional", show_default=True),
    click.option("--quick", is_flag=True, help="Simulate fewer years, for figures with larger stated errors."),
    click.option("--largest-loss", type=float, help="A sensitivity: no loss is larger than this."),
    click.option("--largest-loss-reason", metavar="REASON", help="Your grounds for it, which the report prints."),
    click.option("--limit-xi", metavar="REASON", help=f"Keep xi below {XI_LIMIT}, on these grounds."),
    click.option("--off", multiple=True, type=click.Choice(list(SWITCHES)), help="Switch a mechanism of hag off."),
    priors,
    click.option("--chains", type=int),
    click.option("--tune", type=int, help="Warm-up draws a chain."),
    click.option("--draws", type=int, help="Kept draws a chain."),
    click.option("--target-accept", type=float),
    click.option("--centring", type=float, help="From 0 to 1; chosen from the data if left out."),
    click.option("--extend/--no-extend", default=None, help="Repeat a run that has not converged. On by default."),
    click.option("--paper-sampler", is_flag=True, help="Use the paper's sampler settings."),
)
basel = _together(
    click.option("--business-indicator", type=float, help="In euros; adds the Basel standardised figure."),
    click.option("--euros-per-unit", type=float, help="1 for a file in euros, 1e6 for one in millions."),
    click.option("--ilm-is-one", is_flag=True, help="Set Basel's loss multiplier to 1."),
)
horizon = click.option("--horizon", type=float, metavar="YEARS", help="Also give the total over so many, up to 10.")
planning = _together(
    horizon,
    click.option(
        "--plan", multiple=True, metavar="adverse|replay|FILE", help="Beside the baseline; or a saved file's plans."
    ),
    click.option("--appetite", multiple=True, metavar="LIMIT", help="Such as '50m, no more than once in 10 years'."),
    click.option("--insurance", multiple=True, metavar="TERM=AMOUNT", help=f"For the plans: {', '.join(INSURANCE)}."),
)
