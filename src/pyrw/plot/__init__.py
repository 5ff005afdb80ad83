"""Pictures of tails, bounds, paths and data. Each takes `ax` and returns it.

Matplotlib is optional, and is imported when the first picture is drawn.
"""

from pyrw.plot.bounds import plot_bounds
from pyrw.plot.maximum import plot_maximum
from pyrw.plot.mean_excess import plot_mean_excess
from pyrw.plot.paths import plot_paths

__all__ = ["plot_bounds", "plot_maximum", "plot_mean_excess", "plot_paths"]
