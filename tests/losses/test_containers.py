"""Tables inside archives and Parquet files, and other formats under a table's name."""

import datetime
import gzip
import io
import struct
import tracemalloc
import zipfile
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hagcore
from hagcore.errors import InputError
from hagcore.losses.options import ChoiceNeededError
from hagcore.losses.reading import formats, limits, opening, sandbox
from hagcore.losses.reading.typed import frame_sheet, with_index
from hagcore.losses.reading.workbook import is_workbook
from tests.losses.builders import read, workbook
from tests.losses.containers import parquet, tarred, zipped

DAYS = [datetime.date(2019, 2, 3), datetime.date(2020, 12, 31)]
AMOUNTS = [1200.5, 7300.25]
CSV = b"Date,Loss\n2019-02-03,1200.5\n2020-12-31,7300.25\n"
BOOK = workbook({"Losses": [("Date", "Loss"), *zip(DAYS, AMOUNTS, strict=True)]})
TABLE = pa.table({"Date": DAYS, "Loss": AMOUNTS})
LATER = b"Date,Loss\n2021-03-04,55.5\n2022-05-06,66.5\n"


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """Starting a process for each file would take most of the time."""
    monkeypatch.setattr(opening, "read_apart", formats.parse)


def found(content, **options):
    losses = read(content, **options)
    return losses.years.tolist(), losses.amounts.tolist()


def with_zip_field(content, offset, value):
    """With a field of the first entry's line in the directory overwritten."""
    start = content.index(b"PK\x01\x02") + offset
    return content[:start] + value + content[start + len(value) :]


PACKED = {
    "gz": gzip.compress(CSV),
    "gz in two parts": gzip.compress(CSV[:20]) + gzip.compress(CSV[20:]),
    "gz of a workbook": gzip.compress(BOOK),
    "gz of Parquet": gzip.compress(parquet(TABLE)),
    "zip of a file with any name": zipped({"summary.export": CSV}),
    "zip of a stored workbook": zipped({"a.xlsx": BOOK, "~$a.xlsx": b"\x05owner"}, zipfile.ZIP_STORED),
    "zip from a Mac": zipped({"a/": b"", "a/b.csv": CSV, "__MACOSX/a/._b.csv": b"\0\5\26\7", "a/.DS_Store": b"\0\1"}),
    "zip from Spark": zipped({"a/_SUCCESS": b"", "a/.0.parquet.crc": b"crc", "a/0.parquet": parquet(TABLE)}),
    "zip in a zip": zipped({"a.zip": zipped({"b.csv.gz": gzip.compress(CSV)})}),
    "tar.gz": gzip.compress(tarred({"./a/b.txt": CSV, "./a/._b.txt": b"\0\5\26\7"})),
    "Parquet": parquet(TABLE),
}


@pytest.mark.parametrize("kind", PACKED)
def test_a_packed_table_reads_as_the_bare_one_and_never_in_the_askers_process(kind, monkeypatch):
    bare = read(CSV)
    monkeypatch.delattr(opening, "parse")
    losses = read(PACKED[kind])
    assert (losses.years.tolist(), losses.amounts.tolist(), losses.warnings) == ([2019, 2020], AMOUNTS, bare.warnings)


def test_sheets_come_back_whole_from_the_readers_own_process():
    quarters = pd.DataFrame({"0": pd.PeriodIndex(DAYS, freq="Q-MAR"), "1": AMOUNTS})
    content = zipped({"a.csv": CSV, "b.parquet": quarters.to_parquet(), "c.pdf": b"%PDF"})
    here, apart = (
        [(sheet.name, sheet.headed, sheet.notes, sheet.rows(range(3))) for sheet in parse(content, None)]
        for parse in (formats.parse, sandbox.read_apart)
    )
    assert here == apart
    assert [(name, headed) for name, headed, *_ in apart] == [("a", False), ("b", True)]
    assert "end their year with month 3" in apart[1][2][0]


def test_other_files_beside_the_table_are_named():
    losses = read(zipped({"README.txt": b'"Run on 2024-03-01, 2 rows', "a.csv": CSV, "b.pdf": b"%PDF", "c.csv": b""}))
    assert losses.amounts.tolist() == AMOUNTS
    assert "not read as tables: 'README.txt', 'b.pdf', 'c.csv'." in " ".join(losses.notes)


