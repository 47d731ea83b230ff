"""What an analysis was made from, and the command that makes it again."""

import hashlib
import math
from dataclasses import asdict, replace

import numpy as np

from hagcore.analysis.analysis import EARLIER_PRIORS, Analysis
from hagcore.codec import encode
from hagcore.formatting import exact
from hagcore.inference.request import PAPER_SETTINGS, sampler_settings
from hagcore.losses.data import LossData
from hagcore.losses.options import ReadOptions
from hagcore.model.history import LossHistory
from hagcore.model.parameters import BANK_PARAMETERS, MODELS, PAPER_PARAMETERS, Mechanisms
from hagcore.model.priors import XI_LIMIT
from hagcore.model.process import Simulation
from hagcore.report.data_tables import threshold_words
from hagcore.report.shell_quoting import command_lines
from hagcore.report.table import Table
from hagcore.risk.headline import FAMILIES
from hagcore.risk.inputs import CURVE_LEVELS, PAPER_RATE_CAP, VIEW_LABELS

_EXPOSURE_FILE = "exposure.csv"
_EXPERTS_FILE = "experts.csv"
_PLANS_FILE = "analysis.hagcore"


def _flag(name: str, value: object) -> list[str]:
    text = repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
    flag = f"--{name.replace('_', '-')}"
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _changed(values: object, defaults: object) -> dict[str, object]:
    usual = asdict(defaults)  # type: ignore[call-overload]
    return {name: value for name, value in asdict(values).items() if value != usual[name]}  # type: ignore[call-overload]


def _exposure_lines(losses: LossData) -> list[str]:
    banks = losses.exposure_table.get("", ())
    named = losses.period.name if losses.period.labels == "split" else str
    lines = [f"{named(year)},{size!r}" for year, size in banks]
    header = f"year,{losses.income or 'exposure'}"
    if not losses.coverage.sizes:
        return [header, *lines] if lines else []
    lines = [f"{line}," for line in lines]
    for name, sizes in losses.coverage.sizes:
        cell = name.replace('"', '""')
        lines += [f'{named(year)},{size!r},"{cell}"' for year, size in sizes if not math.isnan(size)]
    return [f"{header},cell", *lines]


def _reading_flags(losses: LossData) -> list[str]:
    chosen = {"date_column": losses.date_column, "amount_column": losses.amount_column}
    others = replace(
        losses.options,
        date_column=None,
        amount_column=None,
        where=(),
        table=(),
        rate=(),
        unit=None,
        cell_column=(),
        added_columns=(),
    )
    pairs = [*(chosen | _changed(others, ReadOptions())).items(), *(("table", each) for each in losses.options.table)]
    pairs += [(flag, f"{name}={value}") for flag in ("where", "rate") for name, value in getattr(losses.options, flag)]
    pairs += [("amount_column", name) for name in losses.options.added_columns]
    pairs += [("cell_column", name) for name in losses.options.cell_column]
    pairs += [("leave_out", f"{each.loss.line}={each.reason}") for each in losses.left_out]
    pairs += [("merge_cell", f"{name}={into}") for name, into in losses.merges]
    pairs += [("exposure", _EXPOSURE_FILE)] if _exposure_lines(losses) else []
    pairs += [("recorded" if recorded else "not_recorded", year) for year, recorded in losses.coverage.recorded]
    pairs += [("cell_years", each) for each in losses.coverage.years]
    pairs += [("smaller_from", f"{name}={year}" if name else year) for name, year in losses.coverage.smaller_from]
    return [word for pair in pairs for word in _flag(*pair)]


def _fitting_flags(analysis: Analysis) -> list[str]:
    request = analysis.richest_request
    history = analysis.history
    pairs: list[tuple[str, object]] = [("threshold", analysis.history.threshold), ("seed", request.seed)]
    pairs += [("priors", request.prior_set)]
    pairs += [("model", model) for model in analysis.requests if tuple(analysis.requests) != MODELS and model in MODELS]
    pairs += [
        ("cell_threshold", f"{name}={cell.threshold!r}")
        for name, cell in history.cells.items()
        if cell.threshold != history.threshold
    ]
    pairs += [("off", name) for name in _changed(request.mechanisms, Mechanisms())]
    pairs += [("prior", f"{name}={','.join(map(repr, each))}") for name, each in request.prior_edits.items()]
    sampler = _changed(request.settings, sampler_settings(history))
    switches = ["--no-extend"] if sampler.pop("extend", True) is False else []
    if all(each.settings == PAPER_SETTINGS[model] for model, each in analysis.requests.items()):
        sampler = {}
        switches = ["--paper-sampler"]
    return [*(word for pair in [*pairs, *sampler.items()] for word in _flag(*pair)), *switches]


