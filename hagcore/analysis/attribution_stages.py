"""The analyses between an earlier and a later one: each takes over the later one's settings of one more cause."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.build import analysis_of, source_of
from hagcore.analysis.input_files import InputFiles
from hagcore.analysis.later_file import adapted
from hagcore.analysis.recovered_spec import spec_of_losses
from hagcore.analysis.source import Source
from hagcore.arrays import Floats, Ints
from hagcore.checks.pinball import CAPITAL_LEVEL
from hagcore.codec import encode
from hagcore.errors import InputError
from hagcore.inference.request import FitRequest, SamplerSettings
from hagcore.losses.coverage import Coverage
from hagcore.losses.data import LossData
from hagcore.losses.matching import Matching, match_losses
from hagcore.losses.options import ReadOptions
from hagcore.losses.period import Period
from hagcore.losses.reading.extract import read_losses
from hagcore.losses.writing import history_csv
from hagcore.model.parameters import MODEL_PARAMETERS
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import RiskSettings
from hagcore.setting import Cause
from hagcore.spec.spec import SETTINGS, Spec, in_sections

CAUSES: tuple[Cause, ...] = get_args(Cause)
# In the order in which they are taken over. The noise is what is then left.
INPUTS = CAUSES[:-1]
# What a fit and its figures need where nothing but their result is compared.
_ANY_SAMPLER = SamplerSettings(chains=2, tune=100, draws=100)
# Like the reading options, these have already shaped each side's losses, and a stage takes them over with its rows.
_IN_THE_ROWS = ("leave_out", "merge_cell")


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


def _spec_of(analysis: Analysis, losses: LossData) -> Spec:
    """With the leading model as the only one, and a simulation as its file."""
    spec = analysis.pinned_spec
    if analysis.source.simulation:
        spec = replace(spec, simulation=None, **spec_of_losses(losses).only(in_sections("years")))
    return spec.overruled({"model": () if analysis.history.cells else (analysis.lead,), "lead_model": None})


class Chain:
    def __init__(self, old: Analysis, new: Analysis) -> None:
        self.matching: Matching = match_losses(_as_losses(old.source), _as_losses(new.source))
        self._old = _spec_of(old, self.matching.old)
        self._new = _spec_of(new, self.matching.new)
        self._levels = (CAPITAL_LEVEL, max(old.settings.levels))  # the highest decides what is simulated

    def stage(self, taken: int) -> Stage | None:
        """With the first so many causes from the later analysis. None if they do not go with the rest."""
        later = set(INPUTS[:taken])
        spec = self._spec(later)
        of_the_cells = self.matching.new if "cells" in later else self.matching.old
        try:
            losses = self._losses(later, of_the_cells, spec.inflation)
            spec = adapted(spec, losses, of_the_cells.last_year, earlier_cells=None)
            spec = spec.without("model") if losses.options.cell_column else spec
            files = InputFiles()
            analysis = analysis_of(source_of(losses, spec, files)[0], spec, files, self._levels).analysis
        except InputError:
            return None
        experts = tuple(Expert.without_reason(each) for each in analysis.settings.experts if each.changes_capital)
        return Stage(analysis.requests[analysis.lead], replace(analysis.settings, experts=experts))

    def _spec(self, later: set[Cause]) -> Spec:
        """Each setting from the side that its cause is taken from."""
        return Spec(
            **{
                name: getattr(self._new if setting.cause in later else self._old, name)
                for name, setting in SETTINGS.items()
                if setting.cause and name not in _IN_THE_ROWS
            }
        )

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

    def _losses(self, later: set[Cause], of_the_cells: LossData, inflation: float) -> LossData:
        """The stage's losses as if they had been read from one file, with no exposure or years given."""
        period = self._period(later)
        stamps, written, names = self._rows(later)
        years = period.years_of(stamps)
        inside = np.flatnonzero((years >= period.first_year) & (years <= period.last_year))
        if not inside.size:
            raise InputError("The two histories share no loss.")
        # Sums of the same losses must be equal to the last digit, in whatever order the files have them.
        rows = inside[np.argsort(written[inside], kind="stable")]
        present, cells = np.unique(names[rows], return_inverse=True)
        order = {name: at for at, name in enumerate(of_the_cells.cell_names)}
        cell_names = tuple(sorted(present.tolist(), key=lambda name: order.get(name, len(order))))
        return replace(
            of_the_cells,
            options=replace(of_the_cells.options, inflation=inflation),
            period=period,
            first_year=period.first_year,
            last_year=period.last_year,
            years=years[rows],
            stamps=stamps[rows],
            amounts=written[rows] * (1 + inflation) ** (period.last_year - years[rows]),
            cell_names=cell_names,
            cells=np.array([cell_names.index(name) for name in present])[cells],
            merges=(),
            event_ids=None,
            coverage=Coverage(),
            sizes=None,
        )
