"""The commands and their flags. Nothing heavy is imported here, so --help is instant."""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from pyrw import __version__

_TIME_UNITS = ["ns", "us", "ms", "s", "min", "h", "d"]
_LAWS = 'A LAW is a number, or a SciPy distribution such as "lomax(2.5, scale=1.2)".'


class UsageError(ValueError):
    """The flags do not make up a question."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See {self.prog} --help.")


def _number(what: str, allows: Callable[[float], bool]) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and allows(value)):
            raise argparse.ArgumentTypeError(f"must be {what}, got {text!r}")
        return value

    return convert


def _whole(least: int) -> Callable[[str], int]:
    check = _number(f"a whole number from {least}", lambda x: x >= least and x.is_integer())
    return lambda text: int(text) if text.isdecimal() and int(text) >= least else int(check(text))


_REAL = _number("a number", lambda _: True)
_NON_NEGATIVE = _number("a number from 0", lambda x: x >= 0)
_POSITIVE = _number("a number above 0", lambda x: x > 0)
_FRACTION = _number("between 0 and 1, such as 0.005 or 0.5%", lambda x: 0 < x < 1)
_LOADING = _number("a number from -1, such as 0.2 or 20%", lambda x: x >= -1)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="pyrw",
        description="How high does a random walk with negative drift ever get?",
        epilog="Example: pyrw ruin claims.csv --loading 0.2 --capital 100 500 --target 0.005",
    )
    parser.add_argument("--version", action="version", version=f"pyrw {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{ruin,queue,walk}")
    for name, summary, add_flags in (
        ("ruin", "an insurer's probability of ruin, and the capital for a target", _add_ruin),
        ("queue", "waiting times at one server, and the speed for a target", _add_queue),
        ("walk", "the maximum of a walk: solved, bounded and approximated", _add_walk),
    ):
        command = commands.add_parser(
            name, help=summary, description=f"Find {summary}.", epilog=_LAWS
        )
        add_flags(command)
        _add_output(command)
    arguments = parser.parse_args(argv)
    if arguments.scheduler is not None and not arguments.confidence:
        arguments.estimate = True  # a cluster has nothing else to do
    if (arguments.bracket or arguments.estimate) and arguments.targets and not arguments.levels:
        flag = {"ruin": "--capital", "queue": "--wait", "walk": "--level"}[arguments.command]
        raise UsageError(f"a bracket or a simulation checks a probability: give {flag} too.")
    return arguments


def _add_question(group: Any, flag: str, kind: Callable[[str], float], *helps: str) -> None:
    many = {"nargs": "+", "action": "extend", "default": []}
    group.add_argument(flag, dest="levels", type=kind, metavar="X", help=helps[0], **many)
    group.add_argument(
        "--target", dest="targets", type=_FRACTION, metavar="P", help=helps[1], **many
    )


def _add_ruin(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", help="claims: CSV, TSV, xlsx, Parquet, or - for stdin")
    question = parser.add_argument_group("question")
    _add_question(
        question,
        "--capital",
        _NON_NEGATIVE,
        "find the probability of ruin from each capital",
        "find the capital for this probability; with no loading or premium, find the loading",
    )
    question.add_argument(
        "--horizon",
        type=_NON_NEGATIVE,
        metavar="T",
        help="ruin within this time (years, for dates)",
    )
    model = parser.add_argument_group("model")
    model.add_argument("--claims", metavar="LAW", help="the law of a claim, in place of a file")
    price = model.add_mutually_exclusive_group().add_argument
    price("--loading", type=_LOADING, metavar="L", help="premium = (1 + L) * expected claims")
    price("--premium", type=_NON_NEGATIVE, metavar="C", help="premium per unit of time")
    arrivals = model.add_mutually_exclusive_group().add_argument
    arrivals(
        "--rate", type=_POSITIVE, metavar="R", help="claims per unit of time (default: by date)"
    )
    arrivals("--interarrival", metavar="LAW", help="the time between claims, if not Poisson")
    model.add_argument(
        "--retention", type=_POSITIVE, metavar="R", help="reinsure each claim above R"
    )
    model.add_argument(
        "--reinsurance-loading", type=_LOADING, metavar="L", help="the loading on what is reinsured"
    )
    _add_tail(model, "claims")
    _add_trust(parser, has_data=True)
    file = parser.add_argument_group("reading the file")
    file.add_argument("--column", metavar="NAME", help="the claim sizes, by name or number")
    file.add_argument("--date-column", metavar="NAME", help="the dates or years of the claims")
    _add_file(file)


def _add_queue(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", help="a trace: CSV, TSV, xlsx, Parquet, or - for stdin")
    question = parser.add_argument_group("question")
    _add_question(
        question,
        "--wait",
        _NON_NEGATIVE,
        "find the probability of waiting longer (seconds, for time stamps)",
        "find the wait with this probability, and the speed that meets it at each --wait",
    )
    question.add_argument(
        "--customer", type=_whole(1), metavar="N", help="the N-th customer, not the long run"
    )
    model = parser.add_argument_group("model")
    model.add_argument("--interarrival", metavar="LAW", help="the time between arrivals")
    model.add_argument("--service", metavar="LAW", help="the time of one service")
    model.add_argument("--timeout", type=_POSITIVE, metavar="T", help="cut each service off at T")
    _add_tail(model, "service times")
    _add_trust(parser, has_data=True)
    file = parser.add_argument_group("reading the file")
    timing = file.add_mutually_exclusive_group().add_argument
    timing("--arrival-column", metavar="NAME", help="the arrival times, by name or number")
    timing("--gap-column", metavar="NAME", help="the times between arrivals")
    file.add_argument("--service-column", "--column", metavar="NAME", help="the service times")
    file.add_argument("--arrival-unit", choices=_TIME_UNITS, help="of arrivals that are numbers")
    file.add_argument("--service-unit", choices=_TIME_UNITS, help="of the service times")
    _add_file(file)


def _add_walk(parser: argparse.ArgumentParser) -> None:
    question = parser.add_argument_group("question")
    _add_question(
        question,
        "--level",
        _REAL,
        "find the probability that the maximum exceeds each level",
        "find the level that is exceeded with this probability",
    )
    question.add_argument("--steps", type=_whole(0), metavar="N", help="within N steps, not ever")
    model = parser.add_argument_group("model")
    model.add_argument("--up", required=True, metavar="LAW", help="a step is up - down")
    model.add_argument("--down", default="0", metavar="LAW", help="default: 0")
    _add_trust(parser, has_data=False)
    parser.set_defaults(file=None, confidence=False)


def _add_tail(group: Any, what: str) -> None:
    group.add_argument(
        "--tail",
        choices=["empirical", "pareto"],
        default="empirical",
        help=f"take the {what} as they are (default), or fit a Pareto tail to the largest",
    )
    group.add_argument(
        "--threshold", type=_NON_NEGATIVE, metavar="U", help="where that tail starts"
    )


def _add_trust(parser: argparse.ArgumentParser, *, has_data: bool) -> None:
    add = parser.add_argument_group("how far to trust it").add_argument
    add("--rtol", type=_FRACTION, default=1e-6, help="the solver's relative error (default: 1e-6)")
    add("--bracket", action="store_true", help="add an enclosure of each probability")
    add("--estimate", action="store_true", help="add an independent estimate by simulation")
    if has_data:
        add("--confidence", action="store_true", help="add a bootstrap interval for sampling error")
        add("--resamples", type=_whole(1), default=200, metavar="N", help="default: 200")
    add("--seed", type=_whole(0), default=0, metavar="N", help="for random draws (default: 0)")
    add("--workers", type=_whole(1), metavar="N", help="threads for them (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="make them on the Dask cluster at this address")


def _add_file(group: Any) -> None:
    add = group.add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="such as utf-16 or cp1250")
    add("--delimiter", metavar="CHAR", help="a character, or tab, space or none")
    add("--header-row", type=_whole(0), metavar="N", help="the header's row, or 0 for no header")
    add(
        "--decimal",
        type=lambda mark: {".": "point", ",": "comma"}.get(mark, mark),
        choices=["point", "comma"],
        help="the decimal mark",
    )
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="of day, month and year")
    add("--skip-bad-rows", action="store_true", help="leave out unreadable rows, with a warning")


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of text")
    add("--plot", metavar="FILE", help="draw the tail into a .png, .svg or .pdf file")
    add("--report", metavar="FILE.html", help="write one self-contained page, with pictures")
    add("--traceback", action="store_true", help="on an error, show where it arose")
