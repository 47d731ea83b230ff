"""A command's words as a line that a shell gives back unchanged."""

import re
import shlex
from collections.abc import Sequence

_BARE = re.compile(r"[\w./=:+-]+")
# What some shell acts on even between double quotation marks. PowerShell counts the curly ones too.
_ACTIVE = re.compile(r"[\"$`\\%!“”„\n]")
_SINGLE_QUOTES = re.compile("['‘’‚‛]")


def _for_powershell(word: str) -> str:
    return word if _BARE.fullmatch(word) else "'" + _SINGLE_QUOTES.sub(r"\g<0>\g<0>", word) + "'"


def command_lines(words: Sequence[str]) -> dict[str, str]:
    """By a label. One line serves sh, cmd and PowerShell, unless a word needs each shell's own quoting."""
    if all(word and not _ACTIVE.search(word) for word in words):
        return {"Command": " ".join(word if _BARE.fullmatch(word) else f'"{word}"' for word in words)}
    return {"Command": shlex.join(words), "Command in PowerShell 7": " ".join(map(_for_powershell, words))}
