"""Choosing columns: by the user's word, or where the file leaves no doubt."""

import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from pyrw.data.files import vocabulary
from pyrw.data.files.layout import Column
from pyrw.data.files.options import FileError, quoted
from pyrw.data.files.spelling import kind_of, words

_MOST_LISTED = 12


def listed(columns: Sequence[Column]) -> str:
    names = [str(column).removeprefix("column ") for column in columns]
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def named(columns: Sequence[Column], name: str, flag: str) -> Column:
    """The column of this name in any letter case, or of this number counting from 1."""
    found = [column for column in columns if column.name == name] or [
        column for column in columns if column.name and _folded(column.name) == _folded(name)
    ]
    if len(found) > 1:
        places = " and ".join(str(column.index + 1) for column in found)
        raise FileError(f"columns {places} are both named {quoted(name)}. Give {flag} a number.")
    if found:
        return found[0]
    if name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    raise FileError(f"no column {quoted(name)} for {flag}. The columns are {listed(columns)}.")


def only(candidates: Sequence[Column], columns: Sequence[Column], what: str, flag: str) -> Column:
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise FileError(
            f"the columns {listed(candidates)} could each hold the {what}. Choose one with {flag}."
        )
    raise FileError(
        f"no column seems to hold the {what}. The columns are {listed(columns)}: "
        f"name it with {flag}."
    )


def passed_over(columns: Sequence[Column], used: Sequence[Column | None], flag: str) -> list[str]:
    """A note on the columns of numbers that lost to a better name."""
    rest = [
        column
        for column in without_labels(columns)
        if column.kind == "number" and column.name and column not in used
    ]
    return [f"Did not use the numbers in {listed(rest)} (see {flag})."] if rest else []


def having(columns: Sequence[Column], known: frozenset[str]) -> list[Column]:
    return [column for column in columns if column.words & known]


def sample_numbers(column: Column) -> list[float]:
    """The first values, if they are plain numbers."""
    try:
        cells = [cell for cell in column.sample if kind_of(cell) == "number"]
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return []


def counts_rows(column: Column) -> bool:
    values = sample_numbers(column)
    return len(values) > 2 and all(after == before + 1 for before, after in pairwise(values))


def without_labels(columns: Sequence[Column]) -> list[Column]:
    """Leave out policy numbers and the like, and row counters unless nothing else is left."""
    rest = [column for column in columns if not _is_label(column)]
    return [column for column in rest if not counts_rows(column)] or rest


def _is_label(column: Column) -> bool:
    name = words(column.name)
    ends = {*name[:1], *name[-1:]}
    return column.name.endswith("#") or name == ["policy"] or bool(ends & vocabulary.LABEL)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
