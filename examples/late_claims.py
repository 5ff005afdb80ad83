"""What dependence costs: the same shocks to claims, booked in different ways.

Every scheme books each shock in full in the end, so all have the same long-run profit. Ruin is set
by the most that a shock ever shows in the books, in either direction.
"""

from tabulate import tabulate

import pyrw

SHOCK = "t(3)"
MARGIN = 1.0
CAPITAL = 500.0
SCHEMES = {
    "booked at once": [1.0],
    "reported late": [0.4, 0.3, 0.2, 0.1],
    "reported twice, then refunded": [1.0, 1.0, -1.0],
    "reversed, then booked again": [1.0, -3.0, 3.0],
}


def main() -> None:
    rows = []
    baseline = pyrw.Walk(SHOCK, MARGIN).maximum().sf(CAPITAL)
    for name, coefficients in SCHEMES.items():
        walk = pyrw.LinearWalk(SHOCK, coefficients, drift=-MARGIN)
        ruin = walk.estimate(CAPITAL, rtol=0.02, rng=0)
        rows.append(
            [
                name,
                f"{walk.regime.lowest:g} to {walk.regime.highest:g}",
                f"{walk.asymptotic(CAPITAL):.2e}",
                f"{ruin.value:.2e} +- {ruin.stderr:.0e}",
                f"{ruin.value / baseline:.1f}",
            ]
        )
    print(f"Chance of ruin with capital {CAPITAL:g}, shocks {SHOCK} and a margin of {MARGIN:g}\n")
    header = ["scheme", "partial sums", "asymptotic", "estimate", "times independent"]
    print(tabulate(rows, header, disable_numparse=True))


if __name__ == "__main__":
    main()
