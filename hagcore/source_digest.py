"""Digests of source code, which tell code that was compiled or run from any other."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_HOME = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^ *from (hagcore[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def digest_of(sources: Iterable[Path]) -> str:
    """The same whichever line ends the files were checked out with."""
    digest = hashlib.sha256()
    for source in sorted(sources, key=lambda path: path.parts):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def with_their_imports(sources: Iterable[Path]) -> set[Path]:
    """These files and every module of hagcore that they import, however indirectly.

    Compiled code bakes in the constants that it reads, so an edit to any of them may change it.
    """
    found: set[Path] = set()
    waiting = [source.resolve() for source in sources]
    while waiting:
        source = waiting.pop()
        if source in found or not source.is_file():
            continue
        found.add(source)
        for module, names in _IMPORT.findall(source.read_text("utf-8")):
            path = _HOME.joinpath(*module.split("."))
            waiting += [path / f"{name}.py" for name in re.findall(r"\w+", names)] if path.is_dir() else []
            waiting.append(path.with_suffix(".py"))
    return found
