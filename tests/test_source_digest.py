from importlib.util import find_spec
from pathlib import Path

import grimp
import pytest

from hagcore.source_digest import digest_of, with_their_imports


def path_of(module):
    return Path(find_spec(module).origin).resolve()


@pytest.mark.parametrize(
    ("module", "baked_in"),
    [
        ("hagcore.inference.compiled", "hagcore.model.expert_views"),
        ("hagcore.risk.kernels.shares", "hagcore.inner_code"),
    ],
)
def test_the_digest_of_compiled_code_covers_every_module_that_it_imports(module, baked_in):
    imported = grimp.build_graph("hagcore", cache_dir=None).find_upstream_modules(module)
    assert baked_in in imported
    assert {each for each in map(path_of, imported) if each.name != "__init__.py"} <= with_their_imports(
        [path_of(module)]
    )


def test_line_ends_do_not_change_a_digest_and_an_edit_does(tmp_path):
    found = []
    for content in (b"a = 1\nb = 2\n", b"a = 1\r\nb = 2\r\n", b"a = 1\nb = 3\n"):
        (tmp_path / "source.py").write_bytes(content)
        found.append(digest_of([tmp_path / "source.py"]))
    assert found[0] == found[1] != found[2]
