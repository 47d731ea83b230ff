"""Tables that set a bank beside its losses as one history."""

from hagcore.analysis.analysis import Analysis
from hagcore.formatting import capitalised, given_money, level_label
from hagcore.model.parameters import BANK_MODEL, BASELINE_MODEL
from hagcore.report.table import ERROR_NOTE, Row, Table, amount, figure


def one_history_table(analysis: Analysis, level: float) -> Table | None:
    """None for a single history, and until the bank and the independent model are priced."""
    shown = analysis.models_compared()
    bank = analysis.data_only().headline().figures.get(BANK_MODEL)
    if not (bank and analysis.one_history and BASELINE_MODEL in shown.figures):
        return None
    index = analysis.settings.levels.index(level)
    base = shown.figures[BASELINE_MODEL].cvar
    rows: list[Row] = [
        (
            analysis.name(model),
            amount(*capital.var.at(index)),
            amount(*capital.cvar.at(index)),
            figure(*capital.cvar.over(base).at(index)),
        )
        for model, capital in (shown.figures | {BANK_MODEL: bank}).items()
    ]
    cvar = capitalised(shown.wording.cvar)
    note = (
        f"The three models see the losses above {given_money(analysis.one_history.threshold)} without their cells. "
        f"No expert is in these figures. {ERROR_NOTE}"
    )
    title = f"The same losses as one history, at {level_label(level)}, {shown.wording.family}"
    return Table(title, ("Model", "VaR", cvar, f"{cvar} ÷ Independent"), rows, note)


def gap_tables(analysis: Analysis) -> list[Table]:
    """The evidence for the check against one history, if it has run."""
    if not (gap := analysis.gap(analysis.settings.main_level)):
        return []
    parts = {name: (gap.shares[name], gap.even_shares[name], part) for name, part in gap.by_cell.items()}
    whole = gap.bank, gap.one_history, gap.bank.minus(gap.one_history)
    rows: list[Row] = [
        (name, *(amount(*each.at()) for each in figures)) for name, figures in (*parts.items(), ("All cells", whole))
    ]
    note = (
        "One history takes all large losses to be alike, so its VaR goes to the cells by their numbers of them. "
        f"No expert is in these figures. {ERROR_NOTE}"
    )
    columns = ("Cell", "Share of the bank's VaR", "Share as one history", "Gap")
    return [Table(f"The gap to one history by cell, at {level_label(gap.level)}", columns, rows, note)]
