"""The errors and warnings of pyrw."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class DriftError(ValueError):
    """The maximum over all time is infinite, because the drift is not negative."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked for. The message says what was reached."""


class ModelWarning(UserWarning):
    """A result is right for the model, but the model may not be the one that was meant."""


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn, pointing at the caller's line and not at ours."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        depth += 1
    warnings.warn(message, category, stacklevel=depth)
