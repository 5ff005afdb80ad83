"""The single-server queue, first come, first served."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import DriftError
from pyrw._types import LawLike, Seed
from pyrw.laws.convert import non_negative_law
from pyrw.models.margin import covers_the_mean, why_no_mean
from pyrw.models.target import Target
from pyrw.models.walk import Walk

if TYPE_CHECKING:
    from pyrw.simulate.results import Estimate
    from pyrw.simulate.steady_state import SteadyState
    from pyrw.solve.distribution import SolvedLaw


class Queue:
    """The GI/G/1 queue: W_{n+1} = max(W_n + service - interarrival, 0), with W_1 = 0.

    The wait has the law of the maximum of the walk with those steps (Lindley, 1952).

    >>> queue = Queue(interarrival="expon(scale=2)", service="expon(scale=1)")
    >>> queue.load, round(queue.wait().mean(), 4)
    (0.5, 1.0)
    """

    def __init__(self, *, interarrival: LawLike, service: LawLike) -> None:
        self._interarrival = non_negative_law(interarrival, "interarrival")
        self._service = non_negative_law(service, "service")
        if self._interarrival.support[1] == 0:
            raise DriftError(
                "interarrival is always 0, so everyone arrives at once. "
                "Give the times between arrivals, with a mean above 0."
            )
        self._walk = Walk(self._service, self._interarrival)

    def __repr__(self) -> str:
        return f"Queue(interarrival={self._interarrival!r}, service={self._service!r})"

    @property
    def walk(self) -> Walk:
        """The walk with steps service - interarrival."""
        return self._walk

    @property
    def load(self) -> float:
        """Mean service over mean interarrival time; inf if the service time has no mean."""
        work = self._service.mean()
        return work if math.isinf(work) else work / self._interarrival.mean()

    def wait(self, *, customer: int | None = None, rtol: float = 1e-6) -> SolvedLaw:
        """The law of the wait before service: in the long run, or of the given customer.

        Customer 1 finds the queue empty. A given customer has a law at any load.
        """
        if customer is None:
            self._require_stability("wait")
            return self._walk.maximum(rtol=rtol)
        customer = _checks.count("customer", customer, minimum=1)
        return self._walk.maximum(steps=customer - 1, rtol=rtol)

    def sojourn(self, *, rtol: float = 1e-6) -> SolvedLaw:
        """The long-run law of the time in the system: the wait plus the customer's own service."""
        from pyrw.solve.stationary import stationary_sojourn

        rtol = _checks.fraction("rtol", rtol)
        self._require_stability("sojourn")
        return stationary_sojourn(self._walk._step, rtol)

    def simulate(
        self,
        customers: int,
        *,
        levels: ArrayLike = (),
        rng: Seed = None,
        workers: int | None = None,
        executor: Any = None,
    ) -> SteadyState:
        """Estimate the mean wait (`.mean`) and P(W > level) (`.tail`), in constant memory."""
        from pyrw.simulate.queue import simulate_queue

        self._require_stability("wait")
        return simulate_queue(
            self._walk._step, customers, levels=levels, rng=rng, workers=workers, executor=executor
        )

    def speed_for(
        self, probability: float, *, wait: float, customer: int | None = None, rtol: float = 1e-6
    ) -> float:
        """The least factor on the server's speed with P(W > wait) <= probability.

        At speed 2 every service takes half as long. Below 1, there is capacity to spare.
        `rtol` is the relative error allowed in the probability. Where both laws take few values,
        the probability jumps, and the result may be up to 0.1% above the least.

        >>> queue = Queue(interarrival="expon(scale=1)", service="expon(scale=1)")
        >>> round(queue.speed_for(0.25, wait=0), 4)
        4.0
        """
        probability = _checks.fraction("probability", probability)
        wait = _checks.non_negative("wait", wait)
        rtol = _checks.fraction("rtol", rtol)
        if customer is None and math.isinf(self.load):
            raise self._no_mean_error("wait")
        if self._service.support[1] == 0:
            return 0.0
        full_load = self.load
        if not 0 < full_load < math.inf:
            full_load = self._service.typical_size / self._interarrival.typical_size

        def wait_at(factor: float, rtol: float) -> SolvedLaw:
            faster = self._service.affine(1 / (factor * full_load))
            queue = Queue(interarrival=self._interarrival, service=faster)
            return queue.wait(customer=customer, rtol=rtol)

        floor = 1.0 if customer is None and self.load > 0 else 0.0
        target = Target(wait_at, wait, probability, floor, name="speed")
        return full_load * target.least_factor(self._service, self._interarrival, rtol)

    def confidence(
        self,
        x: ArrayLike,
        *,
        customer: int | None = None,
        resamples: int = 200,
        rng: Seed = None,
        workers: int | None = None,
        executor: Any = None,
    ) -> Estimate:
        """P(W > x), with a 95% bootstrap interval for the sampling error of the data.

        Gaps and services that are data are resampled independently, and a fitted tail is fitted
        again. A resample with load 1 or more counts as probability 1, with a warning.

        Resampling adds no value above the largest: for heavy-tailed services, use `fit_tail`.
        """
        from pyrw.data.bootstrap import Question, bootstrap

        levels = _checks.levels("x", x)
        laws = {"interarrival": self._interarrival, "service": self._service}
        solve = partial(Queue.wait, customer=customer)
        return bootstrap(
            Question(Queue, laws, solve, levels, all_time=customer is None),
            value=lambda: self.wait(customer=customer).sf(levels),
            unstable="the load is 1 or more",
            resamples=resamples,
            rng=rng,
            workers=workers,
            executor=executor,
        )

    def _require_stability(self, what: str) -> None:
        if math.isinf(self.load):
            raise self._no_mean_error(what)
        if not covers_the_mean(1 - self.load) and self._walk._step.can_rise:
            raise DriftError(
                f"a stationary {what} needs load < 1, got {self.load:.6g} (mean service "
                f"{self._service.mean():.6g}, mean interarrival {self._interarrival.mean():.6g}). "
                f"For the wait of the n-th customer, use queue.wait(customer=n)."
            )

    def _no_mean_error(self, what: str) -> DriftError:
        return DriftError(
            f"a stationary {what} needs load < 1, but service has an infinite mean "
            f"({why_no_mean(self._service)}). Cap it with pyrw.Layer(service, limit=...), "
            f"or use queue.wait(customer=n)."
        )
