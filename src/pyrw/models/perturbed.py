"""The walk seen through noise that does not accumulate."""

from __future__ import annotations

import reprlib
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import DriftError
from pyrw._types import LawLike, Seed, Values
from pyrw.laws.convert import as_law
from pyrw.laws.discrete import finite_vector
from pyrw.models.walk import Walk
from pyrw.theory.linear_system import System, is_constant

if TYPE_CHECKING:
    from pyrw.simulate.dependent.results import BoundedEstimate
    from pyrw.simulate.paths import Paths
    from pyrw.solve.distribution import SolvedLaw
    from pyrw.theory.bounds import Bounds
    from pyrw.theory.perturbed import PerturbedRegime


class PerturbedWalk:
    """The process S_k + xi_k for k >= 0, and its maximum M, which can be negative.

    The perturbations xi_k are independent of each other and of the walk. The tail u of M solves
    u(x) = P(xi > x) + P(xi <= x) E u(x - X). See Araman and Glynn (2006).

    >>> walk = PerturbedWalk(Walk("norm(-0.25, 1)"), "expon(scale=0.8)")
    >>> round(walk.maximum().sf(15), 7), walk.regime.theorem
    (0.0010451, 2)
    """

    def __init__(self, walk: Walk, perturbation: LawLike) -> None:
        if not isinstance(walk, Walk):
            raise TypeError(
                f"walk must be a pyrw.Walk, got {reprlib.repr(walk)}. For steps of that law, use "
                f"pyrw.Walk(law), and for a queue or a risk model its .walk."
            )
        self._walk = walk
        self._step = walk._step
        self._perturbation = as_law(perturbation, "perturbation")
        self._system = System.perturbed(self._step, self._perturbation)
        self._maxima: dict[tuple[int | None, float], SolvedLaw] = {}

    @classmethod
    def from_sequence(cls, walk: Walk, sequence: ArrayLike) -> PerturbedWalk:
        """Perturbations that depend on each other: a recorded or simulated stationary sequence.

        Each path reads the sequence in order from a random place, and goes round at its end.
        Only `estimate` and `paths` apply.

        >>> calm_then_stormy = [0.0] * 90 + [2.0] * 10
        >>> walk = PerturbedWalk.from_sequence(Walk(0, 1), calm_then_stormy)
        >>> round(walk.estimate(0.5, rtol=0.005, rng=0).value, 2)
        0.11
        """
        result = cls(walk, finite_vector("sequence", sequence))
        result._system = replace(result._system, dependence="sequence")
        return result

    @classmethod
    def from_pairs(cls, *, perturbations: ArrayLike, steps: ArrayLike) -> PerturbedWalk:
        """Each perturbation xi_k depends on the step X_(k+1) that follows it.

        Pairs of entries with the same index are drawn independently, with replacement. Only
        `estimate` and `paths` apply.

        >>> walk = PerturbedWalk.from_pairs(perturbations=[0, 0, 1], steps=[-1, -1, 1])
        >>> round(walk.estimate(0.5, rtol=0.02, rng=0).value, 1)
        0.5
        """
        first, second = finite_vector("perturbations", perturbations), finite_vector("steps", steps)
        if first.size != second.size:
            raise ValueError(
                f"perturbations and steps must pair up, got {first.size} and {second.size} values."
            )
        result = cls(Walk(second), first)
        result._system = replace(result._system, dependence="pairs")
        return result

    def __repr__(self) -> str:
        dependence = self._system.dependence
        maker = f".from_{dependence}" if dependence else ""
        return f"PerturbedWalk{maker}({self._walk!r}, {self._perturbation!r})"

    @property
    def walk(self) -> Walk:
        """The walk without its perturbations."""
        return self._walk

    @property
    def drift(self) -> float:
        """The mean step, E X."""
        return self._walk.drift

    def maximum(self, *, steps: int | None = None, rtol: float = 1e-6) -> SolvedLaw:
        """Solve for the law of M, or of the maximum of S_k + xi_k over k = 0, ..., steps.

        `rtol` is the relative error to aim for in the tail, at every level.
        """
        rtol = _checks.fraction("rtol", rtol)
        steps = None if steps is None else _checks.count("steps", steps)
        if (steps, rtol) not in self._maxima:
            self._maxima[steps, rtol] = self._solve(steps, rtol)
        return self._maxima[steps, rtol]

    def _solve(self, steps: int | None, rtol: float) -> SolvedLaw:
        if self._shift is not None:
            from pyrw.solve.perturbed_shift import shifted

            return shifted(self._walk.maximum(steps=steps, rtol=rtol), self._shift)
        self._require_independence("maximum")
        if steps is not None:
            from pyrw.solve.perturbed_steps import finite_perturbed_maximum

            return finite_perturbed_maximum(self._step, self._perturbation, steps, rtol)
        from pyrw.solve.perturbed_lattice import stationary_law

        self._require_finite_maximum()
        return stationary_law(self._step, self._perturbation, rtol)

    def bounds(self, x: ArrayLike) -> Bounds:
        """Proven bounds on P(M > x): the best on each side, and every one by name."""
        from pyrw.theory.perturbed_bounds import bounds, shifted_bounds

        if self._shift is not None:
            return shifted_bounds(self._step, self._shift, x)
        self._require_independence("bounds")
        self._require_finite_maximum()
        return bounds(self._step, self._perturbation, x)

    @cached_property
    def regime(self) -> PerturbedRegime:
        """Which of Theorems 1 to 4 of Araman and Glynn holds, with its rate and constant."""
        from pyrw.theory.perturbed import regime

        self._require_independence("regime")
        self._require_finite_maximum()
        return regime(self._walk.regime, self._perturbation, self._tail_constant)

    def asymptotic(self, x: ArrayLike) -> Values:
        """The theorem's first-order formula for P(M > x). It is a limit, not a bound."""
        from pyrw.theory.perturbed import asymptotic

        if self._shift is not None:
            return self._walk.asymptotic(_checks.levels("x", x) - self._shift)
        self._require_independence("asymptotic")
        return asymptotic(self.regime, x)

    def estimate(
        self,
        x: ArrayLike,
        *,
        steps: int | None = None,
        rtol: float = 0.01,
        rng: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        budget: float | None = None,
    ) -> BoundedEstimate:
        """An estimate of P(M > x) by simulation, however small it is.

        The run stops at the relative standard error `rtol`, or warns after `budget` draws. The
        result's `bias` is a proven bound on what any cut-off leaves out.
        """
        from pyrw.simulate.dependent.estimate import estimate
        from pyrw.simulate.dependent.results import BoundedEstimate

        options: dict[str, Any] = {"steps": steps, "rtol": rtol, "rng": rng, "budget": budget}
        options |= {"workers": workers, "executor": executor}
        if self._shift is not None:
            levels = _checks.levels("x", x) - self._shift
            return BoundedEstimate.unbiased(self._walk.estimate(levels, **options))
        if steps is None:
            self._require_finite_maximum()
        return estimate(self._system, x, late_bound=self._late_bound, **options)

    def paths(
        self, count: int, steps: int, *, rng: Seed = None, workers: int | None = None
    ) -> Paths:
        """Sample paths of S_k + xi_k, of shape (count, steps + 1). The first column is xi_0."""
        from pyrw.simulate.dependent.model import paths

        if self._shift is None:
            return paths(self._system, count, steps, rng=rng, workers=workers)
        result = self._walk.paths(count, steps, rng=rng, workers=workers)
        np.add(result, self._shift, out=result)
        return result

    @property
    def _shift(self) -> float | None:
        """The perturbation, if it is a constant."""
        return self._perturbation.support[0] if is_constant(self._perturbation) else None

    def _tail_constant(self) -> float | None:
        solved: Any = self.maximum()
        return solved._tail_constant

    def _late_bound(self, level: float, after: int) -> float:
        from pyrw.theory.perturbed_bounds import late_bound

        return late_bound(self._step, self._perturbation, level, after)

    def _require_independence(self, verb: str) -> None:
        if self._system.dependence and self._shift is None:
            raise ValueError(
                f"{verb} needs independent perturbations, and this model was made by "
                f"from_{self._system.dependence}. Use estimate() or paths()."
            )

    def _require_finite_maximum(self) -> None:
        advice = "For a finite number of steps, give steps=n."
        self._step.require_negative_drift(advice)
        if self._shift is not None:
            return
        index = self._perturbation.right_tail.index
        if index <= 1:
            raise DriftError(
                f"the maximum over all time is infinite: perturbation = {self._perturbation!r} has "
                f"an infinite mean (its tail falls like x^-{index:.3g}), so some perturbation "
                f"always outruns the drift (Proposition 2 of Araman and Glynn). Cap it with "
                f"pyrw.Layer(perturbation, limit=...). {advice}"
            )
        if self._step.mean() == 0:
            raise DriftError(
                f"the maximum over all time needs a negative drift, and every step is 0. {advice}"
            )
