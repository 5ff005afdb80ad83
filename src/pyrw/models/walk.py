"""The random walk, and its four routes to the tail of the maximum."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._types import LawLike, Seed, Values
from pyrw.laws.convert import as_law
from pyrw.laws.step import Step

if TYPE_CHECKING:
    from pyrw.simulate.passage import LadderSample, Passages
    from pyrw.simulate.paths import Paths
    from pyrw.simulate.rare.conditioned import ConditionedPaths
    from pyrw.simulate.results import Estimate
    from pyrw.solve.distribution import SolvedLaw
    from pyrw.solve.ladder import Ladders
    from pyrw.theory.bounds import Bounds
    from pyrw.theory.regime import Regime


# Each route is imported when it is first used: a command should not wait for the other three.
class Walk:
    """The walk S_n with independent steps X = up - down, and its maximum M = sup S_n.

    Both parts are laws, and may take either sign.

    >>> walk = Walk(up="expon(scale=1)", down="expon(scale=2)")
    >>> round(walk.maximum().sf(10), 7)
    0.003369
    """

    def __init__(self, up: LawLike, down: LawLike = 0) -> None:
        self._step = Step(as_law(up, "up"), as_law(down, "down"))
        self._maxima: dict[tuple[int | None, float], SolvedLaw] = {}

    def __getstate__(self) -> dict[str, Any]:
        # Solutions are large, and quick to find again.
        return {"_step": self._step, "_maxima": {}}

    def __repr__(self) -> str:
        return f"Walk(up={self._step.up!r}, down={self._step.down!r})"

    @property
    def drift(self) -> float:
        """The mean step, E X."""
        return self._step.mean()

    def maximum(self, *, steps: int | None = None, rtol: float = 1e-6) -> SolvedLaw:
        """Solve for the law of M, or of the maximum of S_0, ..., S_steps.

        `rtol` is the relative error to aim for in the tail, at every level.
        """
        rtol = _checks.fraction("rtol", rtol)
        steps = None if steps is None else _checks.count("steps", steps)
        if (steps, rtol) not in self._maxima:
            self._maxima[steps, rtol] = self._solve(steps, rtol)
        return self._maxima[steps, rtol]

    def _solve(self, steps: int | None, rtol: float) -> SolvedLaw:
        if steps is None:
            from pyrw.solve.stationary import stationary_maximum

            return stationary_maximum(self._step, rtol)
        from pyrw.solve.finite.steps import finite_maximum

        return finite_maximum(self._step, steps, rtol)

    @cached_property
    def ladder(self) -> Ladders:
        """The laws of the strict ascending and the weak descending ladder heights."""
        from pyrw.solve.ladder import ladders

        return ladders(self._step)

    def bounds(self, x: ArrayLike) -> Bounds:
        """Proven bounds on P(M > x): the best on each side, and every one by name."""
        from pyrw.theory.bounds import bounds

        return bounds(self._step, x)

    @cached_property
    def regime(self) -> Regime:
        """Which of the three cases of Korshunov (1997) holds, with its rate and constant."""
        from pyrw.theory.regime import regime

        return regime(self._step)

    def asymptotic(self, x: ArrayLike) -> Values:
        """The regime's first-order formula for P(M > x). It is a limit, not a bound."""
        from pyrw.theory.regime import asymptotic

        return asymptotic(self._step, self.regime, x)

    def heavy_traffic(self, x: ArrayLike) -> Values:
        """The limit of P(M > x) for small drift. It is a limit, not a bound.

        It is the exponential tail with Siegmund's correction, or for infinite variance the
        Mittag-Leffler tail.
        """
        from pyrw.theory.heavy_traffic import heavy_traffic

        return heavy_traffic(self._step, x)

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
    ) -> Estimate:
        """An unbiased estimate of P(M > x) by simulation, however small it is.

        The run stops at the relative standard error `rtol`, or warns after `budget` draws.
        """
        from pyrw.simulate.rare.estimate import estimate

        return estimate(
            self._step,
            x,
            steps=steps,
            rtol=rtol,
            rng=rng,
            workers=workers,
            executor=executor,
            budget=budget,
        )

    def paths(
        self, count: int, steps: int, *, rng: Seed = None, workers: int | None = None
    ) -> Paths:
        """Sample paths, as an array of shape (count, steps + 1) whose first column is 0."""
        from pyrw.simulate.paths import paths

        return paths(self._step, count, steps, rng=rng, workers=workers)

    def paths_above(
        self, x: float, count: int, *, steps: int | None = None, rng: Seed = None
    ) -> ConditionedPaths:
        """Sample paths given M > x, each up to its first passage above x."""
        from pyrw.simulate.rare.conditioned import paths_above

        return paths_above(self._step, x, count, steps=steps, rng=rng)

    def first_passage(
        self,
        count: int,
        *,
        above: float | None = None,
        below: float | None = None,
        steps: int | None = None,
        rng: Seed = None,
        workers: int | None = None,
    ) -> Passages:
        """Run `count` walks to the first n >= 1 with S_n > above or S_n <= below."""
        from pyrw.simulate.passage import sample_passages

        return sample_passages(
            self._step, count, above=above, below=below, steps=steps, rng=rng, workers=workers
        )

    def ladder_heights(
        self,
        count: int,
        *,
        direction: str = "up",
        steps: int | None = None,
        rng: Seed = None,
        workers: int | None = None,
    ) -> LadderSample:
        """Sample first ladder heights and epochs: strict upwards, weak downwards."""
        from pyrw.simulate.passage import sample_ladder

        return sample_ladder(
            self._step, count, direction=direction, steps=steps, rng=rng, workers=workers
        )
