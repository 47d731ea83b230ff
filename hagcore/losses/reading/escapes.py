r"""Quotation marks that a database's export writes as \" where CSV doubles them."""

import re


def _record(inside: str, separator: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """A row whose every quotation mark opens a cell, closes it or is `inside` it; and one quoted cell."""
    mark = re.escape(separator)
    padding = "" if separator == " " else " *"
    quoted = f'"{inside}"'
    cell = rf'(?:{padding}{quoted}{padding}|[^"\n{mark}]*)'
    return re.compile(rf"{cell}(?:{mark}{cell})*(?:\n|\Z)"), re.compile(quoted)


def _doubled(cell: re.Match[str]) -> str:
    inside = cell[0][1:-1].replace('\\"', '""')
    return f'"{inside}"'


def with_quotes_doubled(text: str, separator: str) -> tuple[str, int]:
    r"""And the number of rows changed. A row that is sound as it stands, as with "C:\claims\", stays."""
    mark = re.escape(separator)
    # Where backslashes are not themselves escaped, one may end a cell. No later quotation mark then closes that cell.
    closes = rf'"(?:\n|\Z|{mark}(?:[^"\n]*{mark})? *"|{mark}[^"\n]*(?:\n|\Z))'
    sound = _record(r'[^"]*(?:""[^"]*)*', separator)[0]
    escaped = [
        _record(r'[^"\\]*(?:\\[\s\S][^"\\]*)*', separator),
        _record(rf'[^"\\]*(?:(?:\\(?!{closes})"|\\(?!")|\\(?={closes}))[^"\\]*)*', separator),
    ]
    pieces = []
    copied = at = 0
    last = text.rfind('\\"')
    while at <= last:
        if found := sound.match(text, at):
            at = found.end()
            continue
        for row, cell in escaped:
            if found := row.match(text, at):
                pieces += [text[copied:at], cell.sub(_doubled, found[0])]
                copied = at = found.end()
                break
        else:
            at = text.find("\n", at) + 1 or len(text)
    return "".join([*pieces, text[copied:]]), len(pieces) // 2
