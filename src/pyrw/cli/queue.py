"""`pyrw queue`."""

from __future__ import annotations

import math
from argparse import Namespace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrw._errors import DriftError, ModelWarning, warn
from pyrw.cli import inputs, results
from pyrw.cli.answer import Answer, Listing
from pyrw.cli.arguments import UsageError
from pyrw.cli.condense import condensed
from pyrw.cli.pictures import tail_picture
from pyrw.cli.replay import Replay
from pyrw.cli.samples import Sample
from pyrw.cli.wording import amount
from pyrw.data.diagnostics import check_trace
from pyrw.laws.convert import non_negative_law
from pyrw.models.queue import Queue

if TYPE_CHECKING:
    from pyrw.data.files.trace import Trace
    from pyrw.laws.base import Law
    from pyrw.solve.distribution import SolvedLaw

_MUCH_FASTER = 1.2


def answer(arguments: Namespace, executor: Any) -> Answer:
    _check(arguments)
    answer = Answer("queue")
    sample, replay, unit = None, None, ""
    if arguments.file is None:
        gaps = non_negative_law(arguments.interarrival, "--interarrival")
        service = non_negative_law(arguments.service, "--service")
    else:
        trace = _read(answer, arguments)
        checks = inputs.start_checks(check_trace, trace.arrivals, trace.services)
        gaps = non_negative_law(np.diff(trace.arrivals), "the gaps between arrivals")
        sample = Sample.of("service times", trace.services, arguments)
        service, unit = sample.law, " s" * trace.in_seconds
        if arguments.customer is None:
            replay = Replay(trace.arrivals, trace.services, arguments.timeout)

    def solve(other: Law, rtol: float) -> SolvedLaw | None:
        queue = Queue(interarrival=condensed(gaps), service=_cut_off(other, arguments.timeout))
        return _wait(queue, arguments.customer, rtol, may_be_endless=True)

    queue = Queue(interarrival=gaps, service=_cut_off(service, arguments.timeout))
    # An overloaded queue has no waits to show, but there is still a speed that would do.
    asks_for_speed = bool(arguments.levels and arguments.targets) and math.isfinite(queue.load)
    try:
        law = _wait(queue, arguments.customer, arguments.rtol, may_be_endless=asks_for_speed)
    except DriftError as error:
        hints = " To find the speed that would do, give --wait and --target."
        hints += " If the columns differ in unit, give --service-unit." * bool(sample)
        raise DriftError(str(error) + hints * math.isfinite(queue.load)) from None
    who = "in the long run" if arguments.customer is None else f"of customer {arguments.customer:,}"
    answer.title = f"Wait before service, {who}"
    wait = "wait (s)" if unit else "wait"
    levels = results.chosen_levels(arguments, law)
    at_levels = results.solved(law, levels, arguments, wait, "P(longer wait)")
    at_targets = results.at_targets(law, arguments, "target", wait)
    if replay:
        replay.add_columns(at_levels, at_targets)
    if law is not None:
        steps = None if arguments.customer is None else arguments.customer - 1
        results.add_estimate(answer, at_levels, queue.walk, steps, arguments, executor)
        confidence = partial(queue.confidence, customer=arguments.customer)
        results.add_confidence(answer, at_levels, at_targets, confidence, arguments, executor)
    curves = {f"independent model, {sample.name()}" if sample else "solved": law}
    if sample:
        curves[sample.name(other=True)] = sample.compare(answer, solve, at_levels, at_targets)
    at_levels.add_to(answer, "results")
    at_targets.add_to(answer, "targets")
    _add_speeds(answer, arguments, queue, replay, wait)
    _add_means(answer, law, replay, unit)
    _describe_model(answer, arguments, queue, gaps, service, sample, unit)
    answer.pictures += tail_picture(answer, curves, wait, "probability of a longer wait", replay)
    answer.pictures += [replay.picture(wait)] if replay else []
    if sample:
        inputs.report_checks(answer, checks.result())
        answer.pictures += sample.mean_excess_picture()
    return answer


def _check(arguments: Namespace) -> None:
    laws = [arguments.interarrival, arguments.service]
    if laws.count(None) != (0 if arguments.file is None else 2):
        raise UsageError("give either a trace file, or both --interarrival LAW and --service LAW.")
    if arguments.file is None:
        inputs.refuse_flags_for_data(arguments)


