"""From the values of the flags to losses, and to the analysis that is to be run."""

from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from hagcore.analysis.analysis import Analysis, Choices
from hagcore.analysis.no_history import check_some_added, has_history, without_history
from hagcore.analysis.planning import USUAL_PLANS
from hagcore.analysis.roll_forward import rolled_forward
from hagcore.analysis.saved import is_saved_analysis, open_analysis
from hagcore.analysis.source import Source
from hagcore.errors import InputError
from hagcore.inference.request import SamplerSettings, fit_requests, sampler_settings
from hagcore.losses.coverage import CellYears
from hagcore.losses.data import LossData
from hagcore.losses.gaps import recorded_years
from hagcore.losses.options import ReadOptions, amount_options
from hagcore.losses.reading import exposure_table
from hagcore.losses.reading.extract import read_losses
from hagcore.losses.reading.opening import file_content, readable_name
from hagcore.losses.reading.side_tables import Remarks, side_sheets
from hagcore.losses.single import LeftOut
from hagcore.losses.threshold import proposal_remark, proposed_threshold
from hagcore.model.parameters import MODELS, PAPER_THRESHOLD, Mechanisms
from hagcore.model.priors import default_prior_set, resolved, with_xi_limit
from hagcore.model.process import simulate
from hagcore.risk.assess import assess
from hagcore.risk.basel import BaselInputs
from hagcore.risk.inputs import ForecastState, RiskSettings
from hagcore.scenarios import expert_file
from hagcore.scenarios.expert_table import Row, checked_experts, own_unit
from hagcore.scenarios.expert_units import LossUnit

Flags = dict[str, Any]

_NEEDING_NO_FIT = {"netcdf", "lead_model", "figures", "largest_loss_reason", "unit", "experts"}
_NEEDING_NO_FIT |= {"horizon", "plan", "appetite", "insurance"}
_NEEDING_NO_FIT |= {each.name for each in fields(BaselInputs)}


def pairs(
    texts: Iterable[str], flag: str, cut: Callable[[str, str], tuple[str, str, str]] = str.partition
) -> list[tuple[str, str]]:
    split = [cut(text, "=") for text in texts]
    if wrong := [name + value for name, sign, value in split if not sign]:
        raise InputError(f"{flag} got '{wrong[0]}', which has no '='. Write it as NAME=VALUE.")
    return [(name.strip(), value.strip()) for name, _, value in split]


def number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} got '{text}', which is not a number. Write numbers as 0.999 or 1e6.") from None


def numbers(text: str, flag: str) -> tuple[float, ...]:
    return tuple(number(part, flag) for part in text.split(","))


def parameter_changes(flags: Flags) -> dict[str, float]:
    return {name: number(value, "--set") for name, value in pairs(flags["settings"], "--set")}


def prior_edits(flags: Flags) -> dict[str, tuple[float, ...]]:
    given = pairs(flags["prior"], "--prior")
    return resolved({name: text if text.isalpha() else numbers(text, "--prior") for name, text in given})


def input_files(flags: Flags) -> list[Path]:
    """Every file that a command's flags give it to read."""
    named = [flags.get(name) for name in ("file", "exposure", "experts", "like", "earlier")]
    plans = [Path(each) for each in flags.get("plan", ()) if each not in USUAL_PLANS]
    return [*filter(None, named), *flags.get("files", ()), *plans]


def _given(flags: Flags, kind: type) -> Flags:
    return {each.name: flags[each.name] for each in fields(kind) if flags.get(each.name) is not None}


def _reading_options(flags: Flags) -> ReadOptions:
    rates = tuple((label, number(rate, "--rate")) for label, rate in pairs(flags["rate"], "--rate"))
    return ReadOptions(
        **_given(flags, ReadOptions)
        | amount_options(flags["amount_column"])
        | {
            "where": tuple(pairs(flags["where"], "--where")),
            "rate": rates,
            "unit": flags["unit"] and _as_text(flags["unit"]),
        }
    )


def _as_text(argument: str) -> str:
    return argument.encode(errors="replace").decode()


def _read(flags: Flags, content: bytes, options: ReadOptions) -> LossData:
    losses = read_losses(content, readable_name(flags["file"]), options)
    wanted = pairs(flags["leave_out"], "--leave-out")
    if wrong := [line for line, _ in wanted if not (line.isascii() and line.isdecimal() and len(line) < 10)]:
        raise InputError(f"--leave-out got '{wrong[0]}' as a line. Write its number, as in 12='Entered twice'.")
    return losses.leaving_out([LeftOut(losses.loss_on(int(line)), _as_text(reason)) for line, reason in wanted])


def _with_exposure(flags: Flags, losses: LossData) -> LossData:
    return exposure_table.with_exposure_table(losses, side_sheets(file_content(flags["exposure"]), exposure_table.KIND))


