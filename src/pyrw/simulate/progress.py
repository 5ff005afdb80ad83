"""A progress bar for long runs, where someone is there to see it."""

import sys
import time
from typing import Any

_QUIET_SECONDS = 1.0


class Progress:
    """Appears once a run has taken a second, on a terminal or in a notebook."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._started = time.monotonic()
        self._bar: Any = None

    def show(self, share_done: float) -> None:
        share_done = min(share_done, 1.0)
        if self._bar is not None:
            self._bar.update(share_done - self._bar.n)
        elif time.monotonic() - self._started >= _QUIET_SECONDS and _is_watched():
            from tqdm import tqdm

            # The text bar works in a notebook too, where the graphical one needs ipywidgets.
            self._bar = tqdm(
                desc=self._label,
                total=1.0,
                initial=share_done,
                leave=False,
                bar_format="{l_bar}{bar}| {remaining} left",
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())
