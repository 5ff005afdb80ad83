"""Accuracy and cost of the solver on the reference walks and on data, beside R's actuar."""

import statistics
import tracemalloc
from functools import partial

import actuar
import harness
import numpy as np

import cases  # isort: skip  (harness puts it on the path)
import pyrw

LEVELS = 1000


def solve(case: dict, rtol: float = 1e-6) -> None:
    cases.walk(case).maximum(rtol=rtol).sf(np.linspace(0, case["tail"][-1][0], LEVELS))


def errors(case: dict, rtol: float = 1e-6) -> tuple[np.ndarray, np.ndarray]:
    """The true and the estimated relative error at each reference level."""
    levels, truth = map(np.array, cases.tail(case))
    maximum = cases.walk(case).maximum(rtol=rtol)
    return np.abs(maximum.sf(levels) / truth - 1), maximum.error(levels) / truth


def by_case(case: dict) -> list[str]:
    levels, truth = cases.tail(case)
    true, estimated = errors(case)
    seconds = harness.best_time(partial(solve, case))
    row = [case["name"], f"{truth[-1]:.0e}", f"{true.max():.0e}", f"{estimated.max():.0e}"]
    row.append(f"{1e3 * seconds:.0f}")
    if (peer := actuar.ruin(case, levels, LEVELS)) is None:
        return [*row, "", ""]
    return [*row, f"{np.abs(peer[1] / truth - 1).max():.0e}", f"{peer[0] / seconds:.2g}"]


def by_tolerance(walks: list[dict], rtol: float) -> list[str]:
    true, estimated = np.concatenate([errors(case, rtol) for case in walks], axis=1)
    times = [1e3 * harness.best_time(partial(solve, case, rtol)) for case in walks]
    covered = np.mean((true <= estimated) | (true < 1e-9))
    figures = f"{true.max():.0e}", f"{covered:.1%}", f"{statistics.median(times):.0f}"
    return [f"{rtol:g}", *figures, f"{max(times):.0f}"]


def by_data(name: str, up: object, down: object) -> list[str]:
    levels = np.linspace(0, 100, LEVELS)

    def relative_error() -> float:
        maximum = pyrw.Walk(up, down).maximum()
        return float((maximum.error(levels) / maximum.sf(levels)).max())

    seconds = harness.best_time(lambda: pyrw.Walk(up, down).maximum().sf(levels), repeats=2)
    tracemalloc.start()
    error, peak = relative_error(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [name, f"{error:.0e}", f"{seconds:.2f}", f"{peak / 1e6:.0f}"]


def main() -> None:
    publish = partial(
        harness.publish, page="accuracy.md", write=harness.arguments(__doc__).parse_args().write
    )
    walks = cases.load("maximum")
    header = ["rtol", "Worst error", "Within error(x)", "Median ms", "Slowest ms"]
    publish("tolerances", header, [by_tolerance(walks, rtol) for rtol in (1e-3, 1e-6, 1e-9)])
    header = ["Walk", "Deepest tail", "Worst error", "Estimated", "ms"]
    publish("walks", [*header, "actuar's error", "Its time / ours"], list(map(by_case, walks)))
    generator = np.random.default_rng(0)
    sizes, gaps = generator.lognormal(size=10**6), generator.exponential(2.0, 10**6)
    rows = [
        by_data("2,000 claims, Poisson arrivals", sizes[:2000], "expon(scale=2)"),
        by_data("1e6 claims, Poisson arrivals", sizes, "expon(scale=2)"),
        by_data("1e6 services, 1e6 gaps", sizes, gaps),
    ]
    publish("data", ["Data", "Estimated error", "Seconds", "Peak MB of arrays"], rows)


if __name__ == "__main__":
    main()
