import multiprocessing
import os
import signal
import threading
import time

import pytest

from kappalib.publishing import workers


def test_every_job_runs_and_only_so_many_at_a_time(tmp_path, monkeypatch):
    context = multiprocessing.get_context("fork")
    monkeypatch.setattr(workers, "Process", context.Process)
    pair = context.Barrier(2, timeout=60)  # breaks unless two run together

    def job(name):
        (running := tmp_path / f"{name}.running").touch()
        pair.wait()
        assert len(list(tmp_path.glob("*.running"))) <= 2
        running.rename(tmp_path / name)

    workers.run_each(job, "abcdef", 2)
    assert sorted(os.listdir(tmp_path)) == list("abcdef")


def test_a_worker_that_lingers_and_ignores_sigterm_cannot_hold_up_the_end(monkeypatch):
    monkeypatch.setattr(workers, "Process", multiprocessing.get_context("fork").Process)

    def linger(name):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        threading.Thread(target=time.sleep, args=(3600,)).start()

    others = set(multiprocessing.active_children())  # joblib keeps earlier tests' workers
    workers.run_each(linger, "abc", 2)
    assert set(multiprocessing.active_children()) <= others


def test_workers_also_start_without_fork_as_on_macos(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "Process", multiprocessing.get_context("spawn").Process)
    folder = str(tmp_path / "made")
    workers.run_each(os.mkdir, [folder], 2)
    with pytest.raises(FileExistsError, match="made"):
        workers.run_each(os.mkdir, [folder], 2)
