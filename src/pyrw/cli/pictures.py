"""The pictures of --plot and --report."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyrw.cli.answer import Answer, Picture
from pyrw.cli.wording import printable

if TYPE_CHECKING:
    from pyrw.cli.replay import Replay
    from pyrw.solve.distribution import SolvedLaw

_STYLE: Any = {"text.usetex": False, "svg.hashsalt": "pyrw"}
_DECADES = 4
_OTHER_ROUTES = ("bracket", "bounds", "asymptotic", "estimates")


def tail_picture(
    answer: Answer,
    curves: dict[str, SolvedLaw | None],
    xlabel: str,
    ylabel: str,
    replay: Replay | None = None,
) -> list[Picture]:
    """The laws by their labels, with the answers marked. The first law is the answer's own."""
    (label, law), *others = curves.items()
    if law is None:
        return []

    def draw(ax: Any) -> None:
        from pyrw.plot import plot_maximum

        points = [*answer.record["results"], *answer.record.get("targets", [])]
        levels = [point["level"] for point in points]
        top = max(1.1 * max(levels), law.isf(law.sf(0) * 10.0**-_DECADES))
        data = answer.record.get("data")
        source = f"\n{printable(Path(data['file']).name)[-70:]}" if data else ""
        shared: dict[str, Any] = {"ax": ax, "title": answer.title + source}
        shared |= {"xlabel": xlabel, "ylabel": ylabel, "levels": (0, top) if top > 0 else None}
        curve_only: dict[str, Any] = dict.fromkeys(_OTHER_ROUTES, False)
        # For data, what matters is the choice of tail, beside which other routes are clutter.
        plot_maximum(law, label=label, **shared, **(curve_only if data else {}))
        shared["logx"] = ax.get_xscale() == "log"
        for other_label, other in others:
            if other is not None:
                plot_maximum(other, label=other_label, **shared, **curve_only)
        ax.set_xlim(ax.get_xlim())
        if replay:
            replay.draw_tail(ax)
        _mark(ax, points)
        ax.legend(fontsize="small")

    return [Picture(f"{answer.title}, with probabilities on a log axis.", draw)]


def _mark(ax: Any, points: list[dict[str, Any]]) -> None:
    levels, tails = ([point[key] for point in points] for key in ("level", "probability"))
    ax.plot(levels, tails, "D", color="black", markersize=4, zorder=6, label="answers")
    resampled = [point for point in points if "confidence" in point]
    if resampled:
        lower, upper = zip(*(point["confidence"] for point in resampled), strict=True)
        at = [point["level"] for point in resampled]
        ax.vlines(at, lower, upper, color="0.4", linewidth=3, label="95% sampling interval")


def render(picture: Picture, file_format: str) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    content = io.BytesIO()
    with rc_context(_STYLE), warnings.catch_warnings():
        # A file's name may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(7.5, 4.6), layout="constrained")
        picture.draw(figure.subplots())
        figure.savefig(content, format=file_format, dpi=150)
    return content.getvalue()