def _read(answer: Answer, arguments: Namespace) -> Trace:
    from pyrw.data.files.options import FileOptions
    from pyrw.data.files.trace import TraceColumns, read_trace

    options = inputs.options(FileOptions, arguments)
    trace = read_trace(arguments.file, options, inputs.options(TraceColumns, arguments))
    span = float(trace.arrivals[-1])
    rate = (trace.arrivals.size - 1) / span
    units, unit = ("seconds", "second") if trace.in_seconds else ("units of time", "unit")
    pace = f"They span {amount(span, 5)} {units}: {rate:.5g} arrivals per {unit}."
    inputs.describe_file(answer, trace.provenance, pace)
    answer.record["data"] |= {"rate": rate, "span": span}
    return trace


def _cut_off(service: Law, timeout: float | None) -> Law:
    if timeout is None:
        return service
    from pyrw.laws.layer import Layer

    return Layer(service, limit=timeout)


def _wait(
    queue: Queue, customer: int | None, rtol: float, *, may_be_endless: bool
) -> SolvedLaw | None:
    """None where waits grow without end."""
    try:
        return queue.wait(customer=customer, rtol=rtol)
    except DriftError:
        if not may_be_endless:
            raise
        warn(f"at a load of {queue.load:.4g}, waits grow without end.", ModelWarning)
        return None


def _add_speeds(
    answer: Answer, arguments: Namespace, queue: Queue, replay: Replay | None, header: str
) -> None:
    goals = list(product(arguments.targets, arguments.levels))
    find = partial(
        queue.speed_for, customer=arguments.customer, rtol=results.search_rtol(arguments)
    )
    speeds = [find(target, wait=wait) for target, wait in goals]
    listing = Listing(len(goals))
    listing.record(
        probability=[p for p, _ in goals], level=[wait for _, wait in goals], speed=speeds
    )
    listing.show("target", [f"{target:g}" for target, _ in goals])
    listing.show(header, [amount(wait, 12) for _, wait in goals])
    listing.show("speed needed", results.outward(speeds, up=True))
    if replay:
        replayed = [replay.speed_for(target, wait) for target, wait in goals]
        listing.record(replay=replayed)
        listing.show("in the replay", results.outward(replayed, up=True))
        if any(own > _MUCH_FASTER * model for own, model in zip(replayed, speeds, strict=True)):
            answer.say(
                "Result",
                "The replay needs a much faster server than the model does. If this trace is "
                "typical, go by the replay.",
            )
    listing.add_to(answer, "speeds", "Server speed that meets the target (1 is the present speed)")


def _add_means(answer: Answer, law: SolvedLaw | None, replay: Replay | None, unit: str) -> None:
    mean = answer.record["mean_wait"] = math.inf if law is None else law.mean()
    shown = f"{amount(mean, 5)}{unit}" if math.isfinite(mean) else "infinite"
    if replay is None:
        answer.say("Result", f"The mean wait is {shown}.")
        return
    replayed = float(replay.waits.mean())
    answer.record["replay"] = {"mean_wait": replayed, "longest_wait": replay.waits.max()}
    answer.say(
        "Result",
        f"The mean wait is {shown} in the independent model, and {replayed:#.4g}{unit} in the "
        f"replay, which serves the file's requests in their own order from an empty queue.",
    )


def _describe_model(
    answer: Answer,
    arguments: Namespace,
    queue: Queue,
    gaps: Law,
    service: Law,
    sample: Sample | None,
    unit: str,
) -> None:
    cut = "" if arguments.timeout is None else f" Cut off at {amount(arguments.timeout)}{unit}."
    answer.say(
        "Model",
        f"One server, first come, first served, at a load of {queue.load:.4g}. All gaps and "
        f"service times are independent.",
        f"Gaps: {arguments.interarrival or 'the data'}; mean {amount(gaps.mean())}{unit}.",
        f"Service: {sample.describe() if sample else arguments.service}; "
        f"mean {amount(service.mean())}{unit}.{cut}",
    )
    answer.record["model"] = {
        "interarrival": arguments.interarrival or "data",
        "service": arguments.service or "data",
        **(sample.record() if sample else {}),
        "mean_interarrival": gaps.mean(),
        "mean_service": service.mean(),
        "load": queue.load,
        "time_unit": "second" if unit else None,
        "timeout": arguments.timeout,
        "customer": arguments.customer,
    }
