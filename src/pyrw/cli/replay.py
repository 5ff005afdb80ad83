"""A trace served in its own order, to stand beside the model that draws it independently."""

import math
from typing import Any

import numpy as np

import pyrw
from pyrw._types import Array
from pyrw.cli.answer import Listing, Picture
from pyrw.cli.results import shown_levels

_SPEED_RANGE = (1e-9, 1e9)
_SPEED_RTOL = 1e-5
_POINTS_DRAWN = 2000


class Replay:
    def __init__(self, arrivals: Array, services: Array, timeout: float | None) -> None:
        self._arrivals = arrivals
        self._services = services if timeout is None else np.minimum(services, timeout)
        self.waits = self._waits_at(1.0)

    def add_columns(self, at_levels: Listing, at_targets: Listing) -> None:
        shares = [np.mean(self.waits > entry["level"]) for entry in at_levels.entries]
        at_levels.record(replay=shares)
        at_levels.show("in the replay", [f"{share:#.3g}" if share else "0" for share in shares])
        below = [1 - entry["probability"] for entry in at_targets.entries]
        waits = np.quantile(self.waits, below, method="inverted_cdf") if below else np.empty(0)
        at_targets.record(replay=waits)
        at_targets.show("in the replay", shown_levels(waits, 4))

    def speed_for(self, probability: float, wait: float) -> float:
        """The least speed at which no more than this share of the requests waits longer."""

        def meets(speed: float) -> bool:
            return bool(np.mean(self._waits_at(speed) > wait) <= probability)

        slow, fast = _SPEED_RANGE
        if meets(slow) or not meets(fast):
            return 0.0 if meets(slow) else math.inf
        while fast > slow * (1 + _SPEED_RTOL):
            middle = math.sqrt(slow * fast)
            slow, fast = (slow, middle) if meets(middle) else (middle, fast)
        return fast

    def draw_tail(self, ax: Any) -> None:
        longest_first = np.sort(self.waits)[::-1]
        ranks = np.unique(np.geomspace(1, self.waits.size, _POINTS_DRAWN).astype(int))
        shares = ranks / self.waits.size
        ax.plot(longest_first[ranks - 1], shares, color="black", linewidth=1.2, label="replay")

    def picture(self, label: str) -> Picture:
        def draw(ax: Any) -> None:
            starts = np.arange(0, self.waits.size, max(1, self.waits.size // _POINTS_DRAWN))
            ax.plot(self._arrivals[starts], np.maximum.reduceat(self.waits, starts), linewidth=0.8)
            ax.set(xlabel=label.replace("wait", "time of arrival"), ylabel=label)
            ax.grid(alpha=0.25)

        return Picture("The waits in the replay. Bursts of requests show as mountains.", draw)

    def _waits_at(self, speed: float) -> Array:
        return pyrw.replay(self._arrivals, self._services / speed).waits
