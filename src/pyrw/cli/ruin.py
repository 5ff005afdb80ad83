"""`pyrw ruin`."""

from __future__ import annotations

import math
from argparse import Namespace
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrw._errors import DriftError, ModelWarning, warn
from pyrw.cli import inputs, results
from pyrw.cli.answer import Answer, Listing
from pyrw.cli.arguments import UsageError
from pyrw.cli.pictures import tail_picture
from pyrw.cli.samples import Sample
from pyrw.cli.wording import amount, percent
from pyrw.data.diagnostics import check_claims
from pyrw.laws.convert import non_negative_law
from pyrw.models.risk import Risk

if TYPE_CHECKING:
    from pyrw.data.files.claims import Claims
    from pyrw.laws.base import Law
    from pyrw.solve.distribution import SolvedLaw

_ANY_UNIT = "unit of time"


@dataclass(frozen=True)
class _Business:
    """All of the model but the law of the claims."""

    arguments: Namespace
    rate: float | None
    time_unit: str

    def retained(self, claims: Law) -> Law:
        if self.arguments.retention is None:
            return claims
        from pyrw.laws.layer import Layer

        return Layer(claims, limit=self.arguments.retention)

    def risk(self, claims: Law, loading: float | None = None) -> Risk:
        arguments = self.arguments
        build = partial(Risk, rate=self.rate, interarrival=arguments.interarrival)
        price = {"loading": arguments.loading if loading is None else loading}
        price["premium"] = arguments.premium
        retained = self.retained(claims)
        if arguments.reinsurance_loading is None:
            return build(claims=retained, **price)
        income = (1 + build(claims=claims, **price).loading) * claims.mean()
        cost = (1 + arguments.reinsurance_loading) * float(claims.stop_loss(arguments.retention))
        if not cost <= income < math.inf:
            raise ValueError(
                f"the reinsurance would cost {amount(cost)} a claim, out of a premium of "
                f"{amount(income)}. Raise --retention, or lower --reinsurance-loading."
            )
        return build(claims=retained, loading=(income - cost) / retained.mean() - 1)

    def maximum(self, risk: Risk, rtol: float) -> SolvedLaw | None:
        """None where ruin is certain."""
        try:
            return risk.maximum(horizon=self.arguments.horizon, rtol=rtol)
        except DriftError as error:
            if self.arguments.horizon is not None:
                raise
            warn(str(error), ModelWarning)
            return None

    def when(self) -> str:
        horizon = self.arguments.horizon
        if horizon is None:
            return "at any time"
        noun, *rest = self.time_unit.split()
        return " ".join([f"within {horizon:g}", noun + "s" * (horizon != 1), *rest])


def answer(arguments: Namespace, executor: Any) -> Answer:
    _check(arguments)
    answer = Answer("ruin")
    business, sample = _Business(arguments, arguments.rate, _ANY_UNIT), None
    if arguments.file is None:
        claims = non_negative_law(arguments.claims, "--claims")
    else:
        data = _read(arguments)
        if data.period and arguments.rate is None and arguments.interarrival is None:
            business = _Business(arguments, data.rate, data.period.unit)
        _describe_data(answer, data)
        checks = inputs.start_checks(check_claims, data.sizes, data.times)
        # Sorted, so that the order of the rows does not change a seeded resample.
        sample = Sample.of("claims", np.sort(data.sizes), arguments)
        claims = sample.law
    if arguments.loading is None and arguments.premium is None:
        _find_loadings(answer, business, claims, sample)
    else:
        _find_ruin(answer, business, claims, sample, executor)
    if sample:
        inputs.report_checks(answer, checks.result())
        answer.pictures += sample.mean_excess_picture()
    return answer


def _needs_rate(arguments: Namespace) -> bool:
    is_given = arguments.rate is not None or arguments.interarrival is not None
    return not is_given and (arguments.horizon is not None or arguments.premium is not None)


def _check(arguments: Namespace) -> None:
    if (arguments.file is None) == (arguments.claims is None):
        raise UsageError("give either a claims file or --claims LAW.")
    if arguments.file is None:
        inputs.refuse_flags_for_data(arguments)
        if _needs_rate(arguments):
            raise UsageError("--horizon and --premium need a unit of time: give --rate.")
    if arguments.loading is None and arguments.premium is None:
        if not (arguments.levels and arguments.targets):
            raise UsageError(
                "give --loading (0.2 means 20% above the expected claims) or --premium. "
                "To find the loading, give both --capital and --target."
            )
        for flag in ("bracket", "estimate", "confidence", "reinsurance_loading"):
            if getattr(arguments, flag) not in (None, False):
                raise UsageError(f"--{flag.replace('_', '-')} needs --loading or --premium.")
    if arguments.reinsurance_loading is not None and arguments.retention is None:
        raise UsageError("--reinsurance-loading needs --retention.")
    if arguments.estimate and arguments.horizon is not None:
        raise UsageError("there is no simulation for a --horizon. Check it with --bracket.")


def _read(arguments: Namespace) -> Claims:
    from pyrw.data.files.claims import read_claims
    from pyrw.data.files.options import FileOptions

    return read_claims(
        arguments.file,
        inputs.options(FileOptions, arguments),
        column=arguments.column,
        date_column=arguments.date_column,
        needs_rate=_needs_rate(arguments),
    )


