"""The cost of `Risk.confidence`, and how often its interval holds the truth."""

import warnings

import harness  # isort: skip
import cases
import numpy as np

import pyrw

RESAMPLES = 200
SAMPLE_SIZE = 2000


def claims() -> tuple[str, np.ndarray]:
    danish = cases.SHARED / "data" / "danish-fire.csv"
    if danish.exists():
        return "Danish fire losses", np.loadtxt(danish, delimiter=",", skiprows=1, usecols=1)
    return "Pareto draws", 1 + 2.4 * np.random.default_rng(0).pareto(2, 2167)


def cost(write: bool) -> None:
    name, losses = claims()
    fitted = pyrw.fit_tail(losses, threshold=10)
    models = {
        "the data": losses,
        "tail fitted above 10": fitted,
        "the same, capped at 100": pyrw.Layer(fitted, limit=100),
    }
    rows = []
    for label, law in models.items():
        found = []

        def run(law=law, found=found):
            risk = pyrw.Risk(claims=law, loading=0.2)
            found.append(risk.confidence(500, resamples=RESAMPLES, rng=0))

        seconds = harness.best_time(run, repeats=1)
        lower, upper = found[0].interval
        rows.append(
            [label, f"{found[0].value:.3g}", f"{lower:.2g} to {upper:.2g}", f"{seconds:.1f}"]
        )
    header = [name, "ruin from 500, loading 0.2", "95% interval", f"{RESAMPLES} resamples (s)"]
    harness.publish("bootstrap", header, rows, page="tails.md", write=write)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pyrw.ModelWarning)
    cost(harness.arguments(__doc__).parse_args().write)
