"""Run notebooks side by side. Each one's kernel is a process, so threads can wait for them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import suppress

import psutil


def run_each(job: Callable[[str], None], names: Sequence[str], at_a_time: int) -> None:
    """Call ``job(name)`` for each name. The first failure stops the others, and is raised."""
    bystanders = set(psutil.Process().children(recursive=True))
    futures: list[Future[None]] = []
    with ThreadPoolExecutor(at_a_time) as pool:
        try:
            futures += (pool.submit(job, name) for name in names)  # Ctrl-C may come meanwhile
            for finished in as_completed(futures):
                finished.result()
        finally:
            # A thread cannot be stopped, but it ends once its kernel is dead. That kernel may
            # have yet to start, hence the loop.
            running = {future for future in futures if not (future.cancel() or future.done())}
            while running:
                for process in set(psutil.Process().children(recursive=True)) - bystanders:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                running = wait(running, timeout=0.1).not_done
