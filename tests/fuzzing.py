"""Random damage to valid inputs of the parsers that we wrote. Each must give a result or an InputError.

The tests run a few seeded cases. For a longer hunt: python -m tests.fuzzing [SECONDS_FOR_EACH] [FIRST_SEED]
"""

import contextlib
import copy
import gzip
import hashlib
import io
import itertools
import json
import random
import re
import struct
import sys
import time
import tomllib
import traceback
import warnings
import zipfile
import zlib
from functools import cache

import pyarrow as pa

from hagcore.analysis.format import FORMAT_VERSION
from hagcore.analysis.saved import open_analysis, save_analysis
from hagcore.analysis.warnings import all_warnings
from hagcore.codec import encode
from hagcore.errors import InputError
from hagcore.losses.options import CHOICES, ReadOptions
from hagcore.losses.reading.extract import extract_losses, read_losses
from hagcore.losses.reading.formats import parse
from hagcore.losses.reading.header import LOSS_WORDS
from hagcore.losses.reading.layout import find_tables
from hagcore.losses.reading.opening import loss_contents
from hagcore.losses.reading.table_choice import choose_table
from hagcore.losses.reading.workbook import read_workbook
from hagcore.risk.year import priced_year
from hagcore.scenarios.file import read_scenario
from hagcore.spec.spec import Spec
from hagcore.spec.toml_file import read_spec, spec_text
from hagcore.spec.values import parsed_settings
from tests.losses import containers
from tests.losses.builders import AMOUNT_STYLES, DATE_STYLES, random_register, text_of, workbook
from tests.support import FIXTURES

PIECES = [
    *',;\t|"\'\n\r -+./:()=#%$€£e0019\0\x1a\ufeff−٣²½年',
    *("9" * 40, "1e999", "1e-999", "nan", "inf", "00", "FY", "Q5", "H3", "CR", "Cr", "k", "bn", "EUR"),
    *("Total", "Date", "Loss", "Year", "Currency", "Month", "\n\nRecoveries\n"),
    *("\n\n", "Feb", "sep=", "#REF!", "31/02", "9999", "2019/20", "0000-00-00", "T12:00"),
]  # fmt: skip
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    0.5,
    1e308,
    -1e308,
    10**30,
    10**400,
    "",
    "x",
    "inf",
    "\ud800",
    [],
    [[]],
    [0],
    [1, "a"],
    {},
    {"a": 1},
]


def mutated(rng, text):
    for _ in range(rng.randint(1, 6)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 2, 10, 200])
        text = text[:start] + rng.choice([rng.choice(PIECES), "", text[start:end] * 2]) + text[end:]
    return text


def with_odd_value(rng, node):
    if isinstance(node, dict | list) and node and rng.random() < 0.93:
        key = rng.choice(list(node)) if isinstance(node, dict) else rng.randrange(len(node))
        if rng.random() < 0.05:
            del node[key]
        else:
            node[key] = with_odd_value(rng, node[key])
        return node
    return rng.choice(ODD_VALUES)


def some_options(rng):
    given = {name: rng.choice(allowed) for name, allowed in CHOICES.items() if rng.random() < 0.15}
    extras = [
        {"table": ("all",)},
        {"table": ("1", "2")},
        {"event_column": "Event ID"},
        {"recovery_column": "Recoveries"},
        {"rate": (("EUR", 2.0),)},
        {"date_column": "Gross loss"},
        {"amount_column": "Description"},
    ]
    return ReadOptions(**given, **rng.choice([{}] * 12 + extras))


def delimited(rng):
    text = mutated(rng, text_of(rng, random_register(rng, rng.randint(1, 12))[0]))
    content = bytearray(text.encode(rng.choice(["utf-8"] * 4 + ["utf-16", "cp1252"]), "replace"))
    if content and rng.random() < 0.2:
        content[rng.randrange(len(content))] = rng.randrange(256)
    read_losses(bytes(content), "fuzz.csv", some_options(rng))


