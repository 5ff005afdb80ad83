"""Every SciPy law as a part of a walk, judged by truths that use only SciPy's own functions."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats
from scipy.stats._distr_params import distcont, distdiscrete

import pyrw
from pyrw.laws.convert import as_law

EXAMPLES = [(name, tuple(shapes)) for name, shapes in distcont + distdiscrete]
LOAD = 0.7
RTOL = 1e-6
STANDARD_ERRORS = 5


class Verdict(NamedTuple):
    truth: str
    outcome: str
    """One of right, warned, refused, wrong and skipped."""
    miss: float
    """A relative error, or against a simulation a number of standard errors."""
    remark: str = ""


def judge(name, shapes, role):
    """Solve the walk with this law as `role` and an exponential law as the other part."""
    frozen = getattr(stats, name)(*shapes)
    law = as_law(frozen, role)
    if min(law.left_tail.index, law.right_tail.index) <= 1:
        return Verdict("no finite mean", "skipped", 0.0)
    if law.support[0] < 0:
        truth, check, allowed = "simulation", _against_simulation, STANDARD_ERRORS
    elif role == "up":
        truth, check, allowed = "Pollaczek-Khinchine", _against_pollaczek_khinchine, RTOL
    else:
        truth, check, allowed = "G/M/1 root", _against_root, RTOL
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", pyrw.AccuracyWarning)
        try:
            miss = check(frozen, law, role)
        except ValueError as error:
            return Verdict(truth, "refused", 0.0, str(error))
    if caught:
        return Verdict(truth, "warned", miss, str(caught[0].message))
    return Verdict(truth, "right" if miss <= allowed else "wrong", miss)


def _tanh_sinh(edges):
    t = np.arange(-26, 27) / 8
    share = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    weight = np.pi / 8 * np.cosh(t) * share * share[::-1]
    width = np.diff(edges)[:, None]
    return (edges[:-1, None] + width * share).ravel(), (width * weight).ravel()


def _points_and_masses(frozen, law):
    """A quadrature rule for SciPy's density. Our own law only says where to put the points."""
    if law.atom_mass:
        points = np.arange(law.support[0], law.isf(1e-16) + 1)
        return points, frozen.pmf(points)
    tails = law.isf([0.6, 0.5, 0.4, 0.2, 0.05, 1e-3, 1e-6, 1e-9, 1e-13, 1e-18, 1e-24, 1e-30])
    points, weights = _tanh_sinh(
        np.union1d(law.breakpoints, [*law.ppf([0, 1e-9, 1e-3, 0.05, 0.2]), *tails])
    )
    masses = weights * np.nan_to_num(frozen.pdf(points), posinf=0.0)
    return points, masses / masses.sum()


def _against_pollaczek_khinchine(frozen, law, role):
    """P(M > 0), and the Laplace transform of the tail at two points."""
    points, masses = _points_and_masses(frozen, law)
    mean = points @ masses
    maximum = pyrw.Walk(frozen, stats.expon(scale=mean / LOAD)).maximum()
    misses = [maximum.sf(0) / LOAD - 1]
    for s in np.array([0.05, 1.0]) / mean:
        ladder = -np.expm1(-s * points) @ masses / (s * mean)
        exact = LOAD * (1 - ladder) / (1 - LOAD * ladder) / s
        kinks = np.append(law.breakpoints, np.arange(60.0) if law.atom_mass else [])
        edges = np.union1d(np.append(0, np.geomspace(0.01, 25, 60)) / s, kinks[kinks < 25 / s])
        x, weights = _tanh_sinh(edges)
        misses.append(weights @ (np.exp(-s * x) * maximum.sf(x)) / exact - 1)
    return np.abs(misses).max()


def _against_root(frozen, law, role):
    """P(M > x) = (1 - beta * service) exp(-beta x), for exponential service."""
    points, masses = _points_and_masses(frozen, law)
    service = LOAD * (points @ masses)
    beta = optimize.brentq(
        lambda s: -np.expm1(-s * points) @ masses / s - service,
        1e-9 / service,
        1 / service,
        xtol=1e-300,
    )
    x = np.array([0, 1, 5]) / beta
    maximum = pyrw.Walk(stats.expon(scale=service), frozen).maximum()
    return np.abs(maximum.sf(x) / ((1 - beta * service) * np.exp(-beta * x)) - 1).max()


def _against_simulation(frozen, law, role, batches=40, length=5000):
    rng = np.random.default_rng(0)
    size = law.typical_size
    shift = -law.mean() if role == "up" else 2 * size - law.mean()
    shift = np.floor(shift) if law.atom_mass else shift
    other = stats.expon(scale=size)
    moved = frozen.dist(*frozen.args, loc=shift)
    ours, theirs = (part.rvs(batches * length, random_state=rng) for part in (frozen, other))
    steps = ours + shift - theirs if role == "up" else theirs - ours - shift
    sums = np.cumsum(steps)
    waits = sums - np.minimum(np.minimum.accumulate(sums), 0)
    x = np.array([0.0, 0.5, 1.5]) * size
    shares = (waits.reshape(batches, length, 1) > x).mean(axis=1)
    walk = pyrw.Walk(moved, other) if role == "up" else pyrw.Walk(other, moved)
    errors = np.maximum(shares.std(axis=0, ddof=1) / np.sqrt(batches), 1 / steps.size)
    return (np.abs(walk.maximum().sf(x) - shares.mean(axis=0)) / errors).max()
