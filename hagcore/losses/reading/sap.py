"""SAP's technical names of fields, in the words that other files use."""

import re

_FIELDS = {
    field: meaning
    for meaning, fields in {
        "amount in local currency": "dmbtr hsl",
        "amount in document currency": "wrbtr wsl",
        "amount in group currency": "dmbe2 ksl",
        "local currency": "hwaer rhcur",
        "document currency": "waers rwcur",
        "group currency": "hwae2 rkcur",
        "debit or credit": "shkzg drcrk",
        "posting date": "budat",
        "document date": "bldat",
        "fiscal year": "gjahr ryear",
        "posting period": "poper",
        "fiscal year and period": "fiscper fiscyearper jahrper",
    }.items()
    for field in fields.split()
}
_FIELD = re.compile(r"(?:\w+[-.~]|\w+_|0)?([a-z]\w+)")


def spelled_out(name: str) -> str:
    """Also after the name of its table, as in `BSEG-DMBTR`. Any other name stays as it is."""
    found = _FIELD.fullmatch(name[:40].casefold())
    return _FIELDS.get(found[1], name) if found else name