def _column(rng, cells, row):
    cells = [mutated(rng, cell) if rng.random() < rng.choice([0.1, 0.9]) else cell for cell in cells]
    read_losses(text_of(rng, [("Date", "Loss"), *map(row, cells)]).encode(), "fuzz.csv", some_options(rng))


def amounts(rng):
    style = rng.choice(AMOUNT_STYLES)
    _column(rng, [style(rng.uniform(1, 1e7)) for _ in range(rng.randint(1, 6))], lambda cell: ("2020-03-04", cell))


def dates(rng):
    style, days = rng.choice(DATE_STYLES), random_register(rng, rng.randint(1, 6))[1]
    _column(rng, list(map(style, days)), lambda cell: (cell, "12500.5"))


def xlsx(rng):
    rows, damaged = random_register(rng, 5)[0], io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook({"Losses": rows}, merged=["A3:B4"]))) as whole,
        zipfile.ZipFile(damaged, "w") as copy,
    ):
        for name in whole.namelist():
            text = whole.read(name).decode()
            if "sheet1" in name or rng.random() < 0.1:
                text = re.sub(
                    r'(?<==")[^"]{1,8}(?=")|(?<=<v>)[^<]*',
                    lambda m: (
                        rng.choice(["0", "1", "-1", "e", "A0", "ZZZ9", "nan", "9" * 12])
                        if rng.random() < 0.01
                        else m[0]
                    ),
                    text,
                )
            copy.writestr(name, text)
    for table in (table for sheet in read_workbook(damaged.getvalue()) for table in find_tables(sheet, LOSS_WORDS)):
        extract_losses(table, "fuzz.xlsx", "", some_options(rng))


