"""A plant that makes to order, with parts from suppliers who run late."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pyrw import _checks
from pyrw._errors import DriftError
from pyrw._types import LawLike, Seed
from pyrw.laws.convert import non_negative_law
from pyrw.models.margin import covers_the_mean
from pyrw.models.perturbed import PerturbedWalk
from pyrw.models.queue import Queue

if TYPE_CHECKING:
    from pyrw.simulate.dependent.orders import OrderStatistics
    from pyrw.solve.distribution import SolvedLaw


class MakeToOrder:
    """One line works on orders in the sequence they were placed, each once its parts are in.

    Parts are sent for when the order is placed, and take `supplier_delay` to come, so deliveries
    may cross. The three times are independent. From order to start of work,
    W_{n+1} = max(W_n + processing - interarrival, supplier_delay), whose law in the long run is
    that of the maximum of a perturbed walk (Araman and Glynn, 2006, Proposition 1).

    >>> plant = MakeToOrder(interarrival="expon()", processing=0.7, supplier_delay="expon(scale=2)")
    >>> round(plant.lead_time().ppf(0.99), 1)
    15.7
    """

    def __init__(
        self, *, interarrival: LawLike, processing: LawLike, supplier_delay: LawLike
    ) -> None:
        self._interarrival = non_negative_law(interarrival, "interarrival")
        self._processing = non_negative_law(processing, "processing")
        self._delay = non_negative_law(supplier_delay, "supplier_delay")
        self._queue = Queue(interarrival=self._interarrival, service=self._processing)
        self._walk = PerturbedWalk(self._queue.walk, self._delay)
        self._lead_times: dict[float, SolvedLaw] = {}

    def __repr__(self) -> str:
        return (
            f"MakeToOrder(interarrival={self._interarrival!r}, processing={self._processing!r}, "
            f"supplier_delay={self._delay!r})"
        )

    @property
    def walk(self) -> PerturbedWalk:
        """The perturbed walk whose maximum is the wait, for its bounds and estimates."""
        return self._walk

    @property
    def load(self) -> float:
        """Mean processing time over mean interarrival time."""
        return self._queue.load

    def wait(self, *, order: int | None = None, rtol: float = 1e-6) -> SolvedLaw:
        """The law of the time from an order to the start of work on it, supplier delay included.

        It is that of the long run, or of the given order. Order 1 finds the plant idle.
        """
        if order is None:
            self._require_steady_state()
            return self._walk.maximum(rtol=rtol)
        return self._walk.maximum(steps=_checks.count("order", order, minimum=1) - 1, rtol=rtol)

    def lead_time(self, *, rtol: float = 1e-6) -> SolvedLaw:
        """The long-run law of the time from an order to the end of work on it.

        `lead_time().ppf(0.99)` is what can be promised for 99% of orders.
        """
        rtol = _checks.fraction("rtol", rtol)
        self._require_steady_state()
        if rtol not in self._lead_times:
            self._lead_times[rtol] = self._solve_lead_time(rtol)
        return self._lead_times[rtol]

    def _solve_lead_time(self, rtol: float) -> SolvedLaw:
        if self._walk._shift is not None:
            from pyrw.solve.perturbed_shift import shifted

            return shifted(self._queue.sojourn(rtol=rtol), self._walk._shift)
        from pyrw.solve.perturbed_lattice import stationary_law

        # An order's wait is settled before its own work begins, so the two are independent.
        return stationary_law(self._walk._step, self._delay, rtol, plus=self._processing)

    def simulate(
        self,
        orders: int,
        *,
        levels: ArrayLike = (),
        rng: Seed = None,
        workers: int | None = None,
        executor: Any = None,
    ) -> OrderStatistics:
        """Run the plant itself, by recursion (2.1) of Araman and Glynn, in constant memory.

        Gives estimates of the wait (`.mean`, and `.tail` at the levels), of the lead time
        (`.lead_time_mean`, `.lead_time_tail`), and of the share of deliveries that cross.
        """
        from pyrw.simulate.dependent.orders import simulate_orders

        self._require_steady_state()
        return simulate_orders(
            self._walk._step,
            self._delay,
            orders,
            levels=levels,
            rng=rng,
            workers=workers,
            executor=executor,
        )

    def _require_steady_state(self) -> None:
        advice = "For the wait of the n-th order, use wait(order=n)."
        for name, law in (("processing", self._processing), ("supplier_delay", self._delay)):
            if math.isinf(law.mean()):
                raise DriftError(
                    f"waits grow without end, because {name} has an infinite mean (its tail falls "
                    f"like x^-{law.right_tail.index:.3g}). Cap it with "
                    f"pyrw.Layer({name}, limit=...). {advice}"
                )
        if not covers_the_mean(1 - self.load):
            raise DriftError(
                f"a steady state needs load < 1, got {self.load:.6g} (mean processing "
                f"{self._processing.mean():.6g}, mean interarrival "
                f"{self._interarrival.mean():.6g}). {advice}"
            )
