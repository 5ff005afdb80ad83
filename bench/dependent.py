"""Accuracy and time of the perturbed solver, and of the estimates for linear walks."""

import time
from functools import partial

import numpy as np
from harness import arguments, best_time, publish

import cases  # isort: skip
import pyrw
from pyrw.laws.convert import as_law

PROPOSITION_4 = {
    "expon(scale=2)": [0.1, 3, 60],
    "lomax(2.5)": [0.1, 3, 1e3, 1e6],
    "uniform(0, 3)": [0.1, 2, 2.99],
}
STUDENT_LEVELS = {(1, 1, -1): 2100, (1, -3, 2.5): 2230}


def perturbed_cases():
    for case in cases.load("perturbed"):
        yield case["name"], case["up"], case["down"], case["perturbation"], *cases.tail(case)
    for perturbation, levels in PROPOSITION_4.items():
        law = as_law(perturbation, "perturbation")
        tails = -np.expm1(law.logcdf(levels) - law.stop_loss(levels))
        yield f"Proposition 4, {perturbation}", 0, "expon()", perturbation, levels, tails


def solved_tail(up, down, perturbation, levels):
    return pyrw.PerturbedWalk(pyrw.Walk(up, down), perturbation).maximum().sf(levels)


def perturbed_rows():
    for name, up, down, perturbation, levels, tails in perturbed_cases():
        solve = partial(solved_tail, up, down, perturbation, levels)
        error = np.abs(solve() / np.array(tails) - 1).max()
        solved = pyrw.PerturbedWalk(pyrw.Walk(up, down), perturbation).maximum()
        times = best_time(solve), best_time(partial(solved.bracket, levels), 1)
        yield name, f"{min(tails):.0e}", f"{error:.0e}", *(f"{t:.2f} s" for t in times)


def linear_rows():
    for coefficients, level in STUDENT_LEVELS.items():
        start = time.perf_counter()
        walk = pyrw.LinearWalk("t(3)", coefficients, drift=-1)
        estimate = walk.estimate(level, rtol=0.02, rng=0)
        seconds = time.perf_counter() - start
        yield (
            str(list(coefficients)),
            level,
            f"{estimate.value:.3e}",
            f"{estimate.stderr / estimate.value:.2%}",
            f"{estimate.bias / estimate.value:.0e}",
            f"{estimate.value / walk.asymptotic(level):.3f}",
            f"{seconds:.2f} s",
        )


def main():
    write = arguments(__doc__).parse_args().write
    header = ["Case", "Smallest tail", "Largest relative error", "Solve", "Bracket to 1%"]
    publish("perturbed", header, list(perturbed_rows()), page="perturbed.md", write=write)
    header = ["Coefficients", "Level", "Estimate", "Relative stderr", "Relative bias at most"]
    header += ["Over asymptotic", "Time"]
    publish("linear", header, list(linear_rows()), page="linear.md", write=write)


if __name__ == "__main__":
    main()
