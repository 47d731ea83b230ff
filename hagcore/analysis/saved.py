"""The saved analysis: a signature, a format version, a checksum and the compressed records. No pickle."""

import hashlib
import struct
import zlib

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.compact import compacted
from hagcore.analysis.format import FORMAT_VERSION, from_bytes, to_bytes
from hagcore.analysis.migrations import with_every_year_recorded, with_gaps_recorded, with_smaller_losses
from hagcore.analysis.recovered_spec import with_recovered_spec
from hagcore.analysis.validation import invalid_part
from hagcore.bounded_json import TooLargeError
from hagcore.codec import DecodeError, UnknownFieldError
from hagcore.errors import InputError

SUFFIX = ".hagcore"
_SIGNATURE = b"\x89HAGCORE\r\n"
_HEADER = struct.Struct(f"<{len(_SIGNATURE)}sI32s")
# Draws hardly compress, and skipped rows some twentyfold. Only a file made to exhaust memory passes these.
_MAX_UNPACKED_BYTES = 2**30
_ALWAYS_ALLOWED_BYTES = 2**26
_MOST_EXPANSION = 100
_MOST_VALUES = 20_000_000
_ALWAYS_ALLOWED_VALUES = 1_000_000
_MOST_VALUES_A_BYTE = 3
_DAMAGED = "This saved analysis is damaged or incomplete. Ask for another copy, or save it again."


def is_saved_analysis(content: bytes) -> bool:
    return content.startswith(_SIGNATURE)


def save_analysis(analysis: Analysis) -> bytes:
    body = zlib.compress(to_bytes(compacted(analysis)), 1)
    return _HEADER.pack(_SIGNATURE, FORMAT_VERSION, hashlib.sha256(body).digest()) + body


def open_analysis(content: bytes) -> Analysis:
    if not is_saved_analysis(content):
        raise InputError(f"This is not a saved analysis. Choose a {SUFFIX} file that hagcore wrote.")
    if len(content) < _HEADER.size:
        raise InputError(_DAMAGED)
    _, version, checksum = _HEADER.unpack_from(content)
    body = content[_HEADER.size :]
    if version > FORMAT_VERSION:
        raise InputError(
            f"This analysis has format version {version}, and this hagcore reads up to "
            f"{FORMAT_VERSION}. Upgrade hagcore."
        )
    if hashlib.sha256(body).digest() != checksum:
        raise InputError(_DAMAGED)
    most_values = min(_MOST_VALUES, _ALWAYS_ALLOWED_VALUES + _MOST_VALUES_A_BYTE * len(body))
    try:
        analysis = from_bytes(_unpacked(body), version, most_values)
    except TooLargeError as error:
        raise InputError(
            f"This file holds {error}, the limit for a saved analysis of its size. Save it again."
        ) from error
    except UnknownFieldError as error:
        raise InputError(
            f"This analysis holds '{str(error)[:40]}', which this hagcore does not know, so a "
            "newer one wrote it. Upgrade hagcore."
        ) from error
    except (zlib.error, DecodeError) as error:
        raise InputError(_DAMAGED) from error
    if part := invalid_part(analysis):
        raise InputError(f"The {part} of this saved analysis are not as hagcore writes them. Ask for another copy.")
    return analysis if version == FORMAT_VERSION else _completed(analysis, version)


def _completed(analysis: Analysis, version: int) -> Analysis:
    """The steps of a migration that take a whole analysis, and not its tree."""
    analysis = with_gaps_recorded(analysis)
    if version == 1:
        analysis = with_smaller_losses(analysis)
    if version == 2:
        analysis = with_every_year_recorded(analysis)
    return with_recovered_spec(analysis)


def _unpacked(body: bytes) -> bytes:
    room = min(_MAX_UNPACKED_BYTES, _ALWAYS_ALLOWED_BYTES + _MOST_EXPANSION * len(body))
    unpacker = zlib.decompressobj()
    unpacked = unpacker.decompress(body, room)
    if unpacker.unconsumed_tail:
        raise TooLargeError(f"over {room >> 20:,} MB once unpacked")
    return unpacked
