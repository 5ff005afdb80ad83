"""The files of --plot and --report. Each is replaced whole or not at all."""

import os
import secrets
import shutil
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

from pyrw._errors import warn
from pyrw.cli.answer import Answer
from pyrw.cli.arguments import UsageError
from pyrw.cli.pictures import render

_SUFFIXES = {"plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg"), "report": (".html", ".htm")}
_NO_MATPLOTLIB = "matplotlib, which is not installed. Run: pip install matplotlib"


def check(arguments: Namespace) -> None:
    """Refuse what could not be written, before any work is done."""
    for flag, suffixes in _SUFFIXES.items():
        name = getattr(arguments, flag)
        if name is None:
            continue
        path = Path(os.path.realpath(name))
        if Path(name).suffix.lower() not in suffixes:
            raise UsageError(
                f"--{flag} needs a name that ends in {', '.join(suffixes)}, got {name!r}."
            )
        if not path.parent.is_dir():
            raise OSError(f"cannot write {name}: there is no folder {path.parent}.")
        if path.exists() and not path.is_file():
            raise OSError(f"cannot write {name}: it is not an ordinary file.")
        if not all(os.access(each, os.W_OK) for each in (path, path.parent) if each.exists()):
            raise OSError(f"cannot write {name}: permission denied.")
        if arguments.file and path == Path(os.path.realpath(arguments.file)):
            raise UsageError(f"--{flag} would overwrite the input file {name}.")
    if arguments.plot is not None and not find_spec("matplotlib"):
        raise ImportError(f"--plot needs {_NO_MATPLOTLIB}")


def write(arguments: Namespace, answer: Answer, warnings_so_far: Callable[[], list[str]]) -> None:
    contents = {}
    if arguments.plot is not None:
        if not answer.pictures:
            raise ValueError("there is nothing for --plot to draw: the probability is always 1.")
        file_format = Path(arguments.plot).suffix[1:].lower()
        contents[arguments.plot] = render(answer.pictures[0], file_format)
    if arguments.report is not None:
        from pyrw.cli.report import page

        figures = []
        if find_spec("matplotlib"):
            figures = [(picture.caption, render(picture, "svg")) for picture in answer.pictures]
        else:
            warn(f"the report has no pictures: they need {_NO_MATPLOTLIB}")
        contents[arguments.report] = page(answer, figures, warnings_so_far()).encode()
    replace_whole(contents)


def replace_whole(contents: dict[str, bytes]) -> None:
    """Write every file beside its place, and only then move them in."""
    name = ""
    try:
        with ExitStack() as cleanup:
            moves = []
            for name, content in contents.items():
                path = Path(os.path.realpath(name))
                draft = path.with_name(f".pyrw-{secrets.token_hex(8)}.tmp")
                cleanup.callback(draft.unlink, missing_ok=True)
                with draft.open("xb") as stream:
                    if path.exists():
                        shutil.copymode(path, draft)
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
                moves.append((draft, path))
            for draft, path in moves:
                draft.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {name}: {error.strerror}.") from None
