"""Run long kernels on threads, so that the caller can show progress and hear Ctrl-C."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from kappalib.checks import check_jobs

Follow = Callable[[Iterable[Any], str], Iterable[Any]]  # shows labelled steps as they are taken
FEW_CELLS = 50_000  # a task on so small a table is brief, and Ctrl-C can wait for its end

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limits: list[Any] = []


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Limit BLAS, which is shared by the process; the last user to leave restores it."""
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()


class Runner:
    """Runs tasks on a table of some shape, with results that do not depend on ``n_jobs``."""

    def __init__(self, shape: tuple[int, ...], n_jobs: int | None, follow: Follow | None) -> None:
        check_jobs(n_jobs)
        n_jobs = n_jobs or 1
        self.n_threads = n_jobs if n_jobs > 0 else max(1, cpu_count() + 1 + n_jobs)
        self.follow = follow
        n, p = shape
        self.heavy = n * p > FEW_CELLS or p > 100  # the fits take long enough to gain from threads
        self._is_threaded = n * p > FEW_CELLS or (self.heavy and self.n_threads > 1)
        self.stop = np.zeros(1, bool)  # the kernels poll this

    def one_blas_thread(self) -> AbstractContextManager[None]:
        """Keep BLAS to one thread, if the work is large enough for it to start more."""
        return _one_blas_thread() if self.heavy else nullcontext()

    def run(self, tasks: Sequence[Callable[[], Any]], label: str = "") -> list[Any]:
        """Run the tasks. Light work stays on the calling thread, where it is fastest."""
        follow = self.follow if label else None
        if not (self._is_threaded or follow):
            with self.one_blas_thread():
                return [task() for task in tasks]
        with _one_blas_thread(), ThreadPoolExecutor(self.n_threads) as pool:
            try:
                futures = [pool.submit(task) for task in tasks]
                for future in follow(futures, label) if follow else futures:
                    while not wait([future], timeout=0.2).done:  # an endless wait ignores Ctrl-C
                        pass
                    future.result()
            except BaseException:
                self.stop[0] = True
                pool.shutdown(cancel_futures=True)
                raise
        return [future.result() for future in futures]
