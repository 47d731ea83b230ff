"""Small helpers that several test folders use."""

import json
import time
from pathlib import Path

from click.testing import CliRunner

from hagcore.cli import main
from hagcore.inference.request import SamplerSettings
from hagcore.jobs.run import failure_of
from hagcore.model.parameters import PAPER_PARAMETERS, PAPER_THRESHOLD
from hagcore.risk.inputs import Basis

FIXTURES = Path(__file__).parent / "fixtures"
QUICK_SAMPLER = SamplerSettings(draws=1000)
BRIEF_SAMPLER = SamplerSettings(chains=2, tune=200, draws=200, extend=False)


def paper_basis(**changes):
    return Basis.fixed("hag", {**PAPER_PARAMETERS, **changes}, PAPER_THRESHOLD, 1.0, [30, 45, 80])


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def finish(run):
    def done():
        unfinished = run.unfinished()
        assert not [error for error in map(failure_of, unfinished.values()) if error]
        return not unfinished

    wait_until(done)
    return run.snapshot()


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def command_json(*arguments):
    result = command(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)
