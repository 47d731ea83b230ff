"""Fit, save, reopen and report with the installed command, away from the checkout: python -m tests.check_commands"""

import json
import os
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

COMMAND = Path(sys.executable).with_name("hagcore")
EXAMPLE_BANK = Path(__file__).resolve().parents[1] / "hagcore" / "example" / "simulated-bank-q2.hagcore"


def main():
    assert int(version("pymc").split(".")[0]) >= 6, "this environment should have the newer series of libraries"
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"HAGCORE_CACHE": str(Path(folder, "cache"))}

        def run(*words):
            line = [COMMAND, *words, "--json"]
            return json.loads(subprocess.run(line, cwd=folder, env=settings, stdout=subprocess.PIPE, check=True).stdout)

        run("simulate", "--years", "8", "--out", "losses.csv")
        fitting = ("losses.csv", "--draws", "500", "--quick")
        fitted = run("fit", *fitting)
        assert list(fitted["models"]) == ["independent", "shared", "hag"]
        saved = run("report", *fitting, "--out", "first.html", "--save", "saved.hagcore", "--netcdf", "draws.nc")
        reopened = run("report", "saved.hagcore", "--out", "second.html", "--tables", "tables.xlsx")
        assert reopened["headline"] == saved["headline"]
        assert "Manifest" in Path(folder, "second.html").read_text("utf-8")
        assert len(run("report", EXAMPLE_BANK, "--out", "bank.html")["headline"]["shares"]) >= 7
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pymc", "arviz", "numba", "nutpie"))
    print(f"The installed command fits, saves, reopens and reports with {libraries}.")


if __name__ == "__main__":
    main()
