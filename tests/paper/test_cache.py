"""The cache is never wrong, and it resumes a study with a user's own code."""

import subprocess
import sys
import threading
from dataclasses import dataclass
from functools import partial

import pytest
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.linear_model import Lasso

from kappalib.paper import Design, run_study

BETA = [3, 1.5, 0, 0, 2, 0]
run = partial(run_study, methods="lasso", criteria="bic", n_replicates=30, progress=False)


@pytest.mark.parametrize("fault", ["zeros", "one bit", "cut short", "empty", "misplaced"])
def test_a_damaged_or_misplaced_entry_is_computed_again(fault, tmp_path):
    study = partial(run, Design(30, BETA), n_replicates=50, cache=tmp_path)
    expected = study()
    first, second = tmp_path.iterdir()
    kept = first.read_bytes()
    middle = len(kept) // 2
    damaged = {
        "zeros": kept[:middle] + bytes(200) + kept[middle + 200 :],
        "one bit": kept[:middle] + bytes([kept[middle] ^ 1]) + kept[middle + 1 :],
        "cut short": kept[:middle],
        "empty": b"",
        "misplaced": second.read_bytes(),
    }
    first.write_bytes(damaged[fault])
    assert_frame_equal(study(), expected, check_exact=True)
    assert first.read_bytes() == kept


def edited(noise):
    class Mine(Design):  # as when a cell is changed and run again
        def draw(self, rng):
            X, y = super().draw(rng)
            return X, y + noise * rng.standard_normal(self.n)

    return Mine(30, BETA)


def test_a_subclass_is_the_users_code(tmp_path):
    with pytest.warns(UserWarning, match="not cached.*cache_key") as warned:
        run_study(edited(0), "lasso", "bic", n_replicates=2, cache=tmp_path, progress=False)
    assert warned[0].filename == __file__
    assert not list(tmp_path.iterdir())
    quiet = run(edited(0), cache=tmp_path, cache_key="first")
    assert_frame_equal(run(edited(20), cache=tmp_path, cache_key="first"), quiet)
    assert_frame_equal(run(edited(20), cache=tmp_path, cache_key="second"), run(edited(20)))


@dataclass(frozen=True, eq=False)
class Scaled(Design):
    factor: float = 1.0

    def draw(self, rng):
        X, y = super().draw(rng)
        return X, self.factor * y


def at(X, y, path, position):
    return position


def enclosing(position):
    import math  # a closure may hold a module

    return lambda X, y, path, shift=0: math.floor(position + shift)


def noise_of(sd):
    return lambda rng, n: rng.normal(0, sd, n)


@pytest.mark.parametrize(
    "with_setting",
    [
        lambda k: {"designs": Scaled(30, BETA, factor=k)},
        lambda k: {"designs": Design(30, BETA, noise=stats.norm(0, k))},
        lambda k: {"designs": Design(30, BETA), "criteria": partial(at, position=k)},
        lambda k: {"designs": Design(30, BETA), "methods": ["lasso", Lasso(k / 10)]},
        lambda k: {"designs": Design(30, BETA), "criteria": enclosing(k)},
        lambda k: {"designs": Design(30, BETA), "criteria": partial(enclosing(k), shift=1)},
        lambda k: {"designs": Design(30, BETA), "criteria": lambda X, y, path, at=k: at},
        lambda k: {"designs": Design(30, BETA), "criteria": lambda X, y, path, *, at=k: at},
        lambda k: {"designs": Design(30, BETA, noise=noise_of(k))},
    ],
)
def test_under_one_key_the_visible_settings_still_count(with_setting, tmp_path):
    for setting in (1, 20, 1):
        options = with_setting(setting)
        assert_frame_equal(run(cache=tmp_path, cache_key="one", **options), run(**options))
    assert len(list(tmp_path.iterdir())) == 4


def test_settings_that_cannot_be_read_run_afresh(tmp_path):
    criterion = partial(lambda X, y, path, lock: 5, lock=threading.Lock())
    with pytest.warns(UserWarning, match="not cached.*cannot be told"):
        assert len(run(Design(30, BETA), criteria=criterion, cache=tmp_path, cache_key="a")) == 30
    with pytest.raises(ValueError, match="cache_key must be a text"):
        run(Design(30, BETA), cache=tmp_path, cache_key=2)


def test_a_closure_that_holds_itself_runs_afresh(tmp_path):
    def choose(X, y, path, again=True):
        return choose(X, y, path, again=False) if again else 5

    with pytest.warns(UserWarning, match="not cached.*cannot be told"):
        assert len(run(Design(30, BETA), criteria=choose, cache=tmp_path, cache_key="a")) == 30


KILLED_STUDY = """
import os, sys
from scipy import stats
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso
from kappalib.paper import Design, run_study

class Mine(Design):
    pass

calls = []
def mine(X, y, path, rng, unordered=frozenset("abcdefgh")):
    calls.append(1)
    if len(calls) == int(sys.argv[2]):
        os._exit(9)  # with no cleaning up, as when it is killed
    return rng.integers(60, 100)

design = Mine(30, [3, 2, 0, 0], noise=stats.t(5))
options = {"n_replicates": 75, "progress": False}
methods = ["lasso", Lasso(0.1), SelectKBest(f_regression, k=2)]  # a decorated function is a closure
study = run_study(design, methods, mine, cache=sys.argv[1], cache_key="mine-1", **options)
print(len(calls), study.equals(run_study(design, methods, mine, **options)))
"""


@pytest.mark.slow
def test_a_study_with_own_code_resumes_after_it_is_killed(tmp_path):
    command = [sys.executable, "-c", KILLED_STUDY, tmp_path]
    assert subprocess.run([*command, "60"]).returncode == 9
    assert subprocess.check_output([*command, "0"], text=True) == "25 True\n"


def test_a_cache_that_is_a_file_is_refused_plainly(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(OSError, match=r"cache needs a folder.*it is a file"):
        run(Design(30, BETA), cache=tmp_path / "notes")
