"""Running keyed blocks of work on threads, an executor or a Dask cluster.

A block's draws depend on its key alone, and results come back in the order of the blocks. So
neither the number of workers nor the place where they run changes a bit.
"""

import reprlib
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, Self, TypeAlias, TypeVar

from pyrw import _checks, _core
from pyrw._machine import usable_cores
from pyrw._types import Seed
from pyrw.simulate.progress import Progress

Entropy: TypeAlias = tuple[int, int]
Key: TypeAlias = tuple[int, int, int]
"""The entropy of a run and the number of a block."""

_Result = TypeVar("_Result")

_MOST_WORKERS = 4096
_SIGNAL_CHECK_SECONDS = 0.025
_LARGE_TASK_BYTES = 2_000_000
# Blocks are sent in groups that take about this long, so that sending them costs little.
_THREAD_TASK_SECONDS = 0.02
_EXECUTOR_TASK_SECONDS = 0.2


def entropy_from(rng: Seed) -> Entropy:
    """128 bits from `rng`. A generator moves on, as after any other draw."""
    low, high = _checks.generator(rng).integers(2**64, size=2, dtype="uint64")
    return int(low), int(high)


class Runner:
    """Runs blocks. Leaving its `with` statement, by Ctrl-C too, stops those that are unfinished.

    >>> with Runner(workers=2) as runner:
    ...     list(runner.run(sum, (10, 20), range(3)))
    [30, 31, 32]
    """

    def __init__(
        self, workers: int | None = None, executor: Any = None, *, label: str = "Simulating"
    ) -> None:
        if workers is not None:
            workers = _checks.count("workers", workers, minimum=1, maximum=_MOST_WORKERS)
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise TypeError(
                f"executor must be a concurrent.futures executor or a Dask client, "
                f"got {reprlib.repr(executor)}."
            )
        self._workers = workers or _capacity(executor)
        self._executor = executor
        self._threads: ThreadPoolExecutor | None = None
        self._cancellation = _core.Cancellation()
        self._unfinished: set[Any] = set()
        self._sent: tuple[object, object] | None = None
        self.progress = Progress(label)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cancellation.request()
        for future in self._unfinished:
            future.cancel()
        if self._threads is not None:
            self._threads.shutdown()
        self.progress.close()

    def run(
        self,
        task: Callable[[Key], _Result],
        entropy: Entropy,
        blocks: range,
        *,
        show_progress: bool = True,
    ) -> Iterator[_Result]:
        """Yield `task(key)` for each block, in order, working only a little ahead.

        For an executor, the task must be picklable. A caller that may stop early knows better how
        far it is: it passes `show_progress=False` and calls `progress.show` itself.
        """
        results: Iterator[_Result]
        if self._executor is None and (self._workers == 1 or len(blocks) == 1):
            results = (task((*entropy, block)) for block in blocks)
        else:
            results = self._run_in_parallel(task, entropy, blocks)
        for done, result in enumerate(results, start=1):
            if show_progress:
                self.progress.show(done / len(blocks))
            yield result

    def _run_in_parallel(
        self, task: Callable[[Key], _Result], entropy: Entropy, blocks: range
    ) -> Iterator[_Result]:
        aim = _THREAD_TASK_SECONDS if self._executor is None else _EXECUTOR_TASK_SECONDS
        window = 2 * self._workers
        pending: deque[Any] = deque()
        size = 1
        while blocks or pending:
            while blocks and len(pending) < window:
                # Groups shrink towards the end, so that the workers finish together.
                size = max(1, min(size, len(blocks) // window))
                pending.append(self._submit(task, entropy, blocks[:size]))
                blocks = blocks[size:]
            results, seconds = _result(pending[0])
            self._unfinished.discard(pending.popleft())
            size = min(2 * len(results), int(len(results) * aim / max(seconds, 1e-6)))
            yield from results

    def _submit(self, task: Callable[[Key], object], entropy: Entropy, blocks: range) -> Any:
        work = partial(_run_group, entropy=entropy, blocks=blocks)
        if self._executor is None:
            if self._threads is None:
                self._threads = ThreadPoolExecutor(self._workers, "pyrw", self._cancellation.watch)
            future = self._threads.submit(work, task)
        elif _is_dask(self._executor):
            if self._sent is None or self._sent[0] is not task:
                self._sent = task, _for_dask(self._executor, task)
            future = self._executor.submit(work, self._sent[1], pure=False)
        else:
            future = self._executor.submit(work, task)
        self._unfinished.add(future)
        return future


def fill_in_blocks(
    fill: Callable[[Key, slice], None], count: int, size: int, *, rng: Seed, workers: int | None
) -> None:
    """Call `fill` on threads, for slices of `size` items that cover `count` of them."""

    def task(key: Key) -> None:
        fill(key, slice(key[2] * size, (key[2] + 1) * size))

    with Runner(workers) as runner:
        deque(runner.run(task, entropy_from(rng), range(-(-count // size))), maxlen=0)


def _run_group(
    task: Callable[[Key], _Result], entropy: Entropy, blocks: range
) -> tuple[list[_Result], float]:
    started = time.perf_counter()
    return [task((*entropy, block)) for block in blocks], time.perf_counter() - started


def _result(future: Any) -> Any:
    # A signal that lands on another thread does not wake this one, so it must look for itself.
    while isinstance(future, Future) and not future.done():
        wait([future], timeout=_SIGNAL_CHECK_SECONDS)
    return future.result()


def _for_dask(client: Any, task: Callable[[Key], object]) -> Any:
    """A large task goes to the workers once: to all of them, so that it outlives any one."""
    from distributed.protocol.pickle import dumps

    opaque = partial(task)  # Dask would take a dataclass apart
    if len(dumps(opaque)) < _LARGE_TASK_BYTES:
        return opaque
    return client.scatter([opaque], broadcast=True, hash=False)[0]


def _is_dask(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "scheduler")


def _capacity(executor: Any) -> int:
    """How many tasks can run at once, as far as can be told."""
    if _is_dask(executor):
        return sum(executor.nthreads().values()) or usable_cores()
    return getattr(executor, "_max_workers", None) or usable_cores()
