"""Measure abess and ipss for the book, which does not install them.

Usage, after ``pip install abess ipss``; each command rewrites its file in kappalib/paper/data:

    python benchmarks/rivals.py abess
    python benchmarks/rivals.py ipss
    python benchmarks/rivals.py real NAME=FILE:RESPONSE ...
"""

import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.datasets import load_diabetes
from sklearn.model_selection import RepeatedKFold

from kappalib import Grouped, compare_criteria, load_prostate
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions
from kappalib.paper.false_positives import BOUND, control_designs
from kappalib.paper.random_designs import random_designs

DATA = Path(__file__).parents[1] / "kappalib" / "paper" / "data"
SEED = 0  # the chapter's, so that both see the same data sets
N_REPLICATES = 100
N_IPSS_REPLICATES = 40


def fit_abess(X, y):
    from abess import LinearRegression

    return LinearRegression(ic_type="ebic").fit(X, y)


def abess_on(design):
    """Give a digit for each replicate: 1 if abess finds the true model."""
    samples = (design.draw(design.generator(SEED, r)) for r in range(N_REPLICATES))
    hits = (((fit_abess(X, y).coef_ != 0) == (design.beta != 0)).all() for X, y in samples)
    digits = "".join(str(int(hit)) for hit in hits)
    return [{"design": design.label, "seed": SEED, "version": version("abess"), "hits": digits}]


def ipss_on(design, replicate):
    from ipss import ipss

    warnings.simplefilter("ignore")
    X, y = design.draw(design.generator(SEED, replicate))
    np.random.seed(replicate)  # noqa: NPY002, since ipss draws from the global generator
    found = ipss(X, y, selector="l1", target_fp=BOUND)["selected_features"]
    n_true = np.count_nonzero(design.beta[list(found)])
    counts = {"false_positives": len(found) - n_true, "true_positives": n_true}
    return [{"design": design.label, "replicate": replicate, "version": version("ipss")} | counts]


def real_tables(arguments):
    prostate = load_prostate().to_numpy()
    yield "prostate", prostate[:, :-1], prostate[:, -1], range(8)
    yield "diabetes", *load_diabetes(return_X_y=True), range(10)
    for argument in arguments:
        name, _, source = argument.partition("=")
        file, _, response = source.rpartition(":")
        data = read_dataset(file, response, ReadOptions(max_missing=0.06, drop_missing=True))
        yield name, data.X.to_numpy(), data.y.to_numpy(), data.variables


def one_fold(name, X, y, variables, train, test):
    """Tune every method inside the training rows, and test it on the others."""
    warnings.simplefilter("ignore")
    about = {"data": name, "rows": len(y), "variables": len(set(variables))}
    varying = np.ptp(X[train], axis=0) > 0  # abess refuses a constant column
    X = X[:, varying]
    variables = np.array(variables)[varying].tolist()

    def tuned(penalty, criterion, refit=True):
        options = {"criteria": [criterion], "refit": refit, "random_state": SEED}
        fit = compare_criteria(X[train], y[train], Grouped(variables, penalty), **options).iloc[0]
        return np.array(fit["coef"]), fit["intercept"]

    abess = fit_abess(X[train], y[train])
    fits = {
        "auto": tuned("auto", "guarded"),
        "guarded lasso": tuned("lasso", "guarded"),
        "abess": (abess.coef_, abess.intercept_),
        "CV lasso": tuned("lasso", "cv", refit=False),
    }
    return [
        about
        | {
            "method": method,
            "error": np.mean((y[test] - X[test] @ coef - intercept) ** 2) / y.var(),
            "selected": len({variables[j] for j in np.flatnonzero(coef)}),
        }
        for method, (coef, intercept) in fits.items()
    ]


if __name__ == "__main__":
    command, *arguments = sys.argv[1:] or [""]
    folds = RepeatedKFold(n_splits=10, n_repeats=2, random_state=SEED)
    if command == "abess":
        jobs = map(delayed(abess_on), random_designs())
    elif command == "ipss":
        jobs = (delayed(ipss_on)(d, r) for d in control_designs() for r in range(N_IPSS_REPLICATES))
    elif command == "real":
        tables = real_tables(arguments)
        jobs = (delayed(one_fold)(*t, *rows) for t in tables for rows in folds.split(t[1]))
    else:
        sys.exit(__doc__)
    table = pd.DataFrame([row for rows in Parallel(-1)(jobs) for row in rows])
    if command == "real":
        table = table.groupby(
            ["data", "rows", "variables", "method"], sort=False, as_index=False
        ).mean()
    table.round(4).to_csv(DATA / f"measured_{command}.csv", index=False)
