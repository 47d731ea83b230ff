"""Tables about the losses that were read."""

from hagcore.formatting import exact
from hagcore.losses.data import LossData
from hagcore.model.history import LossHistory
from hagcore.report.table import Figure, Table, amount, count


def reading_table(losses: LossData) -> Table:
    skipped = ", ".join(f"{rows:,} {reason}" for reason, rows in losses.skipped.items())
    rows = [
        ("File", losses.name + (f", sheet {losses.sheet}" if losses.sheet else "")),
        ("Date column", losses.date_column),
        ("Amount column", losses.amount_column),
        ("Usable rows", f"{losses.rows:,}"),
        ("Their total", exact(losses.total)),
        ("Years observed", f"{losses.first_year} to {losses.last_year}"),
        ("Skipped rows", skipped or "none"),
        *(("Filter", f"{column} = {value}") for column, value in losses.options.where),
    ]
    return Table("What was read", ("Item", "Value"), rows, " ".join(losses.notes))


def preview_table(losses: LossData) -> Table:
    rows = [
        (str(row.line), row.date_text, str(row.year), row.amount_text, Figure(exact(row.amount), row.amount))
        for row in losses.preview
    ]
    return Table("First rows", ("Line", "Date as written", "Year", "Amount as written", "Amount"), rows)


def skipped_table(losses: LossData, most: int | None = None) -> Table:
    shown = losses.skipped_rows[:most]
    rest = len(losses.skipped_rows) - len(shown)
    rows = [(Figure(str(row.line), row.line), row.reason, row.text) for row in shown]
    note = f"{rest:,} more are in the downloadable tables." if rest else ""
    return Table("Skipped rows", ("Line", "Reason", "Row"), rows, note)


def years_table(history: LossHistory) -> Table:
    rows = [
        (str(year), count(losses), amount(total))
        for year, losses, total in zip(history.years, history.counts, history.annual_totals, strict=True)
    ]
    return Table("Losses above the threshold", ("Year", "Losses", "Total"), rows)
