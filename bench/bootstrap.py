"""The cost of `Risk.confidence`, and how often its interval holds the truth."""

import time
import warnings

import harness  # isort: skip
import cases
import numpy as np
from scipy import stats

import pyrw

RESAMPLES = 200
TRUE_RUIN = 0.01
SAMPLE_SIZE = 1000
TRIALS = 50
TRIAL_RESAMPLES = 39


def losses() -> tuple[str, np.ndarray]:
    danish = cases.SHARED / "data" / "danish-fire.csv"
    if danish.exists():
        return "Danish fire losses", np.loadtxt(danish, delimiter=",", skiprows=1, usecols=1)
    return "Pareto draws", 1 + 2.4 * np.random.default_rng(0).pareto(2, 2167)


def cost(write: bool) -> None:
    name, data = losses()
    fitted = pyrw.fit_tail(data, threshold=10)
    models = {
        "as they are": data,
        "with a tail fitted above 10": fitted,
        "the same, capped at 100": pyrw.Layer(fitted, limit=100),
    }
    rows = []
    for label, claims in models.items():
        start = time.perf_counter()
        found = pyrw.Risk(claims=claims, loading=0.2).confidence(500, resamples=RESAMPLES, rng=0)
        seconds = time.perf_counter() - start
        lower, upper = found.interval
        rows.append([label, f"{found.value:.3g}", f"{lower:.2g} to {upper:.2g}", f"{seconds:.1f}"])
    header = [name, "ruin from 500, loading 0.2", "95% interval", f"{RESAMPLES} resamples (s)"]
    harness.publish("bootstrap", header, rows, page="tails.md", write=write)


def coverage(write: bool) -> None:
    rng = np.random.default_rng(0)
    rows = []
    for label, law, model in [
        ("exponential, as they are", stats.expon(), np.asarray),
        ("Lomax(2.5), as they are", stats.lomax(2.5), np.asarray),
        ("Lomax(2.5), with `fit_tail`", stats.lomax(2.5), pyrw.fit_tail),
    ]:
        capital = pyrw.Risk(claims=law, loading=0.2).capital(TRUE_RUIN)
        risks = (
            pyrw.Risk(claims=model(law.rvs(SAMPLE_SIZE, random_state=rng)), loading=0.2)
            for _ in range(TRIALS)
        )
        lower, upper = np.transpose(
            [
                risk.confidence(capital, resamples=TRIAL_RESAMPLES, rng=rng, workers=1).interval
                for risk in risks
            ]
        )
        too_low, too_high = np.sum(upper < TRUE_RUIN), np.sum(lower > TRUE_RUIN)
        rows.append([label, TRIALS - too_low - too_high, too_low, too_high])
    samples = f"{TRIALS} samples of {SAMPLE_SIZE:,} claims, {TRIAL_RESAMPLES} resamples each"
    header = [samples, "interval holds the truth", "too low", "too high"]
    harness.publish("coverage", header, rows, page="tails.md", write=write)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pyrw.ModelWarning)
    options = harness.arguments(__doc__).parse_args()
    cost(options.write)
    coverage(options.write)
