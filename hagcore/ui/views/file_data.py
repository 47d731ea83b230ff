"""Uploading a file, and seeing what was read."""

import contextlib
from functools import partial

import streamlit as st

from hagcore.analysis.no_history import has_history
from hagcore.analysis.saved import SUFFIX, is_saved_analysis, open_analysis
from hagcore.charts.bank import counts_map
from hagcore.charts.years import counts_chart, exposure_chart
from hagcore.errors import InputError
from hagcore.formatting import exact, money
from hagcore.jobs.run import Run
from hagcore.losses.data import LossData
from hagcore.losses.options import ChoiceNeededError
from hagcore.losses.writing import TEMPLATE, history_csv
from hagcore.model.process import simulate
from hagcore.report import data_tables
from hagcore.report.spreadsheet import to_csv
from hagcore.ui.state import inputs
from hagcore.ui.state.earlier import keep_earlier
from hagcore.ui.state.experts import restore_experts
from hagcore.ui.state.keys import (
    XI_UPPER,
    Basel,
    Cells,
    Change,
    Choice,
    Data,
    Figures,
    File,
    Fitting,
    LeaveForm,
    LimitForm,
    Plans,
    Read,
    Start,
)
from hagcore.ui.state.workspace import Upload, Workspace
from hagcore.ui.views import cells, reading_controls, recording, years
from hagcore.ui.widgets.controls import tabs
from hagcore.ui.widgets.elements import (
    caption,
    plain_errors,
    show_chart,
    show_charts,
    show_table,
    show_warnings,
)
from hagcore.ui.widgets.tables import load_file

# Controls that name a file's columns, or hold amounts in its unit.
_SPECIFIC_TO_A_FILE = (Read, File, Cells, Fitting.prior["mu_sigma"], Basel.euros_per_unit, Choice.unit, Change, Start)
# A limit on the tail is a judgement on one set of losses.
_TAIL_LIMITS = (LimitForm, Figures.largest_loss, XI_UPPER, Choice.largest_loss_reason, Choice.xi_limit_reason)
_SKIPPED_SHOWN = 20


def show_uploader(workspace: Workspace) -> None:
    meaning = "CSV, TSV or Excel, one loss a row with a date and an amount; or a saved .hagcore analysis."
    load_file("losses", "Upload your losses, or a saved analysis", partial(_accept, workspace), help=meaning)
    with st.container(horizontal=True):
        downloads = {"Template": lambda: TEMPLATE, "Example file": lambda: history_csv(simulate().history)}
        for label, content in downloads.items():
            name = f"{label.split()[0].lower()}.csv"
            st.download_button(
                label, content, name, "text/csv", on_click="ignore", type="tertiary", icon=":material/download:"
            )
    if workspace.upload:
        labels = {"simulated": "Simulated", "file": "Your file"}
        tabs(workspace, Data.source, "Data", list(labels), format_func=labels.get, width="stretch")


def _accept(workspace: Workspace, name: str, content: bytes) -> None:
    """A file that is not a table at all raises before anything is replaced."""
    saved = open_analysis(content) if is_saved_analysis(content) or name.endswith(SUFFIX) else None
    if saved and not has_history(saved):
        restore_experts(workspace, saved)
        workspace.notice = f"{name} holds expert scenarios and no losses. They are on the Experts page."
        return
    upload = Upload(name, content, saved)
    if not saved:
        with contextlib.suppress(ChoiceNeededError):  # the page will ask
            inputs.contents(workspace, upload, None)
    if not saved and workspace.upload and workspace.upload.saved:
        keep_earlier(workspace, workspace.upload, compared=False)
    elif workspace.earlier and workspace.earlier.lent_to:
        workspace.earlier.compared = False
    workspace.forget(LeaveForm, Plans, *_SPECIFIC_TO_A_FILE, *_TAIL_LIMITS)
    workspace.upload = upload
    workspace[Data.source] = "file"
    if saved:
        inputs.restore(workspace, saved)
        previous = workspace.run
        workspace.run = Run(workspace.pool, saved, review=True)
        workspace.drop_derived(previous)


def show_losses(workspace: Workspace, data: LossData) -> None:
    facts = {
        "Usable rows": f"{data.rows:,}",
        "Their total": money(data.total, 0),
        "Years observed": f"{data.first_year}–{data.last_year}",
        "Skipped rows": f"{len(data.skipped_rows):,}",
    }
    for column, (label, text) in zip(st.columns([1, 1, 1.3, 1]), facts.items(), strict=True):
        column.metric(label, text, border=True)
    upload = inputs.active_upload(workspace)
    shown = data
    editable = bool(upload and not upload.saved)
    with contextlib.suppress(InputError):  # shown below, beside the table that can mend it
        shown = inputs.sized_losses(workspace, data)
    warnings = list(shown.warnings)
    with contextlib.suppress(InputError):
        shown = inputs.source(workspace).losses or shown
        warnings = inputs.source(workspace).reading_warnings()
    with st.container():
        show_warnings(warnings)
        reading_controls.show_rates(workspace, data)
        if editable:
            years.show_part_year(workspace, data)
            cells.show_suggestion(workspace, data)
    with st.container(), plain_errors():
        source = inputs.source(workspace)
        inputs.requests(workspace)
        show_warnings(workspace.memo("data warnings", source, source.warnings)[len(warnings) :])
        recording.show_remedies(workspace, source)
        if source.history.cells:
            show_chart(counts_map(source.history))
        sized = [] if shown.sizes is None else [exposure_chart(source.history, shown.sizes[-1])]
        show_charts([counts_chart(source.history, shown), *sized])
        if workspace[File.threshold] is None:
            caption(
                f"The threshold of {exact(inputs.file_threshold(workspace, data))} is a proposal; "
                "change it in the sidebar."
            )
    with st.container():
        if data.options.cell_column:
            cells.show_arrangement(workspace, data)
    if editable:
        years.show_exposure(workspace, data)
    years.show_lag(workspace, data, editable)
    show_table(data_tables.reading_table(shown))
    show_table(data_tables.preview_table(data))
    if data.skipped_rows:
        show_table(data_tables.skipped_table(data, _SKIPPED_SHOWN))
        st.download_button(
            "Download all skipped rows",
            lambda: to_csv(data_tables.skipped_table(data)),
            "skipped-rows.csv",
            "text/csv",
            on_click="ignore",
        )
