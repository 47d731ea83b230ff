"""Starting where the set-up is not a developer's."""

import ast
import importlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from hagcore.inference import arviz_import

ROOT = Path(__file__).resolve().parents[2]


def test_what_is_imported_is_declared_and_pinned():
    imported = set()
    for path in (ROOT / "hagcore").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            imported |= {each.name for each in node.names} if isinstance(node, ast.Import) else set()
            imported |= {node.module} if isinstance(node, ast.ImportFrom) else set()
    outside = {name.partition(".")[0] for name in imported} - {*sys.stdlib_module_names, "hagcore", "distributed"}
    owners = packages_distributions()
    needed = {owners[name][0].lower().replace("_", "-") for name in outside}
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = set(re.findall(r"^([\w-]+)==", (ROOT / "requirements.txt").read_text(), re.MULTILINE))
    assert needed <= {re.match(r"[\w-]+", each)[0] for each in declared} <= pinned
    assert not pinned & {"pytest", "mypy", "ruff", "playwright"}


def test_a_package_folder_and_home_that_cannot_be_written_to(tmp_path):
    """Files stand where folders would be made, which stops even root."""
    shutil.copytree(ROOT / "hagcore", tmp_path / "hagcore", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in [tmp_path / "home", *(each.with_name("__pycache__") for each in tmp_path.rglob("__init__.py"))]:
        blocked.touch()
    environment = {"HOME": str(tmp_path / "home"), "PATH": os.environ["PATH"]}
    code = "from hagcore.cli import main; import hagcore.inference.graphs; main(['--help'])"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr, "Bayesian operational-risk capital" in done.stdout) == (0, "", True)


def test_arviz_is_imported_again_while_another_process_holds_its_stamp(monkeypatch):
    outcomes = [PermissionError(), FileNotFoundError(), "arviz"]

    def attempt(_):
        if isinstance(outcome := outcomes.pop(0), OSError):
            raise outcome
        return outcome

    with monkeypatch.context() as patch:
        patch.setattr(importlib, "import_module", attempt)
        assert arviz_import.import_arviz() == "arviz"
