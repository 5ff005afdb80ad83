"""What a command found, ready to be shown as text, as JSON or as a page."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrw import __version__
from pyrw._tables import Table
from pyrw.cli.wording import printable

if TYPE_CHECKING:
    from pyrw.data.diagnostics import Finding

_WIDTH = 100
_LABEL_WIDTH = 8


@dataclass(frozen=True)
class Picture:
    caption: str
    draw: Callable[[Any], object]
    """Takes Matplotlib axes."""


@dataclass
class Answer:
    command: str
    title: str = ""
    tables: list[Table] = field(default_factory=list)
    facts: dict[str, list[str]] = field(default_factory=dict)
    """Sentences, under labels such as "Model"."""
    checks: list[Finding] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)
    """The JSON output."""
    pictures: list[Picture] = field(default_factory=list)
    """The first is the one for --plot."""

    def say(self, label: str, *sentences: str) -> None:
        self.facts.setdefault(label, []).extend(map(printable, sentences))

    def ordered_facts(self) -> list[tuple[str, list[str]]]:
        order = ["Result", "Tail", "Regime", "Model", "Data", "Checks", "Trust"]
        return sorted(self.facts.items(), key=lambda fact: order.index(fact[0]))

    def text(self) -> str:
        facts = [
            textwrap.fill(
                sentence,
                _WIDTH,
                initial_indent=("" if index else label).ljust(_LABEL_WIDTH),
                subsequent_indent=" " * _LABEL_WIDTH,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for label, sentences in self.ordered_facts()
            for index, sentence in enumerate(sentences)
        ]
        return "\n\n".join([self.title, *(table.text() for table in self.tables), "\n".join(facts)])

    def json(self, warnings: Sequence[str]) -> str:
        record = {"command": self.command, "version": __version__, "results": [], **self.record}
        record["model"]["description"] = " ".join(self.facts["Model"])
        record |= {"checks": [asdict(check) for check in self.checks], "warnings": warnings}
        return json.dumps(_strict(record), indent=2, allow_nan=False)


class Listing:
    """A table that is built a column at a time, and the same rows for the JSON output."""

    def __init__(self, size: int) -> None:
        self.entries: list[dict[str, Any]] = [{} for _ in range(size)]
        self._columns: dict[str, Sequence[str]] = {}

    def show(self, header: str, cells: Sequence[str]) -> None:
        self._columns[header] = cells

    def record(self, **fields: Any) -> None:
        for name, values in fields.items():
            for entry, value in zip(self.entries, values, strict=True):
                entry[name] = value

    def add_to(self, answer: Answer, key: str, title: str = "") -> None:
        answer.record[key] = self.entries
        if self.entries:
            rows = list(zip(*self._columns.values(), strict=True))
            answer.tables.append(Table(title, list(self._columns), rows))


def _strict(value: Any) -> Any:
    """JSON has no infinity and no NaN: they become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
