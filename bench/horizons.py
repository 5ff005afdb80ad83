"""Time, memory, error and width of finite horizons and of brackets."""

import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import harness
import numpy as np

import pyrw

import cases  # isort: skip (the harness puts it on the path)

LEVELS = 1000
SMALLEST_NARROW_TAIL = 1e-9
BRACKETED_HORIZONS = ("exponential claims, 10 years", "gamma claims, 1 year")


def finite_cases():
    found = cases.load("finite")
    path = cases.SHARED / "data" / "danish-fire.csv"
    if path.exists():
        case = next(case for case in cases.load("data") if "horizon" in case)
        losses = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
        premium = (1 + case["loading"]) * case["rate"] * losses.mean()
        found.append({**case, "name": "Danish fire, 1 year", "claims": losses, "premium": premium})
    return found


def law_of(case):
    if "horizon" not in case:
        return cases.walk(case).maximum(steps=case.get("steps"))
    risk = pyrw.Risk(claims=case["claims"], rate=case["rate"], premium=case["premium"])
    return risk.maximum(horizon=case["horizon"])


def peak_megabytes():
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}"


def solve(case):
    """From building the model to 1,000 levels and a quantile; then the moments."""
    levels, tails = map(np.array, cases.tail(case))
    start = time.perf_counter()
    law = law_of(case)
    law.sf(np.linspace(0, levels.max(), LEVELS))
    law.isf(0.005)
    solved = time.perf_counter()
    law.mean(), law.var()
    times = [f"{seconds:.2f}" for seconds in (solved - start, time.perf_counter() - solved)]
    errors = (np.abs(law.sf(levels) / tails - 1), law.error(levels) / tails)
    return [case["name"], *(f"{error.max():.0e}" for error in errors), *times, peak_megabytes()]


def bracket(case):
    levels, tails = map(np.array, cases.tail(case))
    law = law_of(case)
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=pyrw.AccuracyWarning):
        result = law.bracket(levels)
    seconds = time.perf_counter() - start
    inside = np.all((result.lower <= tails * (1 + 2e-9)) & (tails * (1 - 2e-9) <= result.upper))
    widths = 100 * (1 - result.lower / result.upper)
    return [
        case["name"],
        "yes" if inside else "NO",
        f"{widths[tails > SMALLEST_NARROW_TAIL].max():.2g}%",
        f"{widths.max():.2g}%",
        f"{seconds:.2f}",
        peak_megabytes(),
    ]


def each_alone(measure, chosen):
    """A process for each case, so that peak memory is its own. They share the imports."""
    rows = []
    for case in chosen:
        with ProcessPoolExecutor(1, mp_context=get_context("fork")) as pool:
            rows.append(pool.submit(measure, case).result())
    return rows


def main():
    write = harness.arguments(__doc__).parse_args().write
    finite = finite_cases()
    for name in ("M/M/1, 20 steps", "alignment scores, 300 steps", BRACKETED_HORIZONS[0]):
        law_of(cases.named(name, "finite")).bracket(1, rtol=0.5)
    law_of(cases.named("E2/E3/1")).bracket(1, rtol=0.5)

    header = ["Case", "Largest error", "Its estimate", "Solve (s)", "Moments (s)", "Peak (MB)"]
    harness.publish("horizons", header, each_alone(solve, finite), page="horizons.md", write=write)
    bracketed = [case for case in finite if "steps" in case or case["name"] in BRACKETED_HORIZONS]
    rows = each_alone(bracket, cases.load("maximum") + bracketed)
    header = ["Case", "Contains", "Width, tails above 1e-9", "Width, all", "Time (s)", "Peak (MB)"]
    harness.publish("brackets", header, rows, page="bracket.md", write=write)


if __name__ == "__main__":
    main()
