"""Whether capacity exceeds the mean demand: a premium the claims, or a server its work."""

from pyrw.laws.base import Law
from pyrw.laws.spliced import ParetoTail

_ROUNDING = 1e-15


def covers_the_mean(margin: float) -> bool:
    """Whether a relative margin is above 0 by more than the rounding of two means."""
    return margin > _ROUNDING


def why_no_mean(law: Law) -> str:
    if isinstance(law, ParetoTail):
        return (
            f"the tail fitted above {law.threshold:g} has shape {law.shape:.3g}, and a mean needs "
            f"a shape below 1; another threshold may give one"
        )
    return f"the tail falls like x^-{law.right_tail.index:.3g}, and a mean needs a power above 1"