def losses_from(flags: Flags, content: bytes | None = None) -> LossData:
    losses = _read(flags, file_content(flags["file"]) if content is None else content, _reading_options(flags))
    losses = losses.merged(tuple(pairs(flags["merge_cell"], "--merge-cell"))) if flags["merge_cell"] else losses
    losses = _with_exposure(flags, losses) if flags["exposure"] else losses
    losses = losses.with_recorded(recorded_years(flags["recorded"], flags["not_recorded"]))
    years = [CellYears.from_text(*pair) for pair in pairs(flags["cell_years"], "--cell-years", str.rpartition)]
    return losses.with_years(years, list(map(_smaller_from, flags["smaller_from"])))


def _smaller_from(text: str) -> tuple[str, int]:
    name, _, year = text.rpartition("=")
    if not (year.strip().isascii() and year.strip().isdecimal() and len(year.strip()) == 4):
        raise InputError(f"--smaller-from got '{text}'. Write a year, as 2018, or a cell and a year, as Fraud=2018.")
    return name.strip(), int(year)


def threshold_from(flags: Flags, losses: LossData) -> tuple[float, list[str]]:
    """The threshold, and a sentence that says so if it was proposed rather than given."""
    if flags["threshold"] is not None:
        return flags["threshold"], []
    threshold, reason = proposed_threshold(losses.amounts, flags["threshold_rule"])
    return threshold, [proposal_remark(reason)]


def source_from(flags: Flags, losses: LossData, threshold: float) -> Source:
    given = pairs(flags["cell_threshold"], "--cell-threshold", str.rpartition)  # a name may hold an equals sign
    own = {name: number(value, "--cell-threshold") for name, value in given}
    losses = losses.gathered(flags["gather_below"], threshold, own) if flags["gather_below"] else losses
    return Source(losses.history(threshold, own), losses)


def analysis_from(flags: Flags, levels: tuple[float, ...]) -> tuple[Analysis, list[str]]:
    """The analysis to run, or a saved one as it stands, with any remarks on its threshold and its scenarios' file."""
    rows, of_experts = expert_rows(flags)
    if flags["simulation"] is None and flags["file"] is None:
        return _scenarios_alone(flags, levels, rows), of_experts.warnings
    analysis, remarks = _of_losses(flags, levels)
    if flags["experts"]:
        experts = checked_experts(rows, analysis.history, LossUnit.of(analysis.unit, analysis.source.losses))
        analysis = replace(analysis, settings=replace(analysis.settings, experts=experts))
    return analysis, [*remarks, *of_experts.warnings]


def expert_rows(flags: Flags) -> tuple[list[Row], Remarks]:
    if not flags["experts"]:
        return [], Remarks()
    return expert_file.read_expert_rows(side_sheets(file_content(flags["experts"]), expert_file.KIND))


def _of_losses(flags: Flags, levels: tuple[float, ...]) -> tuple[Analysis, list[str]]:
    if flags["simulation"] is not None:
        source = _simulated(flags)
        remarks = list[str]()
    elif is_saved_analysis(content := file_content(flags["file"])):
        return _saved(content, flags), []
    elif flags["like"]:
        return _like(content, flags)
    else:
        losses = losses_from(flags, content)
        threshold, remarks = threshold_from(flags, losses)
        source = source_from(flags, losses, threshold)
    sampler = _given(flags, SamplerSettings)
    history = source.history
    if sampler and flags["paper_sampler"]:
        raise InputError("--paper-sampler fixes every sampler setting. Leave it out to change any of them.")
    prior_set = flags["priors"] or default_prior_set(simulated=bool(source.simulation))
    edits = prior_edits(flags)
    requests = fit_requests(
        history,
        flags["model"] or MODELS,
        with_xi_limit(edits, prior_set) if flags["limit_xi"] else edits,
        Mechanisms.without(flags["off"]),
        None if flags["paper_sampler"] else sampler_settings(history, **sampler),
        flags["seed"],
        prior_set,
    )
    cap = None if flags["rate_cap"].lower() in ("none", "null") else number(flags["rate_cap"], "--rate-cap")
    settings = RiskSettings(
        flags["view"], cap, levels, flags["seed"], flags["method"], flags["largest_loss"], flags["quick"]
    )
    return _as_chosen(Analysis(source, requests, settings), flags), remarks


