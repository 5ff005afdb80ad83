"""R's actuar as a peer, on the walks whose two parts are of phase type."""

import re
import shutil
import subprocess

import numpy as np
from scipy.linalg import block_diag

_SCRIPT = """
suppressMessages(library(actuar))
solve <- function() ruin(claims = "phase-type", par.claims = {up}, wait = "phase-type",
                         par.wait = {down}, premium.rate = 1, maxit = 100000)
levels <- {levels}
grid <- seq(0, max(levels), length.out = {count})
seconds <- min(replicate(3, system.time(for (i in 1:5) solve()(grid))[["elapsed"]])) / 5
cat(sprintf("%.17g", c(seconds, solve()(levels))))
"""


def _phases(spec: object) -> tuple[np.ndarray, np.ndarray] | None:
    """The initial law and the generator of an exponential, an Erlang law, or a mixture of them."""
    if isinstance(spec, dict) and "mixture" in spec:
        parts = [(weight, _phases(part)) for weight, part in spec["mixture"]]
        initial = np.concatenate([weight * part[0] for weight, part in parts])
        return initial, block_diag(*(part[1] for _, part in parts))
    match = re.fullmatch(r"(?:expon\(|gamma\((\d+), )scale=([\d.e+-]+)\)", str(spec))
    if match is None:
        return None
    size = int(match[1] or 1)
    return np.eye(1, size)[0], (np.eye(size, k=1) - np.eye(size)) / float(match[2])


def _vector(values: object) -> str:
    return f"c({', '.join(repr(float(value)) for value in np.ravel(values))})"


def ruin(case: dict, levels: list[float], count: int) -> tuple[float, np.ndarray] | None:
    """The time for `count` levels, and the tail at `levels`. None where actuar does not apply."""
    parts = [_phases(case[name]) for name in ("up", "down")]
    if any(part is None for part in parts) or shutil.which("Rscript") is None:
        return None
    up, down = (
        f"list(prob = {_vector(initial)}, rates = matrix({_vector(rates.T)}, {initial.size}))"
        for initial, rates in parts
    )
    script = _SCRIPT.format(up=up, down=down, levels=_vector(levels), count=count)
    run = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if run.returncode:
        return None
    seconds, *tail = map(float, run.stdout.split())
    return seconds, np.array(tail)
