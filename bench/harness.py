"""What the benchmark scripts share: timing, tables, and writing a table into the docs."""

import argparse
import platform
import re
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from tabulate import tabulate

import pyrw
from pyrw._machine import usable_cores

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "tests"))  # the reference cases live with the tests


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    return parser


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of a few runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def hardware() -> str:
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return f"{processor}, {usable_cores()} cores, {pyrw.simd()}"


def publish(
    name: str, header: Sequence[str], rows: Sequence[Sequence[object]], *, page: str, write: bool
) -> None:
    """Print a table. With `write`, also put it between `<!-- name -->` and `<!-- /name -->`."""
    table = tabulate(rows, header, tablefmt="github", disable_numparse=True)
    text = f"{table}\n\nMeasured by `python bench/{Path(sys.argv[0]).name}` on {hardware()}."
    print(text, end="\n\n")
    if write:
        path = ROOT / "docs" / page
        before, rest = path.read_text().split(f"<!-- {name} -->")
        _, after = rest.split(f"<!-- /{name} -->")
        path.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- /{name} -->{after}")