def test_several_files_are_as_sheets():
    for first in ({"a.xlsx": BOOK}, {"z.parquet": parquet(TABLE)}):
        assert sorted(found(zipped({"later.csv": LATER} | first))[1]) == [55.5, 66.5, *AMOUNTS]
    rivals = zipped({"all/north.csv": CSV, "all/south.csv": CSV.replace(b"00.", b"11.")})
    with pytest.raises(ChoiceNeededError, match=r"Several tables .*'north'.*'south'"):
        read(rivals)
    assert found(rivals, sheet="south")[1] == [1211.5, 7311.25]
    assert found(rivals, table=("all",))[1] == [*AMOUNTS, 1211.5, 7311.25]


def test_an_archives_text_has_an_encoding_to_choose():
    content = zipped({"a.csv": CSV.replace(b"Loss", "Loss é".encode("cp1252"))})
    with pytest.raises(ChoiceNeededError, match=r"'a\.csv'.*not valid utf-8"):
        read(content, encoding="utf-8")
    assert (is_workbook(content), is_workbook(BOOK)) == (False, True)


def test_exposure_comes_in_the_same_containers(tmp_path):
    sizes = pd.DataFrame({"revenue": [1.0, 2.0, 4.0]}, pd.Index([2019, 2020, 2021], name="year"))
    (tmp_path / "a.zip").write_bytes(zipped({"readme.txt": b"Sizes 2019 to 2021", "a.csv": sizes.to_csv().encode()}))
    sizes.to_parquet(tmp_path / "a.parquet")
    for name in ("a.zip", "a.parquet"):
        losses = hagcore.read_losses(TABLE, exposure=tmp_path / name, observed_from="2019-01-01")
        assert losses.exposure.tolist() == [0.25, 0.5]


