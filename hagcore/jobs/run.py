"""Carries an analysis forward: each finished job starts the ones that were waiting for it."""

import threading
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.source import Source
from hagcore.checks.challenge import Challenges
from hagcore.jobs.pool import Ticket
from hagcore.jobs.steps import (
    CHALLENGERS,
    ONE_HISTORY_FIGURES,
    REFIT,
    VARIANT_FIGURES,
    Plan,
    Step,
    Wants,
    labelled,
    reweighting_step,
)
from hagcore.jobs.tasks import Task
from hagcore.model.parameters import BANK_MODEL, ModelName
from hagcore.risk.inputs import RiskSettings
from hagcore.risk.plan import Planning
from hagcore.scenarios.experts import Refit

R = TypeVar("R")


class Submitter(Protocol):
    def submit(self, task: Task[R]) -> Ticket[R]: ...


class Run:
    """Results already in `start`, as from a saved file, are kept. Only figures that they lack are computed.

    With `compare`, a bank's losses are also fitted as one history.
    """

    def __init__(
        self,
        pool: Submitter,
        start: Analysis,
        also: tuple[RiskSettings, ...] = (),
        review: bool = False,
        compare: bool = True,
        cells_of_data: bool = False,
    ) -> None:
        self._pool = pool
        self._start = start
        self._settings = (start.settings, *also)
        self._wants = Wants(review, compare, cells_of_data)
        self._lock = threading.RLock()
        self._tickets: dict[Step, Ticket[Any]] = {}
        risks = {Step("figures" if risk.by_draw else "truth", risk.model, risk.settings): risk for risk in start.risks}
        self._incomplete = {step: risk for step, risk in risks.items() if not risk.budget}
        self._results: dict[Step, Any] = {
            **{Step("fit", model): result for model, result in start.fits.items()},
            **{step: risk for step, risk in risks.items() if risk.budget},
            **{Step("checks", model, start.settings.data_only): review for model, review in start.reviews.items()},
            **{Step("cells", BANK_MODEL, each.settings): each for each in start.bank_risks},
            **{reweighting_step(each.model, each.experts): each for each in start.reweightings},
            **{Step("influence", each.model, each.settings): each for each in start.influences},
            **{Step("backtest", model): result for model, result in start.forecasts.items()},
            **{
                Step(ONE_HISTORY_FIGURES, each.risk.model, each.risk.settings): each for each in start.one_history_risks
            },
            **{Step(VARIANT_FIGURES, each.model, each.settings, each.kind): each for each in start.variants},
            **{Step("loss effects", each.model, each.settings): each for each in start.loss_effects},
            **{
                Step("plans", each.model, each.settings, planning=each.planning): each
                for each in start.plan_projections
            },
            **({CHALLENGERS: Challenges(start.challengers)} if start.challengers else {}),
        }
        self._advance()

    @property
    def seed(self) -> int:
        return self._start.settings.seed

    @property
    def source(self) -> Source:
        return self._start.source

    def follow(self, *settings: RiskSettings) -> None:
        """Show the figures of the first settings, and prepare those of the others."""
        with self._lock:
            if settings != self._settings:
                self._settings = settings
                kept = ((), settings[0].experts)
                self._results = {
                    step: each
                    for step, each in self._results.items()
                    if not step.settings or step.settings.experts in kept
                }
                self._advance()

    def lead_with(self, model: ModelName | None) -> None:
        """Only the leading model is fitted to other histories."""
        with self._lock:
            if model != self._start.choices.lead_model:
                self._start = replace(self._start, choices=replace(self._start.choices, lead_model=model))
                self._advance()

    def plan_with(self, planning: Planning | None) -> None:
        with self._lock:
            if planning != self._start.planning:
                self._start = replace(self._start, planning=planning)
                self._advance()

    def retry(self) -> None:
        with self._lock:
            self._tickets = {step: ticket for step, ticket in self._tickets.items() if not ticket.done()}
            self._advance()

    def cancel(self) -> None:
        with self._lock:
            for ticket in list(self._tickets.values()):
                ticket.cancel()

    def unfinished(self) -> dict[str, Ticket[Any]]:
        """Every job without a result, by name: queued, running, failed or cancelled."""
        with self._lock:
            self._advance()
            return {self._name(step): ticket for step, ticket in self._tickets.items()}

    def _name(self, step: Step) -> str:
        shown = self._settings[0]
        if step.settings in (None, shown) or step.kind not in ("figures", "cells"):
            return str(step)
        assert step.settings is not None
        whole = replace(step.settings, tail_only=False, experts=shown.experts)
        part = (
            ", large losses alone"
            if step.settings.tail_only
            else ", data alone" * (step.settings.experts != shown.experts)
        )
        variant = "" if whole == shown else ", other view" if whole in self._settings else ", cap lifted"
        return f"{step}{variant}{part}"

    def snapshot(self) -> Analysis:
        with self._lock:
            shown = self._settings[0]
            results = self._incomplete | self._results
            return replace(
                self._start,
                settings=shown,
                fits=self._by_model("fit"),
                risks=tuple(result for step, result in results.items() if step.kind in ("figures", "truth")),
                reviews=self._by_model("checks", shown.data_only),
                forecasts=self._by_model("backtest"),
                bank_risks=tuple(result for step, result in results.items() if step.kind == "cells"),
                reweightings=tuple(result for step, result in results.items() if step.kind == "experts"),
                influences=tuple(result for step, result in results.items() if step.kind == "influence"),
                one_history_risks=tuple(result for step, result in results.items() if step.kind == ONE_HISTORY_FIGURES),
                challengers=results.get(CHALLENGERS, Challenges(())).all,
                plan_projections=tuple(result for step, result in results.items() if step.kind == "plans"),
                variants=tuple(result for step, result in results.items() if step.kind == VARIANT_FIGURES),
                loss_effects=tuple(result for step, result in results.items() if step.kind == "loss effects"),
            )

    def _by_model(self, kind: str, settings: RiskSettings | None = None) -> dict[ModelName, Any]:
        steps = (Step(kind, model, settings) for model in self._start.requests)
        return {step.model: self._results[step] for step in steps if step in self._results}

    def _advance(self) -> None:
        with self._lock:
            while self._collect() | self._submit():
                pass

    def _collect(self) -> bool:
        finished = [step for step, ticket in self._tickets.items() if succeeded(ticket)]
        for step in finished:
            result = self._tickets.pop(step).result()
            if step.kind == REFIT:
                self._complete_reweighting(replace(step, kind="experts"), result)
                continue
            stored = self._incomplete.get(step)
            whole = stored.completed(result) if stored else labelled(step, result, self._results, self._start)
            self._results[step] = whole
        return bool(finished)

    def _complete_reweighting(self, step: Step, refit: Refit) -> None:
        if step in self._results:  # unless the experts have changed meanwhile
            self._results[step] = replace(self._results[step], refit=refit)

    def _submit(self) -> bool:
        wanted = dict(Plan(self._start, self._settings, self._wants, self._results).steps())
        for step in [step for step in self._tickets if step.settings and step not in wanted]:
            self._tickets.pop(step).cancel()
        missing = [step for step in wanted if step not in self._results and step not in self._tickets]
        tickets = {step: self._pool.submit(wanted[step]()) for step in missing}
        self._tickets |= tickets
        for ticket in (ticket for ticket in tickets.values() if not succeeded(ticket)):  # the caller collects the rest
            ticket.add_done_callback(self._finished)
        return bool(missing)

    def _finished(self, ticket: Future[Any]) -> None:
        if succeeded(ticket):
            self._advance()


def succeeded(ticket: Future[Any]) -> bool:
    return ticket.done() and not ticket.cancelled() and ticket.exception() is None


def failure_of(ticket: Future[Any]) -> BaseException | None:
    return ticket.exception() if ticket.done() and not ticket.cancelled() else None
