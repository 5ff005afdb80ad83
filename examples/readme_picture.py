"""Draw docs/tail.png: four routes to the tail of the maximum of one heavy-tailed walk."""

from pathlib import Path

from matplotlib.figure import Figure

import pyrw

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "tail.png"


def main() -> None:
    walk = pyrw.Walk(up="lomax(2.5)", down="expon(scale=0.8)")
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    walk.maximum().plot(
        figure.subplots(),
        levels=(1, 1e5),
        title="Four routes to the tail of one heavy-tailed walk",
        ylabel="P(M > x)",
    )
    figure.savefig(PICTURE, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
