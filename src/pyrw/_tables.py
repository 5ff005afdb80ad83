"""Results that print as small tables, on a terminal and in notebooks."""

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def rounded_bound(value: float, *, up: bool, digits: int = 6) -> str:
    """A number as text, rounded so that a bound stays one."""
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return f"{float(context.create_decimal(repr(float(value)))):.{digits}g}"


@dataclass(frozen=True)
class Table:
    """Cells are text that is already formatted, and stays text in HTML."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        return "\n".join(filter(None, [self.title, self._render("simple")]))

    def html(self) -> str:
        title = f"<p><b>{html.escape(self.title)}</b></p>" if self.title else ""
        return title + self._render("html")

    def _render(self, style: str) -> str:
        from tabulate import tabulate

        if not self.rows:
            return ""
        return str(tabulate(self.rows, self.header, tablefmt=style, disable_numparse=True))


class Printable(ABC):
    """Gives a result its `repr` and its notebook form. A dataclass needs `repr=False`."""

    @abstractmethod
    def _table(self) -> Table: ...

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
