"""The law that the balance equation gives."""

import math
from functools import cached_property

import numpy as np

from pyrw._errors import warn
from pyrw._types import Array
from pyrw.laws.numerics import quiet
from pyrw.solve.balance.stages import Stage, Stages
from pyrw.solve.distribution import SolvedLaw
from pyrw.solve.panels.kernel import Kernel
from pyrw.solve.panels.piecewise import Mesh, Piecewise


class BalancedLaw(SolvedLaw):
    """The law of M, or of M + plus, off a lattice."""

    def __init__(self, stages: Stages, title: str) -> None:
        outline, plus = stages.outline, stages.plus
        lowest, highest = (0.0, 0.0) if plus is None else plus.support
        super().__init__(
            title=title,
            rtol=stages.rtol,
            scale=outline.size,
            lowest=outline.lowest + outline.offset + lowest,
            highest=outline.highest + outline.offset + highest,
            moment_index=min(outline.moment_index, plus.right_tail.index if plus else math.inf),
            step=outline.plain_step if plus is None else None,
        )
        self._stages = stages
        stages[0]  # so that the work, and any error, comes with the call that asked for the law

    def _log_tail(self, x: Array) -> tuple[Array, Array]:
        return self._stages.log_tail(x - self._stages.outline.offset)

    def _enclose(self, x: Array, rtol: float) -> tuple[Array, Array]:
        return self._stages.outline.enclose(x, rtol, self._stages.plus)

    @cached_property
    def _tail_constant(self) -> float | None:
        """The limit of the tail over exp(-beta x), or over P(X > x) in the intermediate regime."""
        outline = self._stages.outline
        kind = outline.kind
        if outline.is_heavy or (kind != "cramer" and outline.plain_step is None):
            return None
        found: list[tuple[float, float]] = []
        change = math.inf
        for index in range(self._stages.count):
            stage = self._stages[index]
            with quiet():
                if kind == "cramer":
                    value, error = (
                        math.exp(stage.far_ratio[0] + outline.beta * outline.offset),
                        stage.far_ratio[1],
                    )
                else:
                    value = _intermediate_constant(stage)
                    earlier, change = change, abs(value / found[-1][1] - 1) if found else 1.0
                    # The change is the error of the stage before, and errors shrink geometrically.
                    error = change * min(max(10 * change / earlier, 0.1), 1.0)
            found.append((error, value))
            if error <= max(self._rtol, 3 * stage.refined.errors.max()):
                break
        error, value = min(found)
        if error > 10 * self._rtol:
            warn(f"the constant reached a relative error of {error:.1e}, not {10 * self._rtol:g}.")
        return value


def _intermediate_constant(stage: Stage) -> float:
    """E exp(beta M) / (1 - phi(beta)): Korshunov (1997), formula (6)."""
    step, beta, reach = stage.outline.step, stage.outline.beta, stage.reach
    tail = stage.tail.part(1, stage.edges.size)
    growth = Piecewise(
        Mesh(np.array([-reach, 0.0]), np.array([beta * reach]), np.array([beta])), np.ones((1, 1))
    )
    near = float(Kernel([growth]).apply(tail, np.zeros(1), np.zeros(1))[0])
    # Beyond the reach, the tilted tail goes on as the power that it has become.
    x = np.array([reach / 2, reach])
    before, last = tail.log(x * (1 - 1e-12)) + beta * x
    index = step.right_tail.tilted_index
    power = index if math.isfinite(index) else max((before - last) / math.log(2) - 1, 1e-3)
    moment = 1 + beta * (near + math.exp(last) * reach / power)
    return moment / -math.expm1(step.lundberg.log_mgf)
