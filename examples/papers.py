"""Draw the claims of Kugler and Wachtel (2011) and Korshunov (1997).

    python examples/papers.py [folder]

writes one PNG for each claim into the folder, which is `figures` by default. Needs matplotlib.
"""

import argparse
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import pyrw
from pyrw.theory import kugler_wachtel as kw

SERVICE = stats.lomax(3, scale=1.5)
POWER_TAIL = pyrw.Walk(SERVICE, 1)


def one_panel(title, xlabel, ylabel):
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    ax = figure.subplots()
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel, xscale="log", yscale="log")
    ax.axhline(1, color="black", lw=0.8)
    ax.grid(alpha=0.3)
    return figure, ax


def corollary_5():
    """The bounds on P(M_tau > x) approach E tau_z P(X > x)."""
    z = 20
    figure, ax = one_panel(
        f"Corollary 5: an excursion gets high by one jump (D/Lomax(3)/1, z = {z})",
        "level x",
        r"$P(M_\tau > x)\ /\ (E\tau_z\ P(X > x))$",
    )
    runs = POWER_TAIL.first_passage(300_000, below=-z, rng=0)

    def one_jump(x):
        return runs.time.mean() * SERVICE.sf(x + 1)

    def best_truncation(bound, x, **parameters):
        values = [1.0]
        for theta in (0.5, 0.65, 0.8, 0.87, 0.93, 0.98):
            with suppress(ValueError):
                values.append(bound(POWER_TAIL, x, z=z, y=theta * x, **parameters))
        return min(values)

    levels = np.geomspace(1e4, 1e30, 14)
    theorem = [best_truncation(kw.theorem_3, x, t=2.98, alpha=0.3) for x in levels]
    ax.plot(levels, theorem / one_jump(levels), "o-", label="Theorem 3")
    levels = np.array([20, 1e2, 1e3, 1e5, 1e10, 1e30])
    lemma = [best_truncation(kw.lemma_11, x) for x in levels]
    ax.plot(levels, lemma / one_jump(levels), "s-", label="Lemma 11 with h solved")
    levels = np.array([10.0, 20, 40, 80, 160])
    simulated = [np.mean(runs.maximum > x) for x in levels]
    ax.plot(levels, simulated / one_jump(levels), "k.", label="simulated")
    ax.legend()
    return figure


def corollary_8():
    """The bounds on P(M > x) approach G(x) / a."""
    figure, ax = one_panel(
        "Corollary 8: the bounds become exact (D/Lomax(3)/1)", "level x", "P(M > x) / (G(x) / a)"
    )
    levels = np.geomspace(10, 1e8, 43)
    one_jump = POWER_TAIL.asymptotic(levels)
    by_name = POWER_TAIL.bounds(levels).by_name
    labels = {
        "theorem_7_ii": "Theorem 7 (ii)",
        "zachary_upper": "Zachary (16)",
        "lemma_11": "Lemma 11 with h solved, summed by (9)",
        "geometric_sum_upper": "geometric sum (6)",
        "zachary_sharp": "lower bound G / (a + G)",
    }
    for name, label in labels.items():
        value = by_name[name].value
        ax.plot(levels, np.where(value < 1, value / one_jump, np.nan), label=label)
    ax.plot(levels, POWER_TAIL.maximum().sf(levels) / one_jump, "k.", ms=4, label="solved")
    ax.set_ylim(0.7, 100)
    ax.legend()
    return figure


def heavy_traffic(title, index, drifts, multiples):
    """For M/Lomax/1 queues ever closer to full load, the solved tail over its two limits."""
    figure, ax = one_panel(title, "level / regime.big_jump_level", "P(M > x) / approximation")
    for drift in drifts:
        walk = pyrw.Walk(stats.lomax(index, scale=(index - 1) * (1 + drift)), stats.expon())
        levels = multiples * walk.regime.big_jump_level
        tail = walk.maximum(rtol=1e-3).sf(levels)
        (line,) = ax.plot(multiples, tail / walk.asymptotic(levels), label=f"drift {drift}")
        limit = np.maximum(walk.heavy_traffic(levels), 1e-100)
        ax.plot(multiples, tail / limit, "--", color=line.get_color())
    ax.axvline(1, color="black", lw=0.8)
    ax.legend(title="solid: one big jump\ndashed: heavy-traffic limit", alignment="left")
    return figure, ax


def theorem_9():
    title = "Theorem 9: one big jump takes over (M/Lomax(3.5)/1)"
    figure, ax = heavy_traffic(title, 3.5, (-0.1, -0.01, -0.001), np.geomspace(1e-3, 10, 120))
    ax.set_ylim(0.3, 1e5)
    return figure


def theorem_10():
    title = "Theorem 10: infinite variance (M/Lomax(1.5)/1)"
    figure, ax = heavy_traffic(title, 1.5, (-0.1, -0.01), np.geomspace(0.07, 100, 120))
    ax.set(yscale="linear", ylim=(0.5, 1.1))
    return figure


def regimes():
    """The solved tail and the first-order formula in each of Korshunov's cases."""
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    examples = {
        "M/InvGauss/1, load 0.5": (stats.invgauss(1), 2, np.linspace(0, 40, 81)),
        "M/InvGauss/1, load 0.2": (stats.invgauss(1), 5, np.linspace(0, 80, 81)),
        "M/Lomax(2.5)/1, load 0.8": (stats.lomax(2.5, scale=1.2), 1, np.geomspace(1, 1e5, 81)),
    }
    for ax, (name, (up, gap, levels)) in zip(figure.subplots(1, 3), examples.items(), strict=True):
        walk = pyrw.Walk(up, stats.expon(scale=gap))
        ax.semilogy(levels, walk.maximum().sf(levels), "k", label="solved")
        ax.semilogy(levels, walk.asymptotic(levels), "--", color="C1", label="asymptotic")
        ax.set(title=f"{walk.regime.kind}\n{name}", xlabel="level x", ylabel="P(M > x)")
        ax.set_xscale("log" if walk.regime.beta == 0 else "linear")
        ax.grid(alpha=0.3)
        ax.legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description="Draw the claims of the papers.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (corollary_5, corollary_8, theorem_9, theorem_10, regimes):
        path = folder / f"{draw.__name__}.png"
        draw().savefig(path, dpi=120)
        print(path)


if __name__ == "__main__":
    main()
