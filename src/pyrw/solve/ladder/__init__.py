"""The laws of the ladder heights."""

from pyrw.solve.ladder.laws import Ladders, ladders

__all__ = ["Ladders", "ladders"]
