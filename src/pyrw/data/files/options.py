"""What the user may settle about a file, and the error that asks for it."""

from dataclasses import dataclass

_LONGEST_QUOTE = 40


class FileError(ValueError):
    """A file cannot be read, or can be read in more than one way."""


@dataclass(frozen=True)
class FileOptions:
    """Each field is the command-line flag of the same name. None leaves it to the file."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    skip_bad_rows: bool = False


def quoted(text: object) -> str:
    """Text from a file, short and with control characters escaped, for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= _LONGEST_QUOTE else shown[: _LONGEST_QUOTE - 3] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
