from functools import cache

import pytest

from hagcore.losses.reading import extract, opening
from tests.spec.examples import write_files


@pytest.fixture(scope="session")
def files_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spec")
    write_files(folder)
    return folder


_read_losses = cache(extract.read_losses)
_read_contents = cache(opening.read_contents)


@pytest.fixture
def folder(files_folder, monkeypatch):
    """Each file is read once for each set of options, since reading would take most of these tests' time."""
    monkeypatch.setattr("hagcore.analysis.input_files.read_losses", _read_losses)
    monkeypatch.setattr("hagcore.ui.state.inputs.read_contents", lambda *given, **_: _read_contents(*given))
    monkeypatch.chdir(files_folder)
    return files_folder
