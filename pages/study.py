"""The method on real losses, and the paper's experiment over many histories."""

from hagcore.ui.shell import frame
from hagcore.ui.views import study

with frame.page("study") as workspace:
    study.show(workspace)
