"""Threads, memory and interruption. Speed belongs to the benchmarks."""

import signal
import threading
import tracemalloc

import pytest
from helpers import make_data
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from kappalib import KappaRegressor
from kappalib.engine.threads import Runner


@pytest.mark.parametrize(("n", "p"), [(60, 2000), (40_001, 20)])
@pytest.mark.parametrize("penalty", ["adaptive_lasso", "scad"])
def test_threads_change_nothing(n, p, penalty):
    X, y = make_data(n, p)
    one, two = (
        KappaRegressor(penalty, rule="pass", n_splits=6, random_state=0, n_jobs=k).fit(X, y)
        for k in (1, 2)
    )
    assert_array_equal(one.split_kappas_, two.split_kappas_)
    assert_array_equal(one.coef_, two.coef_)


@pytest.mark.parametrize("shape", [(100, 200), (1000, 200)])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_blas_is_limited_and_restored(shape, n_jobs):
    def blas_threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threadpool_limits(2, "blas"):  # whatever the environment has set
        before = blas_threads()
        assert set(before) == {2}
        assert Runner(shape, n_jobs, None).run([blas_threads] * 2) == [[1] * len(before)] * 2
        assert blas_threads() == before


@pytest.mark.parametrize(("n", "p", "limit"), [(100, 20_000, 3), (200_000, 50, 0.6)])
def test_memory_stays_near_the_size_of_x(n, p, limit):
    X, y = make_data(n, p)
    model = KappaRegressor("adaptive_lasso", n_splits=10, random_state=0)
    model.fit(X[:100, :200], y[:100])
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < limit * X.nbytes


def test_ctrl_c_reaches_running_work_and_cancels_the_rest():
    runner, stopped = Runner((1000, 200), 1, None), []

    def task():
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        for _ in range(6000):
            if runner.stop[0]:
                return stopped.append(True)
            threading.Event().wait(0.01)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            runner.run([task] * 3)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert stopped == [True]


def test_progress_is_shown_on_request(capsys):
    KappaRegressor(random_state=0).fit(*make_data())
    assert capsys.readouterr().err == ""
    KappaRegressor(random_state=0, progress=True).fit(*make_data())
    assert "splits" in capsys.readouterr().err
