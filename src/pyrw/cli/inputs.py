"""What the commands that read a file share: its options, its description and its checks."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, TypeVar

from pyrw._errors import ModelWarning, warn
from pyrw._types import Array
from pyrw.cli.answer import Answer
from pyrw.cli.arguments import UsageError
from pyrw.data.files.options import counted, quoted

if TYPE_CHECKING:
    from pyrw.data.diagnostics import Finding
    from pyrw.data.files.rows import Provenance

_Options = TypeVar("_Options")


def options(kind: type[_Options], arguments: Namespace) -> _Options:
    """A dataclass filled from the flags of the same names."""
    return kind(**{each.name: getattr(arguments, each.name) for each in fields(kind)})  # type: ignore[arg-type]


def refuse_flags_for_data(arguments: Namespace) -> None:
    used = {
        "--tail pareto": arguments.tail == "pareto",
        "--threshold": arguments.threshold is not None,
        "--confidence": arguments.confidence,
    }
    for flag in filter(used.get, used):
        raise UsageError(f"{flag} is for data: give a file in place of the laws.")


def describe_file(answer: Answer, provenance: Provenance, *more: str) -> None:
    answer.record["data"] = asdict(provenance)
    roles = ", ".join(
        f"{role} from column {name if name.isdecimal() else quoted(name)}"
        for role, name in provenance.columns.items()
    )
    opening = f"{counted(provenance.rows, 'row')} of {provenance.file}: {roles}."
    answer.say("Data", opening, *more, *provenance.notes)


def start_checks(check: Callable[..., list[Finding]], *data: Array | None) -> Future[list[Finding]]:
    """The checks mostly sort, without the GIL, so they can run while the model is solved."""
    thread = ThreadPoolExecutor(1)
    findings = thread.submit(check, *data)
    thread.shutdown(wait=False)
    return findings


def report_checks(answer: Answer, findings: list[Finding]) -> None:
    answer.checks = findings
    failed = [finding for finding in findings if not finding.passed]
    passed = ", ".join(finding.name for finding in findings if finding.passed)
    answer.say("Checks", *(finding.message for finding in failed))
    if passed:
        answer.say("Checks", f"No sign was found of: {passed}.")
    if not findings:
        answer.say("Checks", "None were made: the rows are too few, or in no order of time.")
    if failed:
        warn(
            f"the model takes the data to be independent and steady, but they show "
            f"{', '.join(finding.name for finding in failed)}. Its answer may be well off.",
            ModelWarning,
        )
