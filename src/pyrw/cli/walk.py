"""`pyrw walk`."""

from argparse import Namespace
from typing import Any

import numpy as np

from pyrw._types import Array
from pyrw.cli import results
from pyrw.cli.answer import Answer, Listing
from pyrw.cli.pictures import tail_picture
from pyrw.cli.wording import sentence
from pyrw.laws.convert import as_law
from pyrw.models.walk import Walk


def answer(arguments: Namespace, executor: Any) -> Answer:
    walk = Walk(as_law(arguments.up, "--up"), as_law(arguments.down, "--down"))
    law = walk.maximum(steps=arguments.steps, rtol=arguments.rtol)
    when = "over all time" if arguments.steps is None else f"within {arguments.steps:,} steps"
    answer = Answer("walk", f"Tail of the maximum M {when}")
    levels = results.chosen_levels(arguments, law)
    at_levels = results.solved(law, levels, arguments, "level", "P(M > level)")
    if arguments.steps is None:
        _add_regime(answer, walk)
        if levels.size:
            _add_bounds(at_levels, walk, levels)
            _add_asymptotic(answer, at_levels, walk, levels)
    results.add_estimate(answer, at_levels, walk, arguments.steps, arguments, executor)
    at_levels.add_to(answer, "results")
    results.at_targets(law, arguments, "target", "level").add_to(answer, "targets")
    drift = _drift(walk)
    answer.say(
        "Model",
        f"Independent steps up - down, with up = {arguments.up} and down = {arguments.down}.",
        "They have no mean." if drift is None else f"The drift is {drift:.6g}.",
    )
    answer.record["model"] = {
        "up": arguments.up,
        "down": arguments.down,
        "drift": drift,
        "steps": arguments.steps,
    }
    answer.pictures += tail_picture(answer, {"solved": law}, "level", "P(M > level)")
    return answer


def _drift(walk: Walk) -> float | None:
    try:
        return walk.drift
    except ValueError:  # a maximum over finitely many steps needs no mean
        return None


def _add_regime(answer: Answer, walk: Walk) -> None:
    regime = walk.regime
    names = ("kind", "beta", "constant", "description")
    answer.record["regime"] = {name: getattr(regime, name) for name in names}
    answer.say("Regime", regime.description)


def _add_bounds(listing: Listing, walk: Walk, levels: Array) -> None:
    bounds = walk.bounds(levels)
    listing.record(lower=bounds.lower, upper=bounds.upper)
    listing.show("lower bound", results.outward(bounds.lower, up=False))
    listing.show("upper bound", results.outward(bounds.upper, up=True))


def _add_asymptotic(answer: Answer, listing: Listing, walk: Walk, levels: Array) -> None:
    try:
        values = walk.asymptotic(levels)
    except ValueError as error:  # the boundary cases have no first-order formula
        listing.record(asymptotic=np.full(levels.size, np.nan))
        answer.say("Regime", sentence(str(error)))
        return
    listing.record(asymptotic=values)
    listing.show("asymptotic", [f"{value:.4g}" for value in values])
    answer.say("Trust", "The bounds are proven. The asymptotic is a limit for high levels only.")
