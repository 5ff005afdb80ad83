"""The sums that a block of scores returns, and what they say."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyrw._types import Array


@dataclass(frozen=True)
class Tally:
    """Sums of independent scores. `a + b` is the tally of both sets."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    """The sum of squared deviations from the mean."""
    largest: float = 0.0
    draws: int = 0
    cut: int = 0
    """Paths that were left unfinished because the budget ran out. They have no score."""

    @classmethod
    def of(cls, scores: Array, draws: int, *, cut: int = 0) -> Tally:
        if not scores.size:
            return cls(draws=draws, cut=cut)
        mean = float(scores.mean())
        squares = float(((scores - mean) ** 2).sum())
        return cls(scores.size, mean, squares, float(abs(scores).max()), draws, cut)

    def __add__(self, other: Tally) -> Tally:
        count = self.count + other.count
        share, gap = other.count / max(count, 1), other.mean - self.mean
        return Tally(
            count,
            self.mean + gap * share,
            self.squares + other.squares + gap * gap * self.count * share,
            max(self.largest, other.largest),
            self.draws + other.draws,
            self.cut + other.cut,
        )

    @property
    def cost(self) -> float:
        """Draws per score."""
        return max(self.draws / max(self.count, 1), 1.0)

    @property
    def stderr(self) -> float:
        return (
            math.sqrt(self.squares / self.count / (self.count - 1)) if self.count > 1 else math.inf
        )

    @property
    def effective_count(self) -> float:
        """The number of equal scores that these are worth (Kish 1965)."""
        if not self.mean > 0:
            return 0.0
        return self.count / (1 + self.squares / self.count / self.mean / self.mean)