def _describe_data(answer: Answer, data: Claims) -> None:
    period, dated = data.period, []
    if period:
        dated = [f"From {period.first} to {period.last}: {data.rate:.5g} claims per {period.unit}."]
    inputs.describe_file(answer, data.provenance, *dated)
    answer.record["data"] |= {"rate": data.rate, "period": period and asdict(period)}


def _find_ruin(
    answer: Answer, business: _Business, claims: Law, sample: Sample | None, executor: Any
) -> None:
    arguments = business.arguments
    risk = business.risk(claims)
    law = business.maximum(risk, arguments.rtol)
    answer.title = f"Probability of ruin {business.when()}"
    _describe_model(answer, business, claims, sample, risk)
    levels = results.chosen_levels(arguments, law)
    at_levels = results.solved(law, levels, arguments, "capital", "ruin probability")
    at_targets = results.at_targets(law, arguments, "target", "capital needed")
    at_targets.record(capital=[entry["level"] for entry in at_targets.entries])
    if law is not None:
        results.add_estimate(answer, at_levels, risk.walk, None, arguments, executor)
        confidence = partial(risk.confidence, horizon=arguments.horizon)
        results.add_confidence(answer, at_levels, at_targets, confidence, arguments, executor)

    def solve(other: Law, rtol: float) -> SolvedLaw | None:
        return business.maximum(business.risk(other), rtol)

    curves = {sample.name() if sample else "solved": law}
    if sample:
        curves[sample.name(other=True)] = sample.compare(answer, solve, at_levels, at_targets)
    at_levels.add_to(answer, "results")
    at_targets.add_to(answer, "targets")
    answer.pictures += tail_picture(answer, curves, "capital", "ruin probability")


def _find_loadings(answer: Answer, business: _Business, claims: Law, sample: Sample | None) -> None:
    arguments = business.arguments
    risk = business.risk(claims, loading=0.0)
    targets, capitals = zip(*product(arguments.targets, arguments.levels), strict=True)
    rtol = results.search_rtol(arguments)
    loadings = [
        risk.loading_for(target, capital=capital, horizon=arguments.horizon, rtol=rtol)
        for target, capital in zip(targets, capitals, strict=True)
    ]
    listing = Listing(len(loadings))
    listing.record(level=capitals, probability=targets, loading=loadings)
    listing.show("capital", [amount(capital, 12) for capital in capitals])
    listing.show("ruin probability", [f"{target:g}" for target in targets])
    listing.show("loading needed", results.outward(loadings, up=True))
    if risk.premium is not None:
        premiums = [(1 + loading) * risk.premium for loading in loadings]
        listing.record(premium=premiums)
        listing.show(f"premium per {business.time_unit}", [amount(each, 5) for each in premiums])
    listing.add_to(answer, "results")
    answer.title = f"Loading that meets a target for ruin {business.when()}"
    _describe_model(answer, business, claims, sample, risk)
    if sample and not sample.is_fitted:
        answer.say("Tail", "A sample tends to understate rare ruin: compare with --tail pareto.")
    law = business.maximum(business.risk(claims, loading=loadings[0]), rtol)
    curves = {f"loading {percent(loadings[0])}": law}
    answer.pictures += tail_picture(answer, curves, "capital", "ruin probability")


def _describe_model(
    answer: Answer, business: _Business, claims: Law, sample: Sample | None, risk: Risk
) -> None:
    arguments, unit = business.arguments, business.time_unit
    is_priced = arguments.loading is not None or arguments.premium is not None
    if arguments.interarrival is None:
        rate = "" if risk.rate is None else f", {risk.rate:.5g} per {unit}"
        arrivals = f"Cramer-Lundberg: independent claims at Poisson times{rate}."
    else:
        arrivals = f"Sparre Andersen: independent claims, {arguments.interarrival} apart."
    sizes = sample.describe() if sample else arguments.claims
    answer.say("Model", arrivals, f"Claim sizes: {sizes}; mean {amount(claims.mean())}.")
    if arguments.retention is not None:
        answer.say("Model", _describe_reinsurance(business, claims))
    if is_priced:
        premium = "" if risk.premium is None else f", which is {amount(risk.premium)} per {unit}"
        answer.say("Model", f"Premium: a loading of {percent(risk.loading)}{premium}. No interest.")
    answer.record["model"] = {
        "claims": arguments.claims or "data",
        **(sample.record() if sample else {}),
        "mean_claim": claims.mean(),
        "interarrival": arguments.interarrival or "exponential",
        "rate": risk.rate,
        "time_unit": None if unit == _ANY_UNIT else unit,
        "loading": risk.loading if is_priced else None,
        "premium": risk.premium if is_priced else None,
        "retention": arguments.retention,
        "reinsurance_loading": arguments.reinsurance_loading,
        "horizon": arguments.horizon,
    }


def _describe_reinsurance(business: _Business, claims: Law) -> str:
    arguments = business.arguments
    if arguments.reinsurance_loading is not None:
        cost = f"net of the reinsurer's, whose loading is {percent(arguments.reinsurance_loading)}"
    elif arguments.premium is not None:
        cost = "taken to be net of the reinsurer's (see --reinsurance-loading)"
    else:
        cost = "on the retained claims (see --reinsurance-loading)"
    return (
        f"Reinsurance pays each claim's excess over {amount(arguments.retention)}, which leaves a "
        f"mean of {amount(business.retained(claims).mean())}. The premium is {cost}."
    )
