"""The bytes of a file or of standard input, unpacked and within the size limits."""

import gzip
import io
import os
import sys
import zipfile
import zlib
from typing import IO

from pyrw.data.files.options import FileError

MAX_BYTES = 10**9
MAX_WORKBOOK_BYTES = 3 * 10**8
MAX_ROWS = 3 * 10**7
MAX_COLUMNS = 2000

_CHUNK = 1 << 24
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\xfd7zXZ": "an xz archive",
    b"BZh91AY": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"SQLite format": "an SQLite database",
}


def require_within(size: int, limit: int, verb: str) -> None:
    if size > limit:
        raise FileError(
            f"the file {verb} more than the limit of {limit / 1e6:,.0f} MB. "
            f"Keep only the columns that are needed, or a shorter period."
        )


def require_few_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise FileError(
            f"the file has {rows:,} rows, more than the limit of {MAX_ROWS:,}. "
            f"Keep a shorter period."
        )


def unread_format(what: str) -> FileError:
    return FileError(f"this is {what}, which pyrw does not read. Save it as CSV, xlsx or Parquet.")


def is_zip(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def load(path: str) -> bytes:
    """The content of a file, or of standard input for "-". Only a workbook stays packed."""
    content = _fetch(path)
    try:
        if content.startswith(b"\x1f\x8b"):
            content = _gunzip(content)
        if is_zip(content):
            content = _unzip(content)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise FileError(f"the file cannot be unpacked ({error}). Export it again.") from None
    for mark, what in _UNREAD_FORMATS.items():
        if content.startswith(mark):
            raise unread_format(what)
    return content


def _fetch(path: str) -> bytes:
    if path == "-":
        if sys.stdin is None:
            raise FileError("it is closed. Pipe a file in, or give its name.")
        return _read_within_limit(sys.stdin.buffer, "holds")
    try:
        with open(path, "rb") as stream:
            return _read_within_limit(stream, "holds")
    except FileNotFoundError:
        raise FileError("no such file. Check the name and the folder.") from None
    except OSError as error:
        raise FileError(f"cannot be read: {error.strerror}.") from None


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, verb: str) -> bytes:
    if isinstance(stream, io.BufferedReader):
        require_within(os.fstat(stream.fileno()).st_size, MAX_BYTES, verb)
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        require_within(content.tell(), MAX_BYTES, verb)
    return content.getvalue()


def _gunzip(packed: bytes) -> bytes:
    # The trailer gives the last member's size modulo 2^32, so reading has to count as well.
    # In a file that is cut short it is noise, which often exceeds what deflate can reach.
    declared = int.from_bytes(packed[-4:], "little")
    if declared <= 1032 * len(packed):
        require_within(declared, MAX_BYTES, "unpacks to")
    return _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(packed)), "unpacks to")


def _unzip(packed: bytes) -> bytes:
    # zipfile never returns more than an entry declares, so the declared sizes can be trusted.
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        entries = [
            entry
            for entry in archive.infolist()
            if not entry.is_dir() and not entry.filename.startswith("__MACOSX/")
        ]
        size = sum(entry.file_size for entry in entries)
        if "[Content_Types].xml" in archive.namelist():
            require_within(size, MAX_WORKBOOK_BYTES, "unpacks to")
            return packed
        require_within(size, MAX_BYTES, "unpacks to")
        if len(entries) != 1:
            raise unread_format(f"an archive of {len(entries)} files")
        with archive.open(entries[0]) as stream:
            content = _read_within_limit(stream, "unpacks to")
    if is_zip(content):
        raise unread_format("an archive inside an archive")
    return content
