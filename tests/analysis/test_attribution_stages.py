"""Which step takes a difference between two analyses. None of this needs a fit."""

from dataclasses import replace

import numpy as np
import pytest

from hagcore.analysis.attribution_stages import INPUTS, Chain
from tests.analysis.examples import BANK, FLOOD, LATER, REGISTER, SIZES, analysis


def moved(old, new):
    chain = Chain(old, new)
    stages = [chain.stage(taken) for taken in range(len(INPUTS) + 1)]
    for stage, end in ((stages[0], old), (stages[-1], new)):
        for name, cell in end.history.parts.items():
            ours = stage.request.history.parts[name]
            assert (ours.threshold, ours.closed) == (cell.threshold, cell.closed)
            for values in ("amounts", "exposure", "whole_totals"):
                np.testing.assert_allclose(getattr(ours, values), getattr(cell, values))
    keys = [each and each.key for each in stages]
    return [cause for cause, before, after in zip(INPUTS, keys, keys[1:], strict=False) if before != after]


@pytest.mark.parametrize("base", [{}, BANK], ids=["history", "bank"])
@pytest.mark.parametrize(
    ("change", "causes"),
    [
        ({"seed": 1, "register": REGISTER[::-1]}, []),
        ({"expert_table": [replace(FLOOD, use="compare")]}, []),
        ({"register": REGISTER.assign(loss=REGISTER.loss * np.where(REGISTER.index == 5, 9, 1))}, INPUTS[:1]),
        ({"leave_out": {7: "Twice"}}, INPUTS[:1]),
        ({"to_year": 2022}, INPUTS[:1]),
        ({"from_year": 2016}, INPUTS[:1]),
        ({"threshold": 150_000}, ["threshold"]),
        ({"exposure": SIZES | {2024: 3}}, ["exposure"]),
        ({"expert_table": [FLOOD]}, ["experts"]),
        ({"largest_loss": 1e8}, ["settings"]),
        ({"prior": {"xi": (0.7, 0.2, 0.01, 2)}}, ["settings"]),
        ({"priors": "empirical"}, ["settings"]),
        ({"not_recorded": 2018}, ["exposure"]),
        ({"inflation": 0.04}, ["settings"]),
        ({"smaller_from": 2019}, ["settings"]),
    ],
)
def test_one_difference_falls_on_its_own_step(base, change, causes):
    assert moved(analysis(**base), analysis(**base | change)) == list(causes)


def test_a_new_year_and_a_new_cut_fall_on_theirs():
    assert moved(analysis(), analysis(LATER)) == ["new losses"]
    bank = analysis(cell_column="kind")
    assert moved(analysis(), bank) == moved(bank, analysis()) == ["cells"]
    assert moved(bank, analysis(LATER, cell_column="kind", merge_cell={"B": "C"})) == ["new losses", "cells"]
    assert moved(bank, analysis(cell_column="kind", cell_years={"C": "-2021"})) == ["cells"]
    assert moved(bank, analysis(cell_column="kind", cell_threshold={"A": 2e5})) == ["threshold"]
    open_a = BANK | {"cell_years": {"A": (2015, 2024), "B": (2017, None)}}
    assert moved(analysis(**BANK), analysis(LATER, **open_a)) == ["new losses", "exposure"]


def test_an_expert_on_a_cell_that_is_gone_leaves_no_stage_until_the_experts_change():
    old = analysis(cell_column="kind", expert_table=[replace(FLOOD, cell="B")])
    chain = Chain(old, analysis())
    assert [cause for taken, cause in enumerate(INPUTS, 1) if not chain.stage(taken)] == list(INPUTS[2:5])
