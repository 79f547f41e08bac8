import os
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import OptionalModule
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import Lasso

from kappalib import SCAD, compare_criteria
from kappalib.paper import Design, Method, batches, cache, run_study, scenario_1, study
from kappalib.paper.batches import Workers, run_batches
from kappalib.paper.designs import NOISES
from kappalib.paper.weak_signals import development_designs, evaluation_designs

distributed = OptionalModule("distributed")
DESIGNS = scenario_1([30, 41])


def run(designs=DESIGNS, methods=("lasso", "scad"), **options):
    return run_study(
        designs, methods, **{"n_replicates": 30, "n_splits": 4, "progress": False} | options
    )


@pytest.mark.parametrize("noise", NOISES)
def test_designs_have_their_stated_moments_and_error(noise):
    design = Design(200_000, [2, 0, 1], -0.6, sigma=3, noise=noise)
    X, y = design.draw(design.generator(0))
    assert_allclose(np.cov(X.T)[0], [1, -0.6, 0.36], atol=0.02)
    assert np.std(y - X @ design.beta) == pytest.approx(3, rel=0.06)
    guess = np.array([1.0, 1, 1])
    sampled = np.mean((X @ (guess - design.beta)) ** 2) / 9
    assert design.relative_prediction_error(guess) == pytest.approx(sampled, rel=0.02)


def test_rows_are_what_the_public_interface_gives():
    table = run(criteria=["cp", "gcv"]).query("n == 41 and penalty == 'scad' and replicate == 27")
    design = DESIGNS[1]
    expected = compare_criteria(
        *design.draw(design.generator(0, 27)), "scad", criteria=["cp", "gcv"]
    )
    for row, (_, choice) in zip(table.itertuples(), expected.iterrows(), strict=True):
        support = set(choice["support"])
        assert (row.true_model, row.correct_zeros) == (
            support == {0, 1, 4},
            len({2, 3, 5, 6, 7} - support),
        )
        assert row.rpe == pytest.approx(design.relative_prediction_error(np.array(choice["coef"])))


def test_results_do_not_depend_on_workers_or_on_other_cells():
    whole = run()
    assert len(whole) == 2 * 2 * 6 * 30
    assert_frame_equal(run(n_jobs=2), whole, check_exact=True)
    part = whole.query("n == 41 and penalty == 'scad' and criterion == 'ratio' and replicate < 7")
    alone = run(DESIGNS[1:], ["scad"], criteria=["ratio"], n_replicates=7)
    assert_frame_equal(alone, part.reset_index(drop=True), check_exact=True)


@pytest.mark.slow
def test_a_cluster_gives_the_serial_result_though_a_worker_dies():
    # The workers cannot import it, as if it were in a notebook.
    def own_criterion(X, y, path, splits, path_on):
        return np.argmax(path_on(splits[0][1]).coef[:, 1] != 0)

    options = {"n_replicates": 400, "n_splits": 20, "criteria": ["ratio", "cv", own_criterion]}
    options["methods"] = ["lasso", "scad", Lasso(0.3)]
    serial, killed_at = run(**options), []
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
        ]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        finished = threading.Event()

        def kill_midway():
            while not finished.wait(0.01):
                states = [task.state for task in list(cluster.scheduler.tasks.values())]
                if "memory" in states and all(client.processing().values()):
                    workers[0].kill()
                    killed_at.append(time.monotonic())
                    return

        killer = threading.Thread(target=kill_midway)
        try:
            client.wait_for_workers(2, timeout=120)
            killer.start()
            result, end = run(scheduler=address, **options), time.monotonic()
        finally:
            finished.set()
            for worker in workers:
                worker.kill()
                worker.wait()
        killer.join()
    assert killed_at and killed_at[0] < end
    assert_frame_equal(result, serial, check_exact=True)


@pytest.mark.slow
def test_a_cluster_of_one_thread_does_the_work():
    one_thread = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **one_thread) as cluster:
        workers = Workers(scheduler=cluster.scheduler_address, progress=False)
        processes = run_batches(os.getpid, [()] * 4, workers, "")
        with pytest.raises(ZeroDivisionError):
            run_batches(divmod, [(1, 1), (1, 0)], workers, "")
    assert len(processes) == 4 and os.getpid() not in processes


