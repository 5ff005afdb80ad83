"""How a walk gets high: a steady climb for a light tail, one big jump for a heavy one.

Run `python examples/big_jump.py [picture.png]`. The picture needs Matplotlib.
"""

import sys

import pyrw

LEVEL = 60
# The steps of both have a mean of -0.5.
WALKS = {
    "Light tail": pyrw.Walk(up="expon(scale=0.5)", down="uniform(0, 2)"),
    "Heavy tail": pyrw.Walk(up="lomax(4, scale=1.5)", down="uniform(0, 2)"),
}


def draw(file):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    for ax, (name, walk) in zip(figure.subplots(1, 2), WALKS.items(), strict=True):
        walk.paths_above(LEVEL, 6, rng=0).plot(ax, title=f"{name}, given M > {LEVEL}")
    figure.savefig(file)


def main():
    for name, walk in WALKS.items():
        print(f"{name}: P(M > {LEVEL}) = {walk.estimate(LEVEL, rng=0)}")
        print(walk.paths_above(LEVEL, 200, rng=0), end="\n\n")
    if len(sys.argv) > 1:
        draw(sys.argv[1])


if __name__ == "__main__":
    main()
