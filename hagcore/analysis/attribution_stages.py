"""The analyses between an earlier and a later one: each takes over one more of the later one's inputs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.roll_forward import exposure_for
from hagcore.analysis.source import Source
from hagcore.analysis.variants import history_at, thresholds_of
from hagcore.arrays import Floats, Ints
from hagcore.checks.pinball import CAPITAL_LEVEL
from hagcore.codec import encode
from hagcore.errors import InputError
from hagcore.inference.request import FitRequest, SamplerSettings, requests_like
from hagcore.losses.data import LossData
from hagcore.losses.matching import Matching, match_losses
from hagcore.losses.options import ReadOptions
from hagcore.losses.period import Period
from hagcore.losses.reading.extract import read_losses
from hagcore.losses.writing import history_csv
from hagcore.model.parameters import BANK_MODEL, FULL_MODEL, MODEL_PARAMETERS
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import RiskSettings
from hagcore.scenarios.expert_table import checked_experts

Cause = Literal["revised past losses", "new losses", "cells", "threshold", "exposure", "experts", "settings", "noise"]

CAUSES: tuple[Cause, ...] = get_args(Cause)
# In the order in which they are taken over. The noise is what is then left.
INPUTS = CAUSES[:-1]
# What a fit and its figures need where nothing but their result is compared.
_ANY_SAMPLER = SamplerSettings(chains=2, tune=100, draws=100)


@dataclass(frozen=True, eq=False)
class Stage:
    """One analysis of the chain, to be computed as the earlier one was."""

    request: FitRequest
    settings: RiskSettings

    @cached_property
    def key(self) -> bytes:
        """Equal for stages whose VaR differs by noise alone."""
        request = self.request
        priors = {name: request.priors[name] for name in MODEL_PARAMETERS[request.model]}
        settings = replace(self.settings, experts=tuple(sorted(self.settings.experts, key=lambda each: each.name)))
        return encode((replace(request, priors=priors, prior_set="paper", settings=_ANY_SAMPLER), settings))


def _as_losses(source: Source) -> LossData:
    """A simulated history is read as if from its file."""
    if source.losses:
        return source.losses
    history = source.history
    years = {"from_year": history.first_year, "to_year": history.last_year}
    options = ReadOptions("year", "loss", cell_column=("cell",) * bool(history.cells), rows_are="losses", **years)  # type: ignore[arg-type]
    losses = read_losses(history_csv(history).encode(), source.name, options)
    recorded = tuple((year, True) for year in history.years.tolist())
    return replace(losses, sizes=np.append(history.exposure, 1.0)).with_recorded(recorded)


class Chain:
    def __init__(self, old: Analysis, new: Analysis) -> None:
        self._old = old
        self._new = new
        self.matching: Matching = match_losses(_as_losses(old.source), _as_losses(new.source))

    def stage(self, taken: int) -> Stage | None:
        """With the first so many inputs from the later analysis. None if they do not go with the rest."""
        later = set(INPUTS[:taken])
        sides = {cause: self._new if cause in later else self._old for cause in INPUTS}
        try:
            history = history_at(self._losses(later), thresholds_of(sides["threshold"].history))
            experts = checked_experts(map(vars, sides["experts"].settings.experts), history)
            chosen = sides["settings"]
            model = FULL_MODEL if history.cells or chosen.lead == BANK_MODEL else chosen.lead
            computed = self._old.requests[self._old.lead]
            (like,) = requests_like(chosen.requests[chosen.lead], history, [model]).values()
            (sampled,) = requests_like(computed, history, [model]).values()
            settings = replace(
                self._old.settings,
                levels=(CAPITAL_LEVEL, max(self._old.settings.levels)),  # the highest decides what is simulated
                view=chosen.settings.view,
                rate_cap=chosen.settings.rate_cap,
                largest_loss=chosen.settings.largest_loss,
                experts=tuple(Expert.without_reason(each) for each in experts if each.changes_capital),
            )
            settings.check_for(history)
            return Stage(replace(like, settings=sampled.settings, seed=sampled.seed), settings)
        except InputError:
            return None

    def _period(self, later: set[Cause]) -> Period:
        """Years that the later history drops are a revision, and years that it adds are new."""
        old = self.matching.old.period
        new = self.matching.new.period
        if "new losses" in later:
            return new if "settings" in later else replace(old, start=new.start, end=new.end)
        if "revised past losses" in later:
            return replace(old, start=max(old.start, new.start), end=min(old.end, new.end))
        return old

    def _rows(self, later: set[Cause]) -> tuple[Ints, Floats, np.ndarray]:
        """Each loss's date, its amount before inflation, and the name of its cell."""
        old, new, origins, same = (getattr(self.matching, name) for name in ("old", "new", "origins", "same"))
        if not later:
            return old.stamps, old.written, np.array(old.cell_names)[old.cells]
        kept = (origins >= 0) | ("new losses" in later)
        names = np.array(new.cell_names)[new.cells] if "cells" in later else self._earlier_cells
        return new.stamps[kept], np.where(same, old.written[origins], new.written)[kept], names[kept]

    @cached_property
    def _earlier_cells(self) -> np.ndarray:
        """Where each later loss would have been. A new one goes with the known loss of its cell nearest in size."""
        old, new, origins = (getattr(self.matching, name) for name in ("old", "new", "origins"))
        names = np.array(old.cell_names, dtype=object)[old.cells[origins]]
        for index, name in enumerate(new.cell_names if old.options.cell_column else ()):
            known = np.flatnonzero((new.cells == index) & (origins >= 0))
            added = np.flatnonzero((new.cells == index) & (origins < 0))
            if name in old.cell_names or not known.size:
                names[added] = name
            else:
                known = known[np.argsort(new.amounts[known])]
                names[added] = names[known[np.searchsorted(new.amounts[known[:-1]], new.amounts[added])]]
        return names.astype(str)

    def _losses(self, later: set[Cause]) -> LossData:
        sides = {cause: self.matching.new if cause in later else self.matching.old for cause in INPUTS}
        period = self._period(later)
        stamps, written, names = self._rows(later)
        years = period.years_of(stamps)
        inside = np.flatnonzero((years >= period.first_year) & (years <= period.last_year))
        if not inside.size:
            raise InputError("The two histories share no loss.")
        # Sums of the same losses must be equal to the last digit, in whatever order the files have them.
        rows = inside[np.argsort(written[inside], kind="stable")]
        present, cells = np.unique(names[rows], return_inverse=True)
        order = {name: at for at, name in enumerate(sides["cells"].cell_names)}
        cell_names = tuple(sorted(present.tolist(), key=lambda name: order.get(name, len(order))))
        coverage = replace(
            sides["cells"].coverage,
            sizes=(),
            smaller_from=sides["settings"].coverage.smaller_from,
            recorded=sides["exposure"].coverage.recorded,
        )
        inflation = sides["settings"].options.inflation
        losses = replace(
            sides["cells"],
            options=replace(sides["cells"].options, inflation=inflation),
            period=period,
            first_year=period.first_year,
            last_year=period.last_year,
            years=years[rows],
            stamps=stamps[rows],
            amounts=written[rows] * (1 + inflation) ** (period.last_year - years[rows]),
            cell_names=cell_names,
            cells=np.array([cell_names.index(name) for name in present])[cells],
            coverage=coverage.of_cells(cell_names).rolled(sides["cells"].last_year, period.last_year),
            sizes=None,
        )
        sizes = exposure_for(sides["exposure"], losses)
        return losses.with_exposure(sizes) if sizes else losses
