"""Regimes, asymptotics and bounds. Only `kugler_wachtel` and `zachary` are public."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["kugler_wachtel", "zachary"])
