"""Runs a command, and turns every failure into one line and an exit status."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from pyrw.cli.arguments import UsageError, parse
from pyrw.cli.wording import for_command_line, printable

_FAILED, _MISUSED, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run `pyrw` with these arguments, and return its exit status."""
    arguments = Namespace(traceback=False, command="")
    try:
        arguments = parse(argv)
        _run(arguments)
    except KeyboardInterrupt:
        _tell("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except Exception as error:
        if arguments.traceback:
            raise
        _tell(f"error: {for_command_line(_describe(error), arguments.command)}")
        return _MISUSED if isinstance(error, UsageError) else _FAILED
    return 0


def _run(arguments: Namespace) -> None:
    from pyrw._errors import AccuracyWarning, ModelWarning
    from pyrw.cli import outputs
    from pyrw.cli.cluster import connect

    outputs.check(arguments)
    command = import_module(f"pyrw.cli.{arguments.command}")
    with warnings.catch_warnings(record=True) as caught:
        for category in (AccuracyWarning, ModelWarning):
            warnings.simplefilter("always", category)
        with connect(arguments.scheduler) as executor:
            answer = command.answer(arguments, executor)

        def warnings_so_far() -> list[str]:
            messages = (for_command_line(str(each.message), arguments.command) for each in caught)
            return list(dict.fromkeys(messages))

        outputs.write(arguments, answer, warnings_so_far)
    try:
        _print(answer.json(warnings_so_far()) if arguments.json else answer.text())
    finally:  # whoever reads only the first lines needs the warnings too
        for message in warnings_so_far():
            _tell(f"warning: {message}")


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Use a smaller file, or a looser --rtol."
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return str(error)
    return f"{type(error).__name__}: {error} (--traceback shows where)"


def _print(text: str) -> None:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        print(f"{text}\n".encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        _discard_output()
        raise OSError(f"cannot write to standard output: {error.strerror}.") from None


def _tell(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"pyrw: {printable(message)}", file=sys.stderr, flush=True)


def _discard_output() -> None:
    """Python flushes once more on exit, and would report the same failure with a traceback."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