def with_damaged_bytes(rng, content):
    damaged = bytearray(content)
    for _ in range(rng.choice([0, 1, 1, 2, 8])):
        damaged[rng.randrange(len(damaged))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
    return bytes(damaged[: rng.randrange(len(damaged))] if rng.random() < 0.05 else damaged)


def _read_here(rng, content):
    """Without the reader's own process, which would turn a fault into a refusal."""
    options = some_options(rng)
    extract_losses(choose_table(loss_contents(parse(content, None)), options), "fuzz", "", options)


def _typed_table(rng):
    days = pa.array(random_register(rng, rng.randint(1, 8))[1])
    losses = pa.array([rng.choice([None, *[round(rng.uniform(-10, 1e6), 2)] * 9]) for _ in days], pa.float64())
    notes = pa.array([mutated(rng, "Card fraud") for _ in days])
    times = pa.array([rng.choice([0, 2**31, -(2**40), 2**62, 253_402_300_799_000]) for _ in days])
    zoned = pa.timestamp("ms", rng.choice([None, "UTC", "Asia/Tokyo"]))
    extras = [notes, notes.dictionary_encode(), times, times.cast(zoned), [[1]] * len(days), [{"a": "b"}] * len(days)]
    columns = [
        days.cast(rng.choice([pa.date32(), pa.string(), zoned])),
        losses.cast(rng.choice([pa.float64(), pa.float32(), pa.decimal128(18, 2), pa.string()])),
        rng.choice(extras),
    ]
    return pa.table(columns, ["Date", "Loss", rng.choice(["Description", "Loss", "Year", ""])])


def parquet(rng):
    table = _typed_table(rng)
    if rng.random() < 0.3:
        facts = pa.Table.from_pandas(table.select([0, 1]).to_pandas().set_index("Date")).schema.pandas_metadata
        table = table.replace_schema_metadata({"pandas": json.dumps(with_odd_value(rng, facts))})
    writing = {"compression": rng.choice(["none", "snappy"]), "store_schema": rng.random() < 0.7}
    _read_here(rng, with_damaged_bytes(rng, containers.parquet(table, row_group_size=4, **writing)))


def archive(rng):
    files = {}
    for _ in range(rng.randint(1, 3)):
        name = rng.choice(["a.csv", "2020/a.csv", "b.txt", "README", "__MACOSX/._a.csv", "c.pdf"])
        text = text_of(rng, random_register(rng, rng.randint(1, 6))[0])
        start = rng.choice([""] * 20 + ["<html>", "MIME-Version: 1.0\nContent-Type: multipart/related\n", "PAR1\x15"])
        content = containers.parquet(_typed_table(rng)) if rng.random() < 0.2 else (start + text).encode()
        files[mutated(rng, name) if rng.random() < 0.1 else name] = content
    content = rng.choice([containers.zipped, containers.zipped, containers.tarred])(files)
    content = with_damaged_bytes(rng, content)
    _read_here(rng, with_damaged_bytes(rng, gzip.compress(content, mtime=0)) if rng.random() < 0.2 else content)


def scenario(rng):
    text = (FIXTURES / "scenario-v1.json").read_text()
    text = mutated(rng, text) if rng.random() < 0.3 else json.dumps(with_odd_value(rng, json.loads(text)))
    read = read_scenario(text.encode())
    encode(priced_year(read.state, read.settings, read.what_if))
    read.name.encode()


def saved_file(document, arrays=b"", version=2):
    """A saved analysis with a right checksum around any content."""
    body = zlib.compress(struct.pack("<Q", len(document)) + document + arrays, 1)
    return b"\x89HAGCORE\r\n" + struct.pack("<I", version) + hashlib.sha256(body).digest() + body


@cache
def saved_parts(version):
    """A released version's own file, or for today's version the first of those saved anew."""
    released = FIXTURES / f"analysis-v{version}.hagcore"
    first = FIXTURES / "analysis-v1.hagcore"
    content = released.read_bytes() if released.exists() else save_analysis(open_analysis(first.read_bytes()))
    unpacked = zlib.decompress(content[46:])
    end = 8 + struct.unpack_from("<Q", unpacked)[0]
    return unpacked[8:end], unpacked[end:]


def codec(rng):
    version = rng.randint(1, FORMAT_VERSION)
    document, arrays = saved_parts(version)
    text = (
        mutated(rng, document.decode()) if rng.random() < 0.1 else json.dumps(with_odd_value(rng, json.loads(document)))
    )
    all_warnings(open_analysis(saved_file(text.encode(), arrays, version)))


@cache
def spec_document():
    return tomllib.loads(spec_text(open_analysis((FIXTURES / "analysis-v3.hagcore").read_bytes()).spec))


def specification(rng):
    if rng.random() < 0.3:
        read_spec(
            mutated(rng, spec_text(Spec(file="a.csv", where=(("a", "b"),), levels=(0.9,)))).encode(errors="replace")
        )
    else:
        document = with_odd_value(rng, copy.deepcopy(spec_document()))
        settings = (
            {name: value for name, value in document.items() if name != "version"} if isinstance(document, dict) else {}
        )
        spec = Spec(**parsed_settings(settings))
        spec.check()
        read_spec(spec_text(spec).encode())


TARGETS = {
    each.__name__: each for each in (delimited, amounts, dates, xlsx, parquet, archive, scenario, codec, specification)
}


def attempt(target, seed):
    """Whether the input gave a result. Anything but an InputError is raised."""
    with contextlib.suppress(InputError), warnings.catch_warnings(action="error", category=RuntimeWarning):
        TARGETS[target](random.Random(seed))
        return True
    return False


def main(seconds=30.0, first_seed=0):
    faults = {}
    for target in TARGETS:
        deadline, results = time.monotonic() + float(seconds), []
        for seed in itertools.takewhile(
            lambda _, end=deadline: time.monotonic() < end, itertools.count(int(first_seed))
        ):
            try:
                results.append(attempt(target, seed))
            except Exception as error:
                place = [
                    frame
                    for frame in traceback.extract_tb(error.__traceback__)
                    if "site-packages" not in frame.filename
                ][-1]
                faults.setdefault((place.filename, place.lineno), f"{target}, seed {seed}: {error!r:.150}")
        print(f"{target}: {len(results):,} inputs, of which {sum(results):,} gave a result")
    for (file, line), fault in faults.items():
        print(f"{file}:{line} {fault}")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(*sys.argv[1:])
