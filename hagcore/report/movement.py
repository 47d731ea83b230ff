"""Why the figure moved from an earlier analysis, as a sentence and tables."""

from collections import Counter

from hagcore.analysis.attribution import Attribution, Move
from hagcore.formatting import bare_money, capitalised, listed, money, signed, signed_money
from hagcore.losses.single import Loss
from hagcore.losses.stamps import stamp_text
from hagcore.losses.units import money_in
from hagcore.report.table import Cell, Figure, Row, Table, amount

_MOST_NAMED = 3
# A step within so many standard errors of zero may be noise.
_CLEAR = 2
ORDER = (
    "Each step is a fit that takes over one more input from the later analysis, in this order. Another order would "
    "split the change differently."
)


def _name(move: Move) -> str:
    return listed([*move.includes, move.cause])


def movement_sentence(attribution: Attribution, unit: str) -> str:
    before = money(*attribution.before)
    after = money_in(unit, *attribution.after)
    if not any(each.change for each in attribution.steps):
        return f"VaR at 99.9% is unchanged from the earlier analysis, at {after}."
    clear = [each for each in attribution.steps if abs(each.change) > _CLEAR * each.change_se and each.cause != "noise"]
    clear.sort(key=lambda each: -abs(each.change))
    named = [f"{_name(each)} ({signed_money(each.change, each.change_se)})" for each in clear[:_MOST_NAMED]]
    why = f"mostly by {listed(named)}" if named else "and no step stands out from the computation's noise"
    return f"Since the earlier analysis, VaR at 99.9% has gone from {before} to {after}, {why}."


def steps_table(attribution: Attribution) -> Table:
    rows: list[Row] = [("Before", "", amount(*attribution.before))]
    total = attribution.before[0]
    for each in attribution.steps:
        total += each.change
        error = f" ± {bare_money(each.change_se, each.change_se / 20)}" if each.change_se else ""
        size = bare_money(abs(each.change), each.change_se)
        change = Figure(signed(each.change, size) + error, each.change, each.change_se, True)
        so_far = Figure(bare_money(total, each.change_se), total, is_money=True) if each.change else ""
        rows.append((capitalised(_name(each)), change, so_far))
    rows.append(("After", "", amount(*attribution.after)))
    note = f"{ORDER} Noise is what another seed, sampler or release does; each ± is that of the step's own two fits."
    return Table("Why VaR moved", ("Step", "Change", "VaR at 99.9%"), rows, note)


def _sides(before: Loss | None, after: Loss | None) -> dict[str, Cell]:
    def shown(texts: list[str]) -> str:
        return " → ".join(dict.fromkeys(filter(None, texts)))

    both = list(filter(None, (before, after)))
    return {
        "Event": shown([each.event for each in both]),
        "Line": f"{both[-1].line:,}" if both[-1].line else "",
        "Date": shown([stamp_text(each.stamp) for each in both]),
        "Cell": shown([each.cell for each in both]),
        "Before": amount(before.amount, 0) if before else "",
        "After": amount(after.amount, 0) if after else "",
    }


def changed_losses_table(attribution: Attribution, most: int | None = None) -> Table | None:
    rows = [
        {"Change": each.kind, "Reported": "late" * each.is_late, **_sides(each.before, each.after)}
        for each in attribution.losses[:most]
    ]
    if not rows:
        return None
    columns = tuple(title for title in rows[0] if any(row[title] for row in rows))
    tally = Counter(each.news for each in attribution.losses)
    note = f"In all, {listed(f'{count:,} {kind}' for kind, count in sorted(tally.items()))}."
    note += f" These are the {len(rows)} largest changes." * (len(rows) < len(attribution.losses))
    note += (
        " Losses are matched by event ID, or else by date and amount. One that is reported late is dated before the "
        "earlier analysis ended. A line is that of the later file, unless the loss was removed."
    )
    return Table(
        "Losses added, changed or removed", columns, [tuple(map(row.__getitem__, columns)) for row in rows], note
    )


def movement_tables(attribution: Attribution, most: int | None = None) -> list[Table]:
    return list(filter(None, [steps_table(attribution), changed_losses_table(attribution, most)]))
