"""Whether a file's losses allow a threshold below the proposed one."""

from hagcore.analysis.recording import recording_findings
from hagcore.checks.steady_tail import SteadyTail, steady_tail
from hagcore.losses.data import LossData
from hagcore.losses.threshold import ThresholdScan

# A round number just under the proposal is as good.
_WELL_BELOW = 0.7


def safe_lower_threshold(losses: LossData, scan: ThresholdScan) -> SteadyTail | None:
    """For all cells combined. It stays above every collection floor, of any cell and in any year."""
    years = float(losses.exposure.sum())
    floors = [0.0, *losses.inflated_floors.values()]
    if not (found := steady_tail(losses.amounts, scan, years, max(floors))):
        return None
    findings = recording_findings(losses, losses.history(found.lower.threshold))
    if missed := [each.value for each in findings if each.kind == "floor" and each.value]:
        return steady_tail(losses.amounts, scan, years, max(*floors, *missed))
    return found


def is_too_low(threshold: float, scan: ThresholdScan, steady: SteadyTail | None) -> bool:
    """Whether it lies well below both the proposal and any lower threshold that is safe."""
    return threshold < _WELL_BELOW * (steady.lower.threshold if steady else scan.proposed)
