"""The reader's process is limited by the CPU time that it uses, and not by how long it waits for it."""

import pytest

from hagcore.errors import InputError, PassingError
from hagcore.losses.reading import sandbox

CSV = b"Date,Loss\n2020,5\n"


def launch(monkeypatch, parser, before="pass"):
    code = f"import sys, time, hagcore.losses.reading.sandbox as s; {before}; parse = s.parse; s.parse = {parser}"
    monkeypatch.setattr(sandbox, "_LAUNCH", f"{code}; s.serve()")


@pytest.mark.parametrize("system", ["pass", "sys.modules['resource'] = None"], ids=["as it is", "as on Windows"])
def test_a_parser_that_computes_without_end_is_stopped(monkeypatch, system):
    launch(monkeypatch, "lambda *_: any(False for _ in iter(int, 1))", system)
    monkeypatch.setattr(sandbox, "CPU_SECONDS", 0.6)
    monkeypatch.setattr(sandbox, "PATIENCE", 300)
    with pytest.raises(InputError, match="needs over 1 seconds of CPU time") as refusal:
        sandbox.read_apart(CSV, None)
    assert not isinstance(refusal.value, PassingError)


def test_waiting_does_not_count(monkeypatch):
    launch(monkeypatch, "lambda *given: time.sleep(2.5) or parse(*given)", "import pandas")
    monkeypatch.setattr(sandbox, "CPU_SECONDS", 1)
    monkeypatch.setattr(sandbox, "PATIENCE", 300)
    assert sandbox.read_apart(CSV, None)[0].rows([1]) == [["2020", "5"]]
