"""Processes that read and write for a large job, so that none waits for another's interpreter.

They are loky's, because those of the standard library run the caller's main module again.
"""

import os
import re
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, wait
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
# Import nothing from the working folder, and tidy up after a killed run without a word.
_START = {"PYTHONSAFEPATH": "1", "PYTHONWARNINGS": "ignore:resource_tracker"}
# A reader from another package may use JAX.
_NO_GPU = {"JAX_PLATFORMS": "cpu"}
_WATCH_S = 0.1


class WorkerDiedError(Exception):
    """The process ended during a call. Another has taken its place."""


class Workers:
    """Any thread may `call`. With a count of 0, calls run in that thread.

    A death fails all the calls of a pool, so each process is a pool of its own.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._idle: SimpleQueue[Any] = SimpleQueue()
        if count:
            # loky replaces a process that has grown, which a long recording may make it do.
            warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while some jobs")
            # It starts two helper processes too, whose environment it does not let us give.
            with _environment(_START):
                for _ in range(count):
                    self._idle.put(_pool_of_one())

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        if not self.count:
            return function(*arguments)
        pool = self._idle.get()
        try:
            future = pool.submit(function, *arguments)
            while wait([future], _WATCH_S).not_done:
                _hang_up_if_dead(pool)
            return future.result()
        except BrokenExecutor as error:
            pool.shutdown()
            pool = _pool_of_one()
            status = re.search(r"\((-?\d+)\)\}", str(error))
            raise WorkerDiedError(f"exit status {status[1] if status else 'unknown'}") from None
        finally:
            self._idle.put(pool)

    def close(self) -> None:
        """Once no call is under way."""
        while not self._idle.empty():
            self._idle.get().shutdown()


def _pool_of_one() -> Any:
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        1, initializer=_begin, initargs=(os.getpid(),), env=_ONE_THREAD | _START | _NO_GPU
    )
    # The first call starts the process.
    pool.submit(_warm_up)
    return pool


def _hang_up_if_dead(pool: Any) -> None:
    """loky would wait for ever for the rest of an answer whose sender was killed halfway."""
    with suppress(AttributeError):
        if any(process.exitcode for process in list(pool._processes.values())):
            pool._result_queue._writer.close()


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    added = {key: value for key, value in values.items() if key not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for key in added:
            del os.environ[key]


def _begin(parent: int) -> None:
    # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _warm_up() -> None:
    import haapdr_jax.jobs.writing  # noqa: F401
    from haapdr_jax.io.readers.outside import SKIPPED

    # The parent has said so already.
    warnings.filterwarnings("ignore", SKIPPED)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_WATCH_S)
    os._exit(1)
