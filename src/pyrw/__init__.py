"""How high does a random walk with negative drift ever get?

The names in `__all__` are the public interface. Everything else may change.
"""

import lazy_loader

__version__ = "0.1.0"

# The names are listed in __init__.pyi, and loaded on first use so that a command starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
