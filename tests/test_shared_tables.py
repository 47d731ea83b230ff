"""The tables of exposure, experts and cells that were once misread, each against its right result."""

import contextlib
import json
import shlex

import numpy as np
import pytest

from tests.shared_files import shared_file
from tests.support import command

ASKED = {"asof_fy_end_names.csv": "--year-end"}


def test_each_gives_its_figures_or_names_its_trouble():
    listing = shared_file("tables/expected.json")
    for name, expected in json.loads(listing.read_text("utf-8")).items():
        with contextlib.chdir(listing.parent):
            result = command("inspect", expected.get("losses", name), *shlex.split(expected["flags"]), "--json")
        found = json.loads(result.stdout) if result.exit_code == 0 else None
        if said := expected.get("says") or ASKED.get(name):
            assert said in (" ".join(found["warnings"]) if found else result.stderr), name
            continue
        assert found, (name, result.stderr)
        found["cells"] = {cell: each["rows"] for cell, each in found.get("cells", {}).items()}
        for key in expected.keys() & {"rows", "total", "first_year", "last_year", "counts", "cells", "exposure"}:
            assert found[key] == pytest.approx(expected[key], abs=5e-4), (name, key)
        experts = [[each[key] for key in ("once_in_years", "typical_loss", "severe_loss")] for each in found["experts"]]
        np.testing.assert_allclose(experts, expected.get("experts", []), err_msg=name)
