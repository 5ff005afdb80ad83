"""The law of the maximum over all time: which method solves which walk."""

from pyrw.laws.base import Law
from pyrw.laws.discrete import constant
from pyrw.laws.step import Step
from pyrw.solve.atomic import atomic_maximum
from pyrw.solve.balance.law import BalancedLaw
from pyrw.solve.balance.outline import Outline
from pyrw.solve.balance.stages import Stages
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.known import KnownLaw

_FINITE_ADVICE = "For the maximum of n steps, use walk.maximum(steps=n)."


def stationary_maximum(step: Step, rtol: float) -> SolvedLaw:
    return _solve(step, rtol, None, "Maximum of the walk")


def stationary_sojourn(step: Step, rtol: float) -> SolvedLaw:
    """The law of M + up."""
    return _solve(step, rtol, step.up, "Wait plus service")


def tail_constant(step: Step) -> float | None:
    """The limit of P(M > x) exp(beta x), or in the intermediate regime of P(M > x) / P(X > x)."""
    law = stationary_maximum(step, 1e-6)
    return getattr(law, "_tail_constant", None)


def panel_maximum(step: Step, rtol: float) -> BalancedLaw:
    """The law of M on panels, whichever method would suit the step best."""
    return BalancedLaw(Stages(Outline(step), None, rtol), "Maximum of the walk")


def _solve(step: Step, rtol: float, plus: Law | None, title: str) -> SolvedLaw:
    step.require_negative_drift(_FINITE_ADVICE)
    if not step.can_rise:
        return KnownLaw(plus or constant(0.0), title=title, rtol=rtol)
    if step.span is not None:
        from pyrw.solve.lattice.maximum import lattice_maximum

        if (on_lattice := lattice_maximum(step, rtol, plus)) is not None:
            return on_lattice
    if (atomic := atomic_maximum(step, rtol, plus, title)) is not None:
        return atomic
    return BalancedLaw(Stages(Outline(step), plus, rtol), title)
