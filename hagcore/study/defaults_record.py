"""What the default threshold and priors do on real losses. `python -m benchmarks.defaults` measures and saves it."""

import json
from importlib import resources

# By test and then by measure: the figure with today's defaults, and with the earlier rule and the paper's priors.
Comparisons = dict[str, dict[str, list[float]]]
# By group of series and then by check: how many got each verdict.
Verdicts = dict[str, dict[str, dict[str, int]]]

FILE_NAME = "defaults.json"


def _saved() -> dict:
    return json.loads(resources.files(__package__).joinpath(FILE_NAME).read_text("utf-8"))


def documented_comparisons() -> Comparisons:
    return {test: figures for test, figures in _saved().items() if test != "reviews"}


def documented_verdicts() -> Verdicts:
    return _saved()["reviews"]
