"""Judge the threshold."""

from hagcore.ui import frame, threshold

with frame.page("threshold") as workspace:
    threshold.show_diagnostics(workspace)
