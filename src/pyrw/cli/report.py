"""The page of --report. It loads nothing and runs nothing."""

import base64
from collections.abc import Sequence
from importlib.resources import files

import jinja2

from pyrw import __version__
from pyrw.cli.answer import Answer
from pyrw.cli.wording import printable, sentence

_HEADINGS = {
    "Result": "In short",
    "Tail": "Beyond the data",
    "Model": "The model assumed",
    "Data": "What was read",
    "Checks": "Checks of the model",
    "Trust": "How far to trust the numbers",
}


def page(answer: Answer, figures: Sequence[tuple[str, bytes]], warnings: Sequence[str]) -> str:
    """`figures` are captions with their SVG pictures."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    return template.render(
        title=answer.title,
        source=printable(answer.record.get("data", {}).get("file", "")),
        tables=answer.tables,
        facts=[(_HEADINGS.get(label, label), text) for label, text in answer.ordered_facts()],
        figures=[(caption, base64.b64encode(svg).decode()) for caption, svg in figures],
        warnings=[sentence(printable(warning)) for warning in warnings],
        version=__version__,
    )
