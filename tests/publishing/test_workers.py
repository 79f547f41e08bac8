import os
import subprocess
import sys
import threading
import time

import pytest

from kappalib.publishing.execution import run_each


def test_every_job_runs_and_only_so_many_at_a_time(tmp_path):
    pair = threading.Barrier(2, timeout=60)  # breaks unless two run together

    def job(name):
        (running := tmp_path / f"{name}.running").touch()
        pair.wait()
        assert len(list(tmp_path.glob("*.running"))) <= 2
        running.rename(tmp_path / name)

    run_each(job, "abcdef", 2)
    assert sorted(os.listdir(tmp_path)) == list("abcdef")


@pytest.mark.skipif(os.name != "posix", reason="it needs sh and cat")
def test_a_failure_stops_a_kernel_that_starts_late_and_ignores_sigterm_but_no_bystander():
    both_started = threading.Barrier(2, timeout=60)
    codes = {}

    def job(name):
        if name in "ab":
            both_started.wait()
        if name == "a":
            raise ValueError("first")
        time.sleep(0.5)
        codes[name] = subprocess.run(["sh", "-c", "trap '' TERM; sleep 60"]).returncode

    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        with pytest.raises(ValueError, match="first"):
            run_each(job, "abcdef", 2)
        assert bystander.poll() is None
    assert codes["b"] != 0 and "f" not in codes


def test_ctrl_c_while_the_jobs_are_queued_stops_the_one_that_has_started():
    started = threading.Event()
    codes = []

    def job(name):
        started.set()
        codes.append(
            subprocess.run([sys.executable, "-c", "import time; time.sleep(60)"]).returncode
        )

    def names():
        yield "a"
        started.wait(60)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_each(job, names(), 2)
    assert len(codes) == 1 and codes[0] != 0
