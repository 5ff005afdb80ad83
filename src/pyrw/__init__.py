"""How high does a random walk with negative drift ever get?

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that a command starts quickly.
_HOMES = {
    "AccuracyWarning": "_errors",
    "DriftError": "_errors",
    "ModelWarning": "_errors",
    "Discrete": "laws.discrete",
    "Layer": "laws.layer",
    "Mixture": "laws.mixture",
    "PhaseType": "laws.phase_type",
    "fit_tail": "data.fit",
    "Walk": "models.walk",
    "Queue": "models.queue",
    "Risk": "models.risk",
    "PerturbedWalk": "models.perturbed",
    "MakeToOrder": "models.make_to_order",
    "LinearWalk": "models.linear",
    "Estimate": "simulate.results",
    "first_passage": "simulate.arrays",
    "ladder_points": "simulate.arrays",
    "lindley": "simulate.arrays",
    "replay": "simulate.replay",
    "simd": "simulate.engine",
    "get_include": "simulate.engine",
    "moment_bound": "theory.moment_bound",
    "renewal_function": "solve.renewal",
    "solve_renewal": "solve.renewal",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pyrw' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"pyrw.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
