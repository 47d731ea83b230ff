"""Experts' scenarios as tables and sentences."""

from collections.abc import Sequence

from hagcore.analysis.analysis import Analysis
from hagcore.formatting import (
    bare_given_money,
    capitalised,
    counted,
    exact,
    level_label,
    listed,
    money,
    number,
    percent,
)
from hagcore.losses.options import quoted
from hagcore.losses.units import money_in
from hagcore.report.table import ERROR_NOTE, Figure, Row, Table, amount
from hagcore.risk.experts import Expert
from hagcore.risk.headline import WORDING, capital_of
from hagcore.risk.result import Risk
from hagcore.scenarios.expert_findings import agreement, in_words


def experts_sentence(analysis: Analysis, level: float) -> str | None:
    """For the headline, if any expert is in it."""
    reweighting = analysis.reweighting(analysis.lead)
    data = analysis.data_only().headline().figures.get(analysis.lead)
    if not (reweighting and reweighting.in_force):
        return None
    uses = [expert.use for expert in reweighting.in_force]
    kinds = (
        counted(uses.count(use), noun)
        for use, noun in (("add", "added scenario"), ("inform", "informing view"))
        if use in uses
    )
    var = data and money_in(analysis.unit, *data.var.at(analysis.settings.levels.index(level)))
    return f"Experts are in these figures: {listed(kinds)}." + (f" From the data alone, VaR is {var}." if var else "")


def rows_table(experts: Sequence[Expert]) -> Table:
    """As a file, this table can be loaded again."""

    def given(value: float) -> Figure:
        return Figure(exact(value), value)

    def loss(value: float) -> Figure:
        return Figure(bare_given_money(value), value, is_money=True)

    is_tied = any(each.comes_with for each in experts)
    rows: list[Row] = [
        (
            each.name,
            each.cell,
            given(each.once_in_years),
            *map(loss, (each.typical_loss, each.severe_loss)),
            each.use,
            given(each.weight) if each.use == "inform" else "",
            *[each.comes_with] * is_tied,
            each.reason,
        )
        for each in experts
    ]
    columns = (
        "Name",
        "Cell",
        "Once in years",
        "Typical loss",
        "Severe loss",
        "Use",
        "Weight years",
        *["Comes with"] * is_tied,
        "Reason",
    )
    return Table(
        "Expert scenarios",
        columns,
        rows,
        "Half of a scenario's losses pass the typical one, and one in ten the severe one.",
    )


def words_table(experts: Sequence[Expert], unit: str) -> Table:
    return Table("The scenarios in words", ("As it is priced",), [(in_words(each, unit),) for each in experts])


def _share(expert: Expert, risk: Risk, level: float) -> str:
    share = risk.scenarios[expert.name]
    index = risk.index(level)
    parts = ((share.var, risk.pooled.var, "VaR"), (share.limited_cvar, risk.pooled.limited_cvar, "limited CVaR"))
    found = (
        f"{money(*own.at(index))} of {name} ({percent(max(own.value[index], 0) / (whole.value[index] or 1))})"
        for own, whole, name in parts
    )
    return f"Its share is {listed(found)}{f', charged to {quoted([expert.cell])}' * bool(expert.cell)}."


def _effect(analysis: Analysis, expert: Expert, left_out: bool, level: float) -> str:
    risk = analysis.lead_risk
    influence = analysis.influence
    if left_out:
        return "None: it conflicts with the data, and an earlier release left it out."
    if not expert.changes_capital:
        return "None."
    if risk and expert.use == "add":
        return _share(expert, risk, level)
    if not (risk and influence):
        return "Still being computed."
    if expert.name not in influence.alone:
        return "It counts, but its effect cannot be told apart from that of the other views."
    ratio = influence.alone[expert.name].at(risk.index(level))
    return f"By itself it takes VaR to {number(*ratio)} times what it was."


def findings_table(analysis: Analysis, level: float) -> Table | None:
    if not (reweighting := analysis.reweighting(analysis.lead)):
        return None
    rows: list[Row] = [
        (
            expert.name,
            expert.use,
            agreement(expert, verdicts),
            _effect(analysis, expert, expert.changes_capital and expert not in reweighting.in_force, level),
        )
        for expert, verdicts in zip(reweighting.experts, reweighting.verdicts, strict=True)
    ]
    note = (
        ""
        if reweighting.rows is None
        else f"{reweighting.effective_draws:,.0f} of {reweighting.rows.size:,} draws stay effective."
    )
    return Table(
        "What each scenario does",
        ("Scenario", "Use", "Against the data", f"Effect at {level_label(level)}"),
        rows,
        note,
    )


def before_and_after_table(analysis: Analysis, level: float) -> Table | None:
    risks = {"The data alone": analysis.data_only().lead_risk, "With the experts": analysis.lead_risk}
    reweighting = analysis.reweighting(analysis.lead)
    family = analysis.spec.figures
    rows = list[Row]()
    for name, risk in risks.items():
        if not (risk and risk.by_draw and reweighting and reweighting.in_force):
            return None
        capital = capital_of(risk, family)
        index = risk.index(level)
        figures = (capital.var, risk.by_draw.low.var, risk.by_draw.high.var, capital.cvar)
        rows.append((name, *(amount(*each.at(index)) for each in figures), amount(*capital.centre.at())))
    wording = WORDING[family]
    columns = ("", "VaR", "94% of draws from", "to", capitalised(wording.cvar), capitalised(wording.centre))
    return Table(f"Capital before and after, at {level_label(level)}", columns, rows, ERROR_NOTE)


def expert_tables(analysis: Analysis, level: float) -> list[Table]:
    found = [before_and_after_table(analysis, level), findings_table(analysis, level)]
    experts = analysis.settings.experts
    return [*filter(None, found), words_table(experts, analysis.unit), rows_table(experts)] if experts else []


def alone_sentences(risk: Risk, level: float, unit: str) -> list[str]:
    """The answer of added scenarios with no loss history."""
    var, cvar = (money_in(unit, *each.at(risk.index(level))) for each in (risk.pooled.var, risk.pooled.cvar))
    return [
        f"From {counted(len(risk.cells), 'added scenario')} alone, VaR at {level_label(level)} is {var} and CVaR is "
        f"{cvar}.",
        "No loss history stands behind these figures. They take each scenario as exact, and so show none of the "
        "experts' own doubt. Scenarios are independent unless they share a cause.",
    ]
