"""Write the synthetic files `claims.csv` and `requests.csv` beside this script."""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent


def claims(rng: np.random.Generator) -> list[str]:
    """Five years of Poisson claims, 120 a year, of size 1 + Lomax(3, scale=4)."""
    days = np.sort(rng.integers(0, 1826, size=rng.poisson(600)))
    dates = np.datetime64("2020-01-01") + days
    losses = 1 + 4 * rng.pareto(3.0, size=days.size)
    return ["Date,Loss", *(f"{date},{loss:.2f}" for date, loss in zip(dates, losses, strict=True))]


def requests(rng: np.random.Generator) -> list[str]:
    """1,500 Poisson requests, 2 a second, with lognormal service times of mean 0.35 s."""
    milliseconds = np.cumsum(rng.exponential(500, size=1500)).astype("timedelta64[ms]")
    arrivals = np.datetime64("2025-03-14T09:00:00") + milliseconds
    services = 0.35 * rng.lognormal(-0.32, 0.8, size=arrivals.size)
    rows = zip(np.char.replace(arrivals.astype(str), "T", " "), services, strict=True)
    return ["arrival,service", *(f"{arrival},{service:.4f}" for arrival, service in rows)]


if __name__ == "__main__":
    for seed, make in enumerate([claims, requests], start=1):
        lines = make(np.random.default_rng(seed))
        (FOLDER / f"{make.__name__}.csv").write_text("\n".join(lines) + "\n")
