"""Run notebooks side by side, each in a process of its own.

``multiprocessing.Pool`` waits for ever on a worker that dies, or that misses SIGTERM while it waits
for the pool's lock. These workers share no lock, and are stopped by a signal that none can miss.
"""

import signal
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing import Pipe, Process
from multiprocessing.connection import Connection, wait
from typing import Any

import psutil

from kappalib.paper.batches import share_cores


def run_each(job: Callable[[str], None], names: Sequence[str], at_a_time: int) -> None:
    """Call ``job(name)`` for each name. The first failure stops the others, and is raised."""
    size = min(at_a_time, len(names))
    waiting = deque(names)
    running: dict[Any, Process] = {}  # by the pipe on which each reports
    with tempfile.TemporaryDirectory() as scratch:
        try:
            while waiting or running:
                while waiting and len(running) < size:
                    name = waiting.popleft()
                    pipe, report = Pipe(duplex=False)
                    arguments = (job, name, size, scratch, report)
                    worker = Process(target=_work, args=arguments, name=name)
                    running[pipe] = worker
                    worker.start()
                    report.close()  # so that the pipe ends if the worker dies
                for finished in wait(running):
                    _raise_failure(finished, running[finished].name)
                    _stop(running.pop(finished))
        finally:
            for worker in running.values():
                _stop(worker)


def _work(
    job: Callable[[str], None], name: str, n_workers: int, scratch: str, report: Connection
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent stops its workers
    tempfile.tempdir = scratch  # a stopped worker cannot remove its own files
    share_cores(n_workers)
    try:
        job(name)
    except Exception as error:
        report.send(error)
    else:
        report.send(None)


def _raise_failure(pipe: Any, name: str) -> None:
    try:
        failure = pipe.recv()
    except EOFError:
        raise ChildProcessError(
            f"The process that ran {name} was killed, perhaps for lack of memory. "
            "Close other programs, and try again."
        ) from None
    if failure is not None:
        raise failure


def _stop(worker: Process) -> None:
    """Kill a worker, with its kernel and whatever that has started."""
    if not worker.is_alive():
        return
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(worker.pid)
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    worker.join()
