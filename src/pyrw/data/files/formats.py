"""Opening a file by what it holds, whatever its name says."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from pyrw.data.files.delimited import read_delimited
from pyrw.data.files.options import FileError, FileOptions
from pyrw.data.files.sheet import Sheet
from pyrw.data.files.source import is_zip, load


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Put the file's name in front of any error about it, and tidy up after reading it."""
    try:
        yield
    except FileError as error:
        raise FileError(f"{display_name(path)}: {error}") from None
    finally:
        pa.default_memory_pool().release_unused()  # or the solver's memory comes on top


def open_sheet(path: str, options: FileOptions) -> Sheet:
    content = load(path)
    if is_zip(content):
        from pyrw.data.files.workbook import read_workbook

        return read_workbook(content, options)
    if options.sheet is not None:
        raise FileError("--sheet is for xlsx workbooks, and this is not one.")
    if content.startswith(b"PAR1"):
        from pyrw.data.files.parquet import read_parquet

        return read_parquet(content)
    return read_delimited(content, options)
