"""How long `Walk.bounds` takes for 50 levels, and how close each bound comes to the truth."""

import numpy as np
from harness import arguments, best_time, publish

import cases  # isort: skip  (harness puts it on the path)
import pyrw

TIMED = [
    "D/Lomax(3)/1",
    "M/M/1, load 0.999",
    "M/Lomax(2.5)/1, load 0.8",
    "alignment scores",
]
SHARPNESS_LEVELS = [10, 1e2, 1e3, 1e4, 1e6]


def seconds(make_walk, highest):
    """Each run has a new walk, so it pays for the tables too."""
    levels = np.geomspace(highest / 1e4, highest, 50)
    return best_time(lambda: make_walk().bounds(levels), repeats=2)


def timing_rows():
    times = {
        case["name"]: seconds(lambda case=case: cases.walk(case), cases.tail(case)[0][-1])
        for case in cases.load("maximum")
    }
    slowest = max(times, key=times.get)
    claims = np.random.default_rng(0).lognormal(size=10**6)
    rows = [
        *((name, times[name]) for name in TIMED),
        (f"median of the {len(times)} reference cases", np.median(list(times.values()))),
        (f"slowest of them: {slowest}", times[slowest]),
        (
            "1e6 data points minus an exponential",
            seconds(lambda: pyrw.Walk(claims, "expon(0, 2)"), 1e3),
        ),
    ]
    return [(name, f"{time:.2f}") for name, time in rows]


def sharpness_rows():
    case = cases.named("D/Lomax(3)/1")
    truth = np.array([dict(case["tail"])[level] for level in SHARPNESS_LEVELS])
    by_name = cases.walk(case).bounds(SHARPNESS_LEVELS).by_name
    return [
        (f"`{name}`", *(f"{ratio:.4g}" for ratio in bound.value / truth))
        for name, bound in by_name.items()
        if bound.reason is None
    ]


def main():
    write = arguments(__doc__).parse_args().write
    header = ["Bound", *(f"x = {level:,.0f}" for level in SHARPNESS_LEVELS)]
    publish("sharpness", header, sharpness_rows(), page="bounds.md", write=write)
    header = ["Walk", "Seconds for 50 levels"]
    publish("bounds-time", header, timing_rows(), page="bounds.md", write=write)


if __name__ == "__main__":
    main()
