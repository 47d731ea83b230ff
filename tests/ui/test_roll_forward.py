import numpy as np
import pandas as pd

from hagcore import read_losses
from hagcore.analysis.input_files import InputFiles
from hagcore.analysis.roll_forward import rolled_forward
from hagcore.analysis.saved import save_analysis
from hagcore.risk.experts import Expert
from hagcore.ui.state import inputs, uploads
from hagcore.ui.state.earlier import take_settings
from hagcore.ui.state.workspace import Workspace
from tests.analysis.examples import analysis
from tests.losses.registers import steady_register, thin_register
from tests.spec.examples import essence, uploaded
from tests.support import FIXTURES

CELLS = {"A": "Fraud", "B": "Execution", "C": "Cyber"}


def test_the_controls_that_an_earlier_bank_sets_give_the_librarys_analysis(tmp_path):
    later = steady_register(np.random.default_rng(0), (30, 20, 10, 10))
    sizes = [
        {"year": year, "cell": cell, "exposure": year - 2000} for year in range(2015, 2025) for cell in ("", "Rest")
    ]
    reading = {"cell_column": "kind", "merge_cell": {"C": "Rest", "D": "Rest"}, "cell_years": {"Rest": (2017, 2023)}}
    more = {"where": {"kind": list("ABCD")}, "inflation": 0.03, "exposure": sizes, "leave_out": {9: "Twice"}}
    fit = {"cell_threshold": {"Rest": 8e4}, "draws": 900, "prior": {"phi": (2, 2)}, "off": "copula", "seed": 3}
    figures = {"largest_loss": 1e9, "largest_loss_reason": "Equity"}
    flood = Expert("Flood", 25, 3e7, 9e7, "add", "Rest")
    old = analysis(
        later[later.year < 2024], **reading | more | fit | figures, smaller_from={"A": 2016}, expert_table=flood
    )
    later.to_csv(tmp_path / "later.csv", index=False)
    workspace = uploaded(tmp_path, "later.csv")
    remarks = take_settings(workspace, workspace.upload, old)
    wanted, said = rolled_forward(old, {"file": str(tmp_path / "later.csv")}, InputFiles())
    assert (essence(inputs.described(workspace)), remarks) == (essence(wanted), said)
    assert (wanted.settings, wanted.spec.largest_loss_reason) == (old.settings, "Equity")
    assert not wanted.history.cells["Rest"].closed


def prior_set(workspace):
    return next(iter(inputs.requests(workspace).values())).prior_set


def test_a_saved_analysis_keeps_its_priors_and_a_new_file_has_the_empirical_ones_until_it_is_rolled_forward(pool):
    workspace = Workspace(pool)
    assert prior_set(workspace) == "paper"
    uploads.accept_upload(workspace, "old.hagcore", (FIXTURES / "analysis-v3.hagcore").read_bytes())
    saved = workspace.upload.saved
    assert (prior_set(workspace), inputs.is_current(workspace, saved)) == ("paper", True)
    later = steady_register(np.random.default_rng(0)).assign(kind=lambda table: table.kind.map(CELLS))
    uploads.accept_upload(
        workspace, "new.csv", later.to_csv(index=False, header=["date", "Loss (EUR)", "cell"]).encode()
    )
    assert prior_set(workspace) == "empirical"
    take_settings(workspace, workspace.upload, saved)
    assert inputs.requests(workspace)["bank"].priors == saved.requests["bank"].priors
    workspace.cancel()


def test_the_years_not_recorded_and_the_gross_income_are_saved_and_rolled_forward(pool):
    register = thin_register()
    income = pd.DataFrame({"year": range(2012, 2025), "Gross income (EUR m)": 5000})
    losses = read_losses(register[register.year < 2023], exposure=income, not_recorded=2015)
    old = analysis(losses, threshold=1e6, model="independent", quick=True)
    workspace = Workspace(pool)
    uploads.accept_upload(workspace, "old.hagcore", save_analysis(old))
    assert inputs.is_current(workspace, old)
    uploads.accept_upload(workspace, "new.csv", register.to_csv(index=False).encode())
    assert inputs.source(workspace).history.recorded.all()
    take_settings(workspace, workspace.upload, old)
    source = inputs.source(workspace)
    assert (source.history.years[~source.history.recorded].tolist(), source.losses.income) == ([2015], losses.income)
    assert losses.income is not None
    workspace.cancel()
