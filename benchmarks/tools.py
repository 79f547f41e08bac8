"""Time the table reader, the checks, a search over a Pipeline, and the start of a process."""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from cases import make_case
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from threadpoolctl import threadpool_limits
from timing import in_turns, show, timed, typical

from kappalib import KappaRegressor, KappaSearch
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions


def ratio(ours, peer, name):
    times = in_turns({"ours": timed(ours), "peer": timed(peer)})
    return {
        "seconds": typical(times["ours"]),
        "peer": name,
        "ours over its": typical(times["ours"] / times["peer"]),
    }


def reading(n, p):
    X, y = make_case(n, p)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        header = ",".join(["y", *(f"x{j}" for j in range(p))])
        np.savetxt(file, np.column_stack([y, X]), "%.6f", ",", header=header, comments="")
        ours = partial(read_dataset, file, "y", ReadOptions())
        return ratio(ours, partial(pd.read_csv, file), "pandas.read_csv")


@threadpool_limits.wrap(limits=1)
def checking(n, p, n_fits):
    X, y = make_case(n, p)

    def checked():
        for _ in range(n_fits):
            KappaRegressor(random_state=0).fit(X, y)

    unchecked = patch("kappalib.estimators.linear.diagnose", lambda *_: ())(checked)
    checked()  # compile
    return ratio(checked, unchecked, "the same without the checks")


def searching():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.choice(list("abcde"), (300, 40))).add_prefix("f")
    y = 1.5 * (X["f0"] == "a") + rng.normal(size=300) > 0
    model = make_pipeline(
        OneHotEncoder(), LogisticRegression(l1_ratio=1, solver="liblinear", C=0.5)
    )
    search = KappaSearch(model, {"logisticregression__C": [0.5]}, n_splits=2, random_state=0)
    return ratio(
        lambda: search.fit(X, y), lambda: [clone(model).fit(X, y) for _ in range(5)], "5 plain fits"
    )


def seconds_to_run(*arguments, **environment):
    options = {"cwd": sys.path[0], "env": os.environ | environment, "capture_output": True}
    return timed(partial(subprocess.run, [sys.executable, *arguments], check=True, **options))()


def first_commands():
    """Give the seconds of a first `select` for a yes/no outcome with a factor, and of the next."""
    X, y = make_case(300, 8, "binomial")
    table = pd.DataFrame(X).add_prefix("x").assign(site=np.resize(list("abcd"), len(y)), y=y)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder, "table.csv"), index=False)
        command = ["-m", "kappalib", "select", file, "--response", "y", "--family", "binomial"]
        return [seconds_to_run(*command, NUMBA_CACHE_DIR=folder) for _ in range(2)]


def first_selections():
    """Give the seconds of a process that compiles, and of the next one."""
    code = "import cases, kappalib; kappalib.KappaRegressor().fit(*cases.make_case(80, 8))"
    with tempfile.TemporaryDirectory() as cache:
        return [seconds_to_run("-c", code, NUMBA_CACHE_DIR=cache) for _ in range(2)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = {f"reading {n:,} x {p:,}": reading(n, p) for n, p in [(100, 20_000), (200_000, 30)]}
    for n, p, n_fits in [(80, 8, 100), (100_000, 100, 1), (200, 50_000, 1)]:
        rows[f"{n_fits} x a fit at {n:,} x {p:,}"] = checking(n, p, n_fits)
    rows["KappaSearch on a one-hot Pipeline"] = searching()
    helps = [seconds_to_run("-m", "kappalib", "--help") for _ in range(5)]
    rows["kappalib --help"] = {"seconds": typical(helps)}
    first, later = np.transpose([first_selections() for _ in range(3)])
    rows["the first selection ever"] = {"seconds": typical(first)}
    rows["the first of a later process"] = {"seconds": typical(later)}
    first, later = np.transpose([first_commands() for _ in range(3)])
    rows["the first select ever, yes/no with a factor"] = {"seconds": typical(first)}
    rows["the same select again"] = {"seconds": typical(later)}
    show(rows)
