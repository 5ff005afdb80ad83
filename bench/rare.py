"""Rare-event estimates: the time to a 1% standard error, and checks against reference values.

The checks of every reference case and of the intervals' coverage take minutes, so each has a flag.
"""

import time
import warnings

import harness
import numpy as np

import cases  # isort: skip
import pyrw

PAGE = "simulation.md"
TIMED = [
    ("E2/E3/1", 100, 0.1),
    ("M/Lomax(2.5)/1, load 0.8", 1e6, 0.3),
    ("M/Lognormal(1.8)/1, load 0.91", 1e4, 1),
    ("E2/Lomax(2.5)/1", 1e4, 10),
]
COVERED = [
    ("maximum", "E2/E3/1", 10),
    ("maximum", "M/Lomax(2.5)/1, load 0.8", 1e6),
    ("maximum", "M/InvGauss/1, intermediate", 30),
    ("maximum", "D/Lomax(3)/1", 1e6),
    ("finite", "M/Lomax(2.5)/1, 50 steps", 1000),
]
SEEDS = 400
RTOL = 0.01


def two_digits(value):
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def duration(seconds):
    for unit, length in (("years", 3.156e7), ("days", 86400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{two_digits(seconds / length)} {unit}"
    return f"{two_digits(seconds)} s"


def plain_seconds(case, tail):
    """At least one customer for each independent sample that counting would need."""
    queue = pyrw.Queue(interarrival=cases.law(case["down"]), service=cases.law(case["up"]))
    customers = 20_000_000
    with warnings.catch_warnings(action="ignore", category=pyrw.AccuracyWarning):
        seconds = harness.best_time(lambda: queue.simulate(customers, rng=0, workers=1), 2)
    return seconds / customers / (tail * RTOL**2)


def timing_row(name, level, target):
    case = cases.named(name)
    tail = dict(case["tail"])[level]

    def from_nothing():
        return cases.walk(case).estimate(level, rtol=RTOL, rng=0, workers=1)

    seconds, estimate = harness.best_time(from_nothing, 5), from_nothing()
    deviation = (estimate.value - tail) / estimate.stderr
    times = [duration(value) for value in (seconds, target, plain_seconds(case, tail))]
    return [name, f"{level:g}", f"{tail:.1e}", estimate.method, f"{deviation:+.1f}", *times]


def level_near(walk, case, target):
    """A level with a tail near `target`, and that tail: a reference value, or else the solver's."""
    level, tail = min(case["tail"], key=lambda pair: abs(np.log(pair[1] / target)))
    if abs(np.log10(tail / target)) < 1:
        return level, tail
    solved = walk.maximum(rtol=1e-4)
    level = solved.isf(target)
    return level, solved.sf(level)


def check_rows():
    """For each method, how the estimates of all reference cases came out."""
    runs = {}
    for seed, case in enumerate(cases.load("maximum")):
        walk = cases.walk(case)
        for level, tail in (level_near(walk, case, 1e-4), case["tail"][-1]):
            start = time.process_time()
            with warnings.catch_warnings(record=True, action="always") as caught:
                estimate = walk.estimate(level, rtol=RTOL, rng=seed, workers=1)
            deviation = abs(estimate.value - tail) / estimate.stderr
            run = (deviation, len(caught), time.process_time() - start)
            runs.setdefault(estimate.method, []).append(run)
            if caught or not deviation <= 4:
                print(case["name"], level, estimate, *(warning.message for warning in caught))
    for method, results in runs.items():
        deviations, warned, seconds = np.transpose(results)
        counts = [len(results), np.count_nonzero(warned == 0), np.count_nonzero(deviations <= 4)]
        times = [duration(np.median(seconds)), duration(seconds.max())]
        yield [method, *counts, f"{deviations.max():.1f}", *times]


def coverage_row(file, name, level):
    case = cases.named(name, file)
    walk, tail = cases.walk(case), dict(case["tail"])[level]
    estimates = [
        walk.estimate(level, steps=case.get("steps"), rtol=RTOL, rng=seed, workers=1)
        for seed in range(SEEDS)
    ]
    covered = np.mean([e.interval[0] <= tail <= e.interval[1] for e in estimates])
    errors = np.array([e.value / tail - 1 for e in estimates])
    bias = f"{errors.mean():+.2%} ± {errors.std(ddof=1) / np.sqrt(SEEDS):.2%}"
    return [estimates[0].method, name, f"{level:g}", f"{covered:.1%}", bias]


def main():
    parser = harness.arguments(__doc__)
    parser.add_argument("--cases", action="store_true", help="check every reference case")
    parser.add_argument("--coverage", action="store_true", help=f"check {SEEDS} intervals each")
    options = parser.parse_args()

    def publish(name, header, rows):
        harness.publish(name, header, list(rows), page=PAGE, write=options.write)

    if options.cases:
        header = ["Method", "Levels", "Met rtol", "Within 4 errors", "Worst, in errors"]
        publish("rare-cases", [*header, "Median CPU time", "Longest"], check_rows())
    if options.coverage:
        header = ["Method", "Case", "Level", "Covered", "Mean relative error"]
        publish("rare-coverage", header, (coverage_row(*row) for row in COVERED))
    if not (options.cases or options.coverage):
        header = ["Case", "Level", "Tail", "Method", "Off by, in errors", "Time", "Target"]
        publish("rare-times", [*header, "Plain simulation"], (timing_row(*row) for row in TIMED))


if __name__ == "__main__":
    main()