MHTML = 'MIME-Version: 1.0\r\nX-Document-Type: Workbook\r\nContent-Type: multipart/related;\r\n boundary="b"\r\n\r\n--b'
REFUSED = {
    "password": (with_zip_field(zipped({"a.csv": CSV}), 8, b"\1"), "has a password"),
    "understated size": (with_zip_field(zipped({"a.csv": CSV}), 24, struct.pack("<I", 28)), "damaged"),
    "zip cut short": (zipped({"a.csv": CSV})[:-30], "cut short"),
    "gz cut short": (gzip.compress(CSV)[:-6], "cut short"),
    "tar cut short": (tarred({"a.csv": CSV, "b.csv": LATER})[:1024], "cut short"),
    "Parquet cut short": (parquet(TABLE)[:-9], "Parquet file .* cut short"),
    "Parquet with no rows": (parquet(TABLE[:0]), "empty"),
    "one bad table of two": (zipped({"a.csv": CSV, "b.xls": b"<html><table>"}), r"'b\.xls': This is a web page"),
    "no table": (zipped({"a.pdf": b"%PDF", "b.png": b"x"}), r"no table, only 'a\.pdf', 'b\.png'"),
    "nothing": (zipped({}), "no table"),
    "too deep": (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "over 3 deep"),
    "bzip2 in a zip": (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "another method"),
    "7z": (b"7z\xbc\xaf\x27\x1c", r"not \.zip or \.gz"),
    "HTML": (b"\xef\xbb\xbf\r\n<TABLE><tr><td>2020,5", r"web page \(HTML\)"),
    "HTML in UTF-16": ("<html><x:ExcelWorkbook>".encode("utf-16"), r"web page \(HTML\)"),
    "MHTML": (MHTML.encode(), r"web page \(MHTML\)"),
    "MHTML from a browser": (f"From: <Saved by Blink>\r\nSubject: a\r\n b\r\n{MHTML}".encode(), r"\(MHTML\)"),
    "SpreadsheetML": (b'<?xml version="1.0"?>\n<Workbook><Worksheet><Table>', "XML Spreadsheet 2003"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_refusal_names_its_cause(kind):
    content, message = REFUSED[kind]
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("title", [b"PAR1", b"PARE", b"PK", b"Content-Type: text/csv", b"Source: <table> 4"])
def test_a_text_file_may_start_like_another_format(title):
    assert found(title + b"\n" + CSV)[1] == AMOUNTS


def long_texts(**writing):
    notes = pa.DictionaryArray.from_arrays([0] * 20_000, ["x" * 1000])
    return parquet(pa.table({"note": notes.cast(pa.string())}), compression="zstd", **writing)


BOMBS = {
    "gz": lambda: gzip.compress(bytes(2**20)) * 40,
    "zip": lambda: zipped({"a.csv": bytes(20 * 2**20)}),
    "zip of many": lambda: zipped({f"{at}.gz": gzip.compress(bytes(2**19)) for at in range(40)}),
    "zip of workbooks": lambda: zipped({f"{at}.xlsx": zipped({"content.xml": bytes(2**20)}) for at in range(20)}),
    "Parquet": lambda: long_texts(use_dictionary=False),
    "Parquet dictionary": long_texts,
    "Parquet deltas": lambda: long_texts(use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"),
}


@pytest.mark.parametrize("kind", BOMBS)
def test_a_file_that_unpacks_beyond_the_limit_is_refused_before_it_takes_the_memory(kind, monkeypatch):
    content = BOMBS[kind]()
    read(PACKED["Parquet"])  # imports are not to be counted
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * 2**20)
    tracemalloc.start()
    before = pa.total_allocated_bytes()
    try:
        with pytest.raises(InputError, match="the limit is 2 MB") as refusal:
            read(content)
        # The refusal's traceback keeps alive what Arrow had read.
        assert refusal.tb and tracemalloc.get_traced_memory()[1] + pa.total_allocated_bytes() - before < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_parquets_rows_are_counted_before_they_are_read():
    with pytest.raises(InputError, match="limit is 2,000,000"):
        read(parquet(pa.table({"Loss": pa.nulls(3_000_000)})))


def cells(sheet):
    return [(column.cells.to_pylist(), column.kinds.tolist()) for column in sheet.columns]


def test_parquets_values_are_those_of_a_dataframe():
    frame = pd.DataFrame(
        {
            "day": [*DAYS, None],
            "local": pd.to_datetime(["2020-12-31 23:30", "2021-01-01 00:30", None]).tz_localize("America/New_York"),
            "decimal": [Decimal("1.230"), Decimal("1200.000"), None],
            "tiny": [Decimal("0E-10"), Decimal("-0.5"), None],
            "long ID": [Decimal(10**20 + 1), Decimal(10**20 + 2), None],
            "count": pd.array([2**60 + 1, 0, None], "Int64"),
            "single": pd.array([1.234, 5, None], "float32"),
            "line": pd.Categorical([" Retail", "Markets", None]),
            "grade": pd.Categorical([1, 2, None]),
            "open": [True, False, None],
            "quarter": pd.PeriodIndex(["2019Q1", "2020Q4", None], freq="Q"),
            "at": [datetime.time(9), datetime.time(10), None],
            "nothing": None,
        }
    ).set_axis(pd.Index(["a", "b", "c"], name="ID"))
    (sheet,) = formats.parse(frame.to_parquet(), None)
    assert cells(sheet) == cells(frame_sheet(with_index(frame)))
    assert "|".join(sheet.rows([1])[0]) == (
        "a|2019-02-03|2020-12-31|1.23|0|100000000000000000001|1152921504606846977|1.234|Retail|1|True|2019Q1|09:00:00|"
    )


def from_polars(**columns):
    content = io.BytesIO()
    pl.from_arrow(TABLE).with_columns(**columns).write_parquet(content)
    return content.getvalue()


def test_a_type_that_arrow_lacks_is_not_called_damage():
    with pytest.raises(InputError, match="integers of 128 bits"):
        read(from_polars(count=pl.lit(1, pl.Int128)))


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame({"Loss": AMOUNTS}, pd.to_datetime(DAYS)).to_parquet(),
        pd.DataFrame({"Loss": AMOUNTS}, [2019, 2020]).to_parquet(),
        pd.DataFrame({"Date": DAYS, "a": AMOUNTS}, [70_000, 5]).to_parquet(),
        parquet(TABLE.set_column(0, "Date", pa.array(map(str, DAYS), pa.binary()))),
        parquet(TABLE.set_column(0, "Date", TABLE[0].cast(pa.timestamp("ms"))), use_deprecated_int96_timestamps=True),
        parquet(pa.table([TABLE[0], ["a", "b"], [1, None], TABLE[1]], ["Date", "Note", "Note", "Loss"])),
        parquet(pa.table({"event": TABLE.append_column("Line", [["a", "b"]]).to_struct_array()}), row_group_size=1),
        parquet(
            TABLE.append_column("valid to", pa.array([datetime.datetime.max] * 2, pa.timestamp("us", "Europe/Rome")))
        ),
        from_polars(line=pl.lit("a", pl.Categorical), note=pl.lit("b")),
    ],
    ids=["dated index", "year index", "row numbers", "bytes", "int96", "repeated names", "records", "never", "polars"],
)
def test_parquet_from_any_writer_is_read(content):
    assert found(content) == ([2019, 2020], AMOUNTS)


def test_parquet_columns_that_no_cell_can_hold_are_named():
    losses = read(parquet(TABLE.append_column("tags", [[["a"], []]]).append_column("scan", [[b"\xff", None]])))
    assert losses.amounts.tolist() == AMOUNTS
    assert "were not read: 'tags', 'scan'." in " ".join(losses.notes)
