"""Long computations in worker processes, which stop cleanly and end with the command."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import TypeVar

import psutil
from joblib import Parallel, cpu_count, delayed

T = TypeVar("T")

_FEEDER_WAIT_S = 2.0


def in_parallel(
    calls: Sequence[Callable[[], T]], jobs: int | None = None, on_done: Callable[[], object] = lambda: None
) -> list[T]:
    """The results, in the calls' order. With no `jobs`, on every core. Call it from the main thread."""
    pool = Parallel(
        max(1, min(jobs or cpu_count(), len(calls))),
        return_as="generator_unordered",
        initializer=_end_with,
        initargs=(os.getpid(),),
    )
    results = {}
    try:
        with _ignoring_ctrl_c():
            finished = pool(delayed(_numbered)(number, call) for number, call in enumerate(calls))
        for number, result in finished:
            results[number] = result
            try:
                on_done()
            except BaseException as error:
                finished.throw(error)  # Merely dropped, it would warn of the unfinished calls.
    except BaseException as error:
        _await_feeder()
        if isinstance(error, BrokenExecutor):
            raise ChildProcessError(
                "A worker process was stopped, most often for lack of memory. Close other programs and "
                "try again, with --jobs 1 where the command has it"
            ) from error
        raise
    return [results[number] for number in range(len(calls))]


def _numbered(number: int, call: Callable[[], T]) -> tuple[int, T]:
    return number, call()


@contextlib.contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Workers started here inherit it. A terminal signals them too, and each would print a traceback."""
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _end_with(parent: int) -> None:
    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            command = psutil.Process(parent)
            while command.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _await_feeder() -> None:
    """A stopped pool's daemon thread frees its semaphores, and joblib warns if the exit cuts that short.

    One that is stuck writing to a dead worker never ends, and leaves them to the main thread.
    """
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(_FEEDER_WAIT_S)
