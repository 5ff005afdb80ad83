"""Time and peak memory of whole commands, on a small real file and on large synthetic ones."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import harness
import numpy as np

DANISH = harness.ROOT.parent / "shared" / "data" / "danish-fire.csv"
RUIN = ["ruin", "--loading", "0.2", "--capital", "100", "500", "1000", "--target", "0.005"]
QUEUE = ["queue", "--wait", "1", "10"]
LARGE_FILES = [
    ("claims, CSV", "claims.csv", 10**6, RUIN),
    ("claims, CSV", "claims.csv", 10**7, RUIN),
    ("claims, Parquet", "claims.parquet", 10**6, RUIN),
    ("claims, German CSV with currency signs", "german.csv", 10**6, RUIN),
    ("claims, xlsx", "claims.xlsx", 10**5, RUIN),
    ("trace with time stamps, CSV", "trace.csv", 10**6, QUEUE),
]


def write(path: Path, rows: int) -> None:
    import openpyxl
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    rng = np.random.default_rng(0)
    dates = np.datetime64("2010-01-01") + np.sort(rng.integers(0, 3650, rows))
    losses = rng.lognormal(0.5, 1.2, rows).round(6)
    table = pa.table({"Date": dates, "Loss": losses})
    if path.name == "trace.csv":
        gaps = rng.exponential(5e5, rows).astype("timedelta64[us]")
        services = rng.lognormal(-1.4, 0.8, rows).round(6)
        table = pa.table(
            {"arrival": np.datetime64("2024-01-01") + gaps.cumsum(), "service": services}
        )
    records = ((day.item(), float(loss)) for day, loss in zip(dates, losses, strict=True))
    if path.name == "german.csv":
        marks = str.maketrans(",.", ".,")
        lines = (
            f"{day:%d.%m.%Y};" + f"{loss:,.2f} €\r\n".translate(marks) for day, loss in records
        )
        path.write_bytes(("Datum;Betrag\r\n" + "".join(lines)).encode("cp1252"))
    elif path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for record in [table.column_names, *records]:
            sheet.append(record)
        book.save(path)
    elif path.suffix == ".parquet":
        pyarrow.parquet.write_table(table, path)
    else:
        pyarrow.csv.write_csv(table, path)


def measure(command: list[str], path: Path) -> tuple[float, float, float]:
    """Wall time and processor time in seconds, and peak memory in MB."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "pyrw", command[0], str(path), *command[1:]]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        messages = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(messages)
    memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory


def row(label: str, rows: int, figures: tuple[float, float, float]) -> list[str]:
    wall, processor, memory = figures
    return [label, f"{rows:,}", f"{wall:.2f}", f"{processor:.2f}", f"{memory:.0f}"]


def main() -> None:
    options = harness.arguments(__doc__).parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    small = DANISH if DANISH.exists() else harness.ROOT / "examples" / "claims.csv"
    best = min(measure(RUIN, small) for _ in range(3))
    table = [row(f"`{small.name}`, best of 3", len(small.read_text().splitlines()) - 1, best)]
    # A child's peak memory starts from its parent's, so another process makes the files.
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as writer:
        for label, name, rows, command in LARGE_FILES:
            writer.submit(write, Path(folder, name), rows).result()
            table.append(row(label, rows, measure(command, Path(folder, name))))
    header = ["File", "Rows", "Time (s)", "Processor (s)", "Peak memory (MB)"]
    harness.publish("files", header, table, page="files.md", write=options.write)


if __name__ == "__main__":
    main()