def _simulated(flags: Flags) -> Source:
    """A history that keeps its true values, which a loss file cannot."""
    if flags["file"]:
        raise InputError("--simulation stands in place of a loss file. Leave out one of them.")
    of_files = {each.name for each in fields(ReadOptions)} | {
        "exposure",
        "threshold_rule",
        "cell_threshold",
        "cell_years",
        "smaller_from",
        "recorded",
        "not_recorded",
        "merge_cell",
        "gather_below",
        "leave_out",
        "like",
    }
    _refuse_others(flags, flags.keys() - (of_files - {"unit"}), "A simulation reads no file.")
    given = pairs(filter(None, flags["simulation"].split(",")), "--simulation")
    values = {name: number(value, "--simulation") for name, value in given}
    sizes = {name: values.pop(name) for name in ("seed", "years", "cells") if name in values}
    if broken := [name for name, value in sizes.items() if not value.is_integer()]:
        raise InputError(f"--simulation got {sizes[broken[0]]:g} as {broken[0]}. Give a whole number.")
    whole: Flags = {name: int(value) for name, value in sizes.items()}
    run = simulate(values, threshold=PAPER_THRESHOLD if flags["threshold"] is None else flags["threshold"], **whole)
    return Source(run.history, simulation=run)


def _scenarios_alone(flags: Flags, levels: tuple[float, ...], rows: list[Row]) -> Analysis:
    if not flags["experts"]:
        raise click.UsageError("Missing argument 'FILE'. Name a loss file, or give --experts alone.")
    _refuse_others(
        flags, {"experts", "levels", "seed", "method", "largest_loss", "unit", "quick"}, "There is no loss file."
    )
    unit = flags["unit"] or own_unit(rows)
    experts = checked_experts(rows, None, LossUnit(unit))
    settings = RiskSettings(
        "next-year",
        None,
        levels,
        flags["seed"],
        flags["method"],
        flags["largest_loss"],
        flags["quick"],
        experts=experts,
    )
    check_some_added(settings)
    return without_history(assess(ForecastState.no_losses(), settings), unit)


def _as_chosen(analysis: Analysis, flags: Flags) -> Analysis:
    """With the flags that need no refit. Whatever is impossible is refused before the fit, not after it."""
    names = {
        "lead_model": "lead_model",
        "figures": "family",
        "largest_loss_reason": "largest_loss_reason",
        "limit_xi": "xi_limit_reason",
        "unit": "unit",
    }
    given = {field: " ".join(_as_text(flags[flag]).split()) for flag, field in names.items() if flags[flag] is not None}
    if blank := [
        flag
        for flag, field in names.items()
        if given.get(field, "-")[:1] == "" or given.get(field, "").startswith("--")
    ]:
        raise InputError(
            f"--{blank[0].replace('_', '-')} takes "
            f"{'a name' if blank[0] == 'unit' else 'a written reason'}. Give one in quotation "
            "marks."
        )
    if flags["lead_model"] and flags["lead_model"] not in analysis.requests:
        raise InputError(
            f"--lead-model {flags['lead_model']} is not fitted. Choose from {', '.join(analysis.requests)}."
        )
    if flags["largest_loss_reason"] and not analysis.settings.largest_loss:
        raise InputError("--largest-loss-reason needs --largest-loss. Add it.")
    analysis.settings.check_for(analysis.history)
    choices: Choices = replace(analysis.choices, **given)  # type: ignore[arg-type]
    analysis = replace(analysis, choices=choices, basel_inputs=_basel_inputs(flags) or analysis.basel_inputs)
    analysis.basel()
    return analysis


def _refuse_others(flags: Flags, allowed: set[str], why: str) -> None:
    context = click.get_current_context()
    allowed = allowed | {"file", "as_json", "out", "save", "tables", "earlier"}
    given = [name for name in flags if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE]
    if refused := [name for name in given if name not in allowed]:
        raise InputError(f"{why} Leave out --{refused[0].replace('_', '-')}.")


def _like(content: bytes, flags: Flags) -> tuple[Analysis, list[str]]:
    allowed = {"like", "exposure", "leave_out", "recorded", "not_recorded", *_NEEDING_NO_FIT}
    allowed |= {each.name for each in fields(ReadOptions)}
    _refuse_others(flags, allowed, "With --like the settings are those of the saved analysis.")
    analysis, remarks = rolled_forward(
        open_analysis(file_content(flags["like"])),
        partial(_read, flags, content),
        _reading_options(flags),
        partial(_with_exposure, flags) if flags["exposure"] else None,
        recorded_years(flags["recorded"], flags["not_recorded"]),
        _basel_inputs(flags),
    )
    return _as_chosen(analysis, flags), remarks


def _saved(content: bytes, flags: Flags) -> Analysis:
    analysis = open_analysis(content)
    _refuse_others(
        flags, _NEEDING_NO_FIT if has_history(analysis) else set(), "A saved analysis has its own data and settings."
    )
    return _as_chosen(analysis, flags) if has_history(analysis) else analysis


def _basel_inputs(flags: Flags) -> BaselInputs | None:
    missing = [name for name in ("business_indicator", "euros_per_unit") if flags.get(name) is None]
    if len(missing) == 2 and not flags.get("ilm_is_one"):
        return None
    if missing:
        raise InputError(f"The Basel figure also needs --{missing[0].replace('_', '-')}. Add it.")
    return BaselInputs(**_given(flags, BaselInputs))
