import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from hagcore import InputError, fit, fitted_risk, from_arviz, simulate, to_arviz
from tests.support import ROOT

BRIEF = {"chains": 2, "tune": 200, "draws": 200, "extend": False}
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.mark.parametrize(("model", "cells"), [("independent", None), ("shared", None), ("hag", None), ("hag", 2)])
def test_our_own_draws_come_back_as_the_same_fit_with_the_same_figures(model, cells):
    history = simulate({"mu_lambda": 2.5}, years=6, cells=cells).history
    original = fit(history, model, **BRIEF)
    back = from_arviz(to_arviz(original, history), history)
    assert (back.summary, back.cell_summaries) == (original.summary, original.cell_summaries)
    assert (back.posterior.model, back.divergences) == (original.posterior.model, original.divergences)
    ours, theirs = (fitted_risk(each, history, levels=[0.99]).pooled.var.value for each in (original, back))
    assert ours == theirs


def test_a_trace_of_something_else_is_refused():
    history = simulate(years=6).history
    trace = to_arviz(fit(history, "shared", **BRIEF), history)
    with pytest.raises(InputError, match="other years"):
        from_arviz(trace, simulate(years=7).history)
    with pytest.raises(InputError, match="no variable 'bank_shock'"):
        from_arviz(trace, simulate(years=6, cells=2).history)
    with pytest.raises(InputError, match="of other losses"):
        from_arviz(trace, simulate(years=6, seed=1).history)
    with pytest.raises(InputError, match="no posterior group"):
        from_arviz(trace.posterior["xi"], history)
    view = {"name": "Far", "once_in_years": 1, "typical_loss": 1e11, "severe_loss": 3e11, "use": "inform"}
    with pytest.raises(InputError, match="cannot make of your own model"):
        fitted_risk(from_arviz(trace, history), history, experts=[view])


def test_the_added_term_of_the_docs_moves_xi_as_reweighting_by_it_does():
    page = (ROOT / "docs" / "python-api.md").read_text("utf-8").partition("## Extending the model")[2]
    names = {}
    with warnings.catch_warnings(action="ignore"):
        exec(re.search("```python\n(.*?)```", page, re.DOTALL)[1], names)
    with pytest.raises(InputError, match="another threshold"):
        from_arviz(names["trace"], replace(names["history"], threshold=4e5))
    xi = fit(names["history"], "independent").posterior.flat_draws("xi")
    wanted = np.average(xi, weights=stats.norm.pdf(0.5, xi, 0.05))
    found = names["fit"].summary["xi"]
    assert abs(found.mean - wanted) < 0.01 < abs(xi.mean() - wanted) / 5
