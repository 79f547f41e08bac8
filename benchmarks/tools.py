"""Time the table reader, a search over a Pipeline, and the start of a process."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from cases import make_case
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from timing import best_times, show

from kappalib import KappaSearch
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions


def ratio(ours, peer, name):
    times = best_times({"ours": ours, "peer": peer}, rounds=3)
    return {
        "kappalib": f"{times['ours']:.2g} s",
        "peer": name,
        "ours over its": f"{times['ours'] / times['peer']:.2f}",
    }


def reading(n, p):
    X, y = make_case(n, p)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        header = ",".join(["y", *(f"x{j}" for j in range(p))])
        np.savetxt(file, np.column_stack([y, X]), "%.6f", ",", header=header, comments="")
        ours = partial(read_dataset, file, "y", ReadOptions())
        return ratio(ours, partial(pd.read_csv, file), "pandas.read_csv")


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
    start = time.perf_counter()
    options = {"cwd": sys.path[0], "env": os.environ | environment, "capture_output": True}
    subprocess.run([sys.executable, *arguments], check=True, **options)
    return {"kappalib": f"{time.perf_counter() - start:.2g} s"}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = {f"reading {n:,} x {p:,}": reading(n, p) for n, p in [(100, 20_000), (200_000, 30)]}
    rows["KappaSearch on a one-hot Pipeline"] = searching()
    rows["kappalib --help"] = seconds_to_run("-m", "kappalib", "--help")
    code = "import cases, kappalib; kappalib.KappaRegressor().fit(*cases.make_case(80, 8))"
    with tempfile.TemporaryDirectory() as cache:
        for label in ("the first selection ever", "the first of a later process"):
            rows[label] = seconds_to_run("-c", code, NUMBA_CACHE_DIR=cache)
    show(rows)
