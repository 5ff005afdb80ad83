"""The Dask cluster behind --scheduler."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyrw.cli.arguments import UsageError

_PATIENCE_IN_SECONDS = 10


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or None without one."""
    if address is None:
        yield None
        return
    if not address.rpartition(":")[2].isdecimal():
        raise UsageError(f"--scheduler needs an address such as tcp://host:8786, got {address!r}.")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--scheduler needs Dask, which is not installed. Run: pip install "dask[distributed]"'
        ) from None
    with _quiet_logs():
        try:
            client = Client(address, timeout=_PATIENCE_IN_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"no Dask scheduler answers at --scheduler {address}: {error}.") from None
        with client:
            try:
                client.wait_for_workers(1, timeout=_PATIENCE_IN_SECONDS)
            except TimeoutError:
                raise OSError(
                    f"the scheduler has no workers. Start one with: dask worker {address}"
                ) from None
            yield client


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each failure that it also raises."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
