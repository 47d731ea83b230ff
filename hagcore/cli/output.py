"""What the commands print: tables for people, one JSON object for programs."""

import errno
import io
import json
import math
import os
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from hagcore.errors import InputError
from hagcore.files import not_written
from hagcore.losses.units import amounts_in
from hagcore.report.table import Table
from hagcore.spec.flags import flag_of

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def keep_every_letter() -> None:
    """A file or pipe gets UTF-8 whatever the code page. A terminal that lacks a letter shows its escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def printable(text: str) -> str:
    """A cell of a user's file must not steer the terminal."""
    return _CONTROL_CHARACTERS.sub(" ", text)


def show_amounts_in(unit: str) -> None:
    """For the rest of this command."""
    click.get_current_context().with_resource(amounts_in(unit))


def show(
    as_json: bool,
    document: dict[str, Any],
    blocks: Iterable[Table | str] = (),
    answer: Iterable[str] = (),
    minor: Collection[str] = (),
) -> None:
    """The document, or else its warnings, the answer and the blocks. The `minor` warnings follow the answer."""
    if as_json:
        click.echo(json.dumps(_plain(document), allow_nan=False))
        return
    warnings = document.get("warnings", ())
    first = "\n".join(f"Warning: {each}" for each in warnings if each not in minor)
    later = "\n".join(f"Warning: {each}" for each in warnings if each in minor)
    texts = [block.in_currency().to_text() if isinstance(block, Table) else block for block in blocks]
    click.echo(printable("\n\n".join(filter(None, [first, *answer, later, *texts]))))


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return _plain(asdict(value))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _identity(path: Path) -> object:
    """Equal for two names of one file: through a link, or in another letter case where that is ignored."""
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else os.path.normcase(os.path.realpath(path))


def check_writable(paths: Mapping[str, Path], inputs: Iterable[Path] = ()) -> None:
    """Before the work starts, so that none of it is lost and no input is. `paths` go by their flags."""
    read = {_identity(each) for each in inputs if each.exists()}
    taken: dict[object, str] = {}
    for flag, path in paths.items():
        try:
            if path.is_dir() or not path.parent.is_dir():
                raise InputError(
                    f"{path} cannot be written: it is a folder, or its folder does not exist. Choose another."
                )
            if _identity(path) in read:
                raise InputError(f"{path} is an input file, and would be overwritten. Choose another name.")
            if (other := taken.setdefault(_identity(path), flag)) != flag:
                both = f"{flag_of(other)} and {flag_of(flag)}"
                raise InputError(f"{both} both name {path}, so one would be overwritten. Give each its own.")
            if not path.exists():  # only making it shows that its name and folder allow it
                path.touch()
                path.resolve().unlink()
            elif not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        except OSError as error:
            raise not_written(path, error) from error