def _figure_flags(analysis: Analysis) -> list[str]:
    settings = analysis.settings
    given: dict[str, object] = {"view": settings.view}
    if settings.view == "paper" and settings.rate_cap != PAPER_RATE_CAP:
        given["rate_cap"] = settings.rate_cap or "none"
    if extra := sorted(set(settings.levels) - set(CURVE_LEVELS)):
        given["levels"] = ",".join(map(repr, extra))
    given |= {"method": settings.method} if settings.method == "plain" else {}
    given |= {"largest_loss": settings.largest_loss} if settings.largest_loss else {}
    choices = analysis.choices
    judged = analysis.requests[analysis.lead].priors["xi"].arguments[-1] <= XI_LIMIT
    given |= {"lead_model": analysis.lead} if analysis.lead != list(analysis.requests)[-1] else {}
    given |= {"figures": choices.family} if choices.family != FAMILIES[0] else {}
    if settings.largest_loss and choices.largest_loss_reason:
        given["largest_loss_reason"] = choices.largest_loss_reason
    given |= {"limit_xi": choices.xi_limit_reason} if judged and choices.xi_limit_reason else {}
    given |= {"unit": analysis.unit} if analysis.unit else {}
    given |= {"experts": _EXPERTS_FILE} if settings.experts else {}
    given |= {"plan": _PLANS_FILE} if analysis.planning else {}
    basel = asdict(analysis.basel_inputs) if analysis.basel_inputs else {}
    switches = ["--ilm-is-one"] * basel.pop("ilm_is_one", False) + ["--quick"] * settings.quick
    return [*(word for pair in (given | basel).items() for word in _flag(*pair)), *switches]


def _simulation_flag(simulation: Simulation) -> list[str]:
    usual = {**PAPER_PARAMETERS, **BANK_PARAMETERS}
    given: dict[str, float] = {"seed": simulation.seed, "years": simulation.history.counts.size}
    given |= {"cells": len(simulation.cells)} if simulation.cells else {}
    given |= {name: value for name, value in simulation.parameters.items() if value != usual[name]}
    return _flag("simulation", ",".join(f"{name}={value!r}" for name, value in given.items()))


def reproducing_words(analysis: Analysis) -> list[str]:
    losses = analysis.source.losses
    simulation = analysis.source.simulation
    data = list[str]()
    if losses:
        data = [f"./{losses.name}" if losses.name.startswith("-") else losses.name, *_reading_flags(losses)]
    elif simulation:
        data = _simulation_flag(simulation)
    return ["hagcore", "report", *data, *_fitting_flags(analysis), *_figure_flags(analysis), "--out", "report.html"]


def _fitted_data(history: LossHistory) -> dict[str, object]:
    """All that a model sees. What a history lacks is left out, so a plain one has the same hash in every release."""
    data = {name: getattr(history, name) for name in ("threshold", "first_year", "counts", "amounts")}
    if np.any(history.exposure != 1):
        data["exposure"] = history.exposure
    if history.smaller:
        data["smaller"] = history.smaller
    if history.closed:
        data["closed"] = True
    if history.cells:
        data["cells"] = {name: _fitted_data(cell) for name, cell in history.cells.items()}
    return data


def manifest_table(analysis: Analysis) -> Table:
    losses = analysis.source.losses
    settings = analysis.settings
    rows = [("Data", analysis.source.name)]
    rows += [("SHA-256 of the file", losses.sha256)] if losses else []
    rows += [
        ("SHA-256 of the losses fitted", hashlib.sha256(encode(_fitted_data(analysis.history))).hexdigest()),
        ("Threshold", threshold_words(analysis.history)),
        ("View", f"{VIEW_LABELS[settings.view]}, rate cap {exact(settings.rate_cap) if settings.rate_cap else 'none'}"),
        ("Tail method", f"{settings.method}{', quick' * settings.quick}, seed {settings.seed}"),
    ]
    for model, fit in analysis.fits.items():
        used = fit.settings
        sampler = (
            f"{used.chains} chains of {used.tune:,} + {used.draws:,} draws, target acceptance {used.target_accept:g}"
        )
        rows.append(
            (
                f"Sampler, {analysis.name(model)}",
                " ".join([f"{sampler}, seed {analysis.requests[model].seed}.", *fit.actions]),
            )
        )
    if losses and (lines := _exposure_lines(losses)):
        rows.append((f"The lines of {_EXPOSURE_FILE}", " ".join(lines)))
    rows += [(_EXPERTS_FILE, "The table Expert scenarios, saved as CSV.")] if settings.experts else []
    rows += [(_PLANS_FILE, "This analysis as saved, which holds the plans.")] if analysis.planning else []
    rows.append(("Versions", ", ".join(f"{name} {version}" for name, version in analysis.versions.items())))
    rows += [("An earlier release", EARLIER_PRIORS)] if analysis.has_earlier_priors else []
    rows += command_lines(reproducing_words(analysis)).items()
    return Table("Manifest", ("Item", "Value"), rows)