def test_the_cache_resumes_and_is_never_stale(tmp_path, monkeypatch):
    expected, simulate, calls = run(), study.simulate, []

    def counted(*batch):
        calls.append(batch)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return simulate(*batch)

    def fresh_batches(**options):
        before = len(calls)
        run(cache=tmp_path, **options)
        return len(calls) - before

    monkeypatch.setattr(study, "simulate", counted)
    with pytest.raises(KeyboardInterrupt):
        run(cache=tmp_path)
    assert 2 <= fresh_batches() < 4
    assert fresh_batches() == 0
    next(tmp_path.rglob("*.pkl")).write_bytes(b"damaged")
    assert fresh_batches() == 1
    assert_frame_equal(run(cache=tmp_path), expected, check_exact=True)
    for change in [
        {"seed": 1},
        {"alpha": 0.2},
        {"n_splits": 5},
        {"resampling": "bootstrap"},
        {"methods": ["lasso", Method(SCAD(3), name="scad")]},
        {"methods": ["lasso", Method("scad", [1, 0.1])]},
        {"designs": [replace(design, correlation=0.4) for design in DESIGNS]},
    ]:
        assert fresh_batches(**change) == 4, change
    monkeypatch.setattr(cache, "CODE", "other code")
    assert fresh_batches() == 4


def test_the_supports_are_kept_on_request():
    design = Design(10, [3, 2] + [0] * 10)
    table = run([design], ["lasso", Lasso(0.5)], n_replicates=3, keep_support=True)
    assert_frame_equal(
        table.drop(columns="support"), run([design], ["lasso", Lasso(0.5)], n_replicates=3)
    )
    assert table.query("criterion == 'cp'")["support"].tolist() == [None] * 3
    X, y = design.draw(design.generator(0, 2))
    found = table.query("replicate == 2").set_index("criterion")["support"]
    assert found["bic"] == compare_criteria(X, y, criteria="bic").loc["bic", "support"]
    assert found["as fitted"] == tuple(np.flatnonzero(Lasso(0.5).fit(X, y).coef_))


def test_an_undefined_criterion_is_nan():
    table = run([Design(10, [1] + [0] * 11)], n_replicates=2)
    assert (table["rpe"].isna() == (table["criterion"] == "cp")).all()


def test_development_and_evaluation_share_no_design():
    development, evaluation = (
        {d.identity for d in designs()} for designs in (development_designs, evaluation_designs)
    )
    assert evaluation and development.isdisjoint(evaluation)


def test_a_billion_replicates_are_refused_at_once():
    with pytest.raises(ValueError, match="1,000,000,000 replicates would need"):
        run(n_replicates=10**9)


def test_notebooks_share_a_study_only_while_asked_to(monkeypatch):
    def entries():
        return list(Path(os.environ[cache.SHARED_CACHE]).rglob("*.pkl"))

    monkeypatch.delenv(cache.SHARED_CACHE, raising=False)
    with cache.sharing_studies():
        folder = Path(os.environ[cache.SHARED_CACHE])
        expected = run(n_replicates=2)
        assert entries() == []  # this is no notebook
        monkeypatch.setattr(cache, "in_notebook", lambda: True)
        run(n_replicates=2)
        monkeypatch.setattr(study, "simulate", None)
        assert_frame_equal(run(n_replicates=2), expected)
    assert not folder.exists() and cache.usable_cache(None, []) is None


def test_processes_share_the_cores_unless_the_user_has_set_a_limit(monkeypatch):
    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": "1"})
    monkeypatch.setattr(batches.joblib, "cpu_count", lambda: 7)
    batches.share_cores(2)
    assert os.environ == {"OMP_NUM_THREADS": "1", "LOKY_MAX_CPU_COUNT": "3"}


def test_sharing_goes_on_after_an_inner_build_ends():
    with cache.sharing_studies():
        outer = os.environ[cache.SHARED_CACHE]
        with cache.sharing_studies():
            assert os.environ[cache.SHARED_CACHE] != outer
        assert os.environ[cache.SHARED_CACHE] == outer


def test_a_full_disk_costs_the_cache_but_not_the_study(tmp_path, monkeypatch):
    def refuse(self, data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    with pytest.warns(UserWarning, match="could not be cached: No space left"):
        assert_frame_equal(run(n_replicates=2, cache=tmp_path), run(n_replicates=2))


def test_methods_that_share_a_sample_do_not_affect_each_other():
    # The lasso treats a copy as constant, and the elastic net must still see it.
    X = np.random.default_rng(0).standard_normal((200, 5))
    design = Design(60, [2, 1, 0, 0, 0, 0], predictors=np.column_stack([X, X[:, 0]]))
    names = ["lasso", "elastic_net", "adaptive_lasso"]
    together = run([design], names, n_replicates=3)
    for name in names:
        own = together[together["penalty"] == name].reset_index(drop=True)
        assert_frame_equal(own, run([design], [name], n_replicates=3), check_exact=True)
