"""What a new file, or the example bank, replaces in a workspace."""

import contextlib
from functools import cache

from hagcore import example
from hagcore.analysis.no_history import has_history
from hagcore.analysis.saved import SUFFIX, is_saved_analysis, open_analysis
from hagcore.jobs.run import Run
from hagcore.losses.options import ChoiceNeededError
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
from hagcore.ui.state.restoring import restore
from hagcore.ui.state.workspace import Upload, Workspace

# Controls that name a file's columns, or hold amounts in its unit.
_SPECIFIC_TO_A_FILE = (Read, File, Cells, Fitting.prior["mu_sigma"], Basel.euros_per_unit, Choice.unit, Change, Start)
# A limit on the tail is a judgement on one set of losses.
_TAIL_LIMITS = (LimitForm, Figures.largest_loss, XI_UPPER, Choice.largest_loss_reason, Choice.xi_limit_reason)


def accept_upload(workspace: Workspace, name: str, content: bytes) -> None:
    """A file that is not a table at all raises before anything is replaced."""
    saved = open_analysis(content) if is_saved_analysis(content) or name.endswith(SUFFIX) else None
    upload = Upload(name, content, saved)
    if not saved:
        with contextlib.suppress(ChoiceNeededError):  # the page will ask
            inputs.contents(workspace, upload, None)
    if workspace.before_example is not None and content != example.NEXT_QUARTER.read_bytes():
        close_example(workspace)
    if saved and not has_history(saved):
        restore_experts(workspace, saved)
        workspace.notice = f"{name} holds expert scenarios and no losses. They are on the Experts page."
        return
    if not saved and workspace.upload and workspace.upload.saved:
        keep_earlier(workspace, workspace.upload, compared=False)
    elif workspace.earlier and workspace.earlier.rolled_to:
        workspace.earlier.compared = False
    _switch_to(workspace, upload)


def _switch_to(workspace: Workspace, upload: Upload) -> None:
    workspace.forget(LeaveForm, Plans, *_SPECIFIC_TO_A_FILE, *_TAIL_LIMITS)
    workspace.upload = upload
    workspace[Data.source] = "file"
    if upload.saved:
        restore(workspace, upload.saved)
        workspace.replace_run(Run(workspace.pool, upload.saved, review=True))


@cache
def _example_upload() -> Upload:
    content = example.SAVED.read_bytes()
    return Upload("simulated example bank", content, open_analysis(content), shared=True)


def open_example(workspace: Workspace) -> None:
    workspace.before_example = workspace.controls()
    _switch_to(workspace, _example_upload())
    workspace.example_run = workspace.run


def update_example(workspace: Workspace) -> None:
    accept_upload(workspace, example.NEXT_QUARTER.name, example.NEXT_QUARTER.read_bytes())


def close_example(workspace: Workspace) -> None:
    """None of its scenarios or settings may pass to the user's own losses."""
    workspace.set_controls(workspace.before_example or {})
    workspace.before_example = None
    workspace.example_run = None
    workspace.upload = None
    keep_earlier(workspace, None)
    workspace.replace_run(None)
