"""The files inside a .zip, .gz or .tar that may hold tables. Sizes are checked before anything is kept in memory."""

import gzip
import io
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from hagcore.errors import InputError
from hagcore.losses.options import quoted
from hagcore.losses.reading.limits import MAX_ENTRIES, check_table_count, check_unpacked_size
from hagcore.losses.reading.workbook import ZIP, has_too_many_entries, is_workbook

_GZIP = b"\x1f\x8b"
_EMPTY_ZIP = b"PK\x05\x06"
# Enough for a .csv.gz in a .tar.gz.
_DEEPEST = 3
_CHUNK_BYTES = 2**20
_ENCRYPTED = 0x1
# What macOS, Windows, Office and Spark leave in a folder.
_LITTER = re.compile(r"(?:^|/)(?:__macosx/|\.[^./]|~\$|(?:thumbs\.db|desktop\.ini|_success|_\w*metadata)$)", re.I)
# Archives that cannot be read are here too: one may hold losses, so it is refused and not passed over.
_TABLE = re.compile(r"\.(?:[ctp]sv|tab|xl[st][xmb]?|ods|parquet|parq|pq|zip|t?gz|tar|7z|rar|bz2|xz|zst)$", re.I)
_PLAIN_TEXT = re.compile(r"(?:\.(?:txt|dat|asc|prn|\d+)|(?:^|/)[^./]+)$", re.I)
_PROSE = re.compile(
    r"(?:read.?me|liesmich|lisez.?moi|licen[cs]e|changelog)[^/]*$|(?:^|/)(?:notes?|manifest)\.txt$", re.I
)
UNPACK = "Unpack it, and give the table itself."


@dataclass(frozen=True)
class Member:
    """`path` is empty for the one file of a .gz."""

    path: str
    content: bytes


@dataclass(frozen=True)
class _Entry:
    path: str
    size: int
    read: Callable[[], bytes]


def is_archive(content: bytes) -> bool:
    if content.startswith(ZIP):
        return not is_workbook(content)
    return content.startswith((_GZIP, _EMPTY_ZIP)) or content[257:265] in (b"ustar\x0000", b"ustar  \0")


def unpack(content: bytes) -> tuple[list[Member], list[str]]:
    """The files that may hold tables, in the order of their names, and the names of the others."""
    unpacker = _Unpacker()
    try:
        unpacker.add(Member("", content), depth=0)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damage surfaces as any error of zipfile, tarfile, gzip or zlib
        raise InputError(
            "The file cannot be opened: it is an archive or a workbook that is damaged or cut short. Copy or export "
            "it again."
        ) from error
    if not unpacker.members:
        holds = f"only {quoted(unpacker.others)}" if unpacker.others else "and no other file"
        raise InputError(f"The archive holds no table, {holds}. Give a CSV, Excel or Parquet file.")
    return unpacker.members, unpacker.others


@dataclass
class _Unpacker:
    """Archives within archives, and the workbooks in them, share one limit on `size`."""

    members: list[Member] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    size: int = 0

    def add(self, file: Member, depth: int) -> None:
        if not is_archive(file.content):
            if file.content.startswith(ZIP):
                self._count(sum(entry.size for entry in _zip_entries(file.content)))
            self.members.append(file)
            check_table_count(len(self.members))
        elif depth == _DEEPEST:
            raise InputError(f"The archive holds others, over {_DEEPEST} deep. {UNPACK}")
        else:
            for inner in self._files_in(file):
                self.add(inner, depth + 1)
            self.size -= len(file.content) if depth else 0  # its files have taken its place

    def _count(self, size: int, is_known: bool = True) -> None:
        self.size += size
        check_unpacked_size(self.size, "archive", is_known)

    def _files_in(self, archive: Member) -> Iterator[Member]:
        if archive.content.startswith(_GZIP):
            yield Member(archive.path, self._gunzipped(archive.content))
            return
        listed = _zip_entries if archive.content.startswith((ZIP, _EMPTY_ZIP)) else _tar_entries
        entries = sorted(listed(archive.content), key=lambda entry: entry.path)
        entries = [entry for entry in entries if not _LITTER.search(entry.path)]
        # A lone file is read whatever its name.
        wanted = {entry.path for entry in entries if entry.size and (len(entries) == 1 or _may_be_table(entry.path))}
        self._count(sum(entry.size for entry in entries if entry.path in wanted))
        for entry in entries:
            path = f"{archive.path}/{entry.path}".lstrip("/")
            if entry.path in wanted:
                yield Member(path, entry.read())
            else:
                self.others.append(path)

    def _gunzipped(self, content: bytes) -> bytes:
        """A .gz does not state its size reliably, so it is unpacked twice: first only to count."""
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while chunk := file.read(_CHUNK_BYTES):
                self._count(len(chunk), is_known=False)
            size = file.tell()
            file.seek(0)
            return file.read(size)


def _may_be_table(path: str) -> bool:
    return bool(_TABLE.search(path) or (_PLAIN_TEXT.search(path) and not _PROSE.search(path)))


def _too_many_files() -> InputError:
    return InputError(f"The archive holds over {MAX_ENTRIES:,} files. {UNPACK}")


def _zip_entries(content: bytes) -> Iterator[_Entry]:
    if has_too_many_entries(content):
        raise _too_many_files()
    archive = zipfile.ZipFile(io.BytesIO(content))
    for entry in archive.infolist():
        path = entry.filename.replace("\\", "/")
        if not path.endswith("/"):
            yield _Entry(path, entry.file_size, partial(_unzipped, archive, entry))


def _unzipped(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    if entry.flag_bits & _ENCRYPTED:
        raise InputError(f"The archive has a password. {UNPACK}")
    # Python can bound the output of no other method.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"The archive is compressed by another method than the usual Deflate. {UNPACK}")
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)  # one that understates its size then fails its checksum


def _tar_entries(content: bytes) -> Iterator[_Entry]:
    archive: Any = tarfile.TarFile(fileobj=io.BytesIO(content), errors="replace")
    for count, entry in enumerate(archive, 1):
        if count > MAX_ENTRIES:
            raise _too_many_files()
        if entry.isfile():
            yield _Entry(entry.name.removeprefix("./"), entry.size, archive.extractfile(entry).read)
    # tarfile takes a damaged or missing header for the end, which would lose the files after it.
    if content[archive.offset : archive.offset + tarfile.BLOCKSIZE] != bytes(tarfile.BLOCKSIZE):
        raise tarfile.ReadError
