"""Other libraries' paths on a case's samples, each at its default tolerance.

A peer takes a case and some samples. It returns the seconds that it spent on each sample, and the
active sets. Only those that are installed take part.
"""

import os
import shutil
import subprocess
import tempfile
import time
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from sklearn.linear_model import lars_path, lasso_path

HERE = Path(__file__).parent


def by_lars(Z, y, case):
    lambdas = case.lambdas
    gram = "auto" if len(Z) > Z.shape[1] else None
    knots, _, coef = lars_path(
        Z, y, Gram=gram, method="lasso", alpha_min=lambdas[-1], max_iter=10**4
    )
    active = abs(coef.T) > 1e-12
    above = np.searchsorted(-knots, -lambdas)  # between two knots, what is active at either
    either = active[np.maximum(above - 1, 0)] | active[np.minimum(above, len(knots) - 1)]
    return either & (above > 0)[:, None]


def by_coordinate_descent(Z, y, case):
    return lasso_path(Z, y, alphas=case.lambdas)[1].T != 0


def by_skglm(Z, y, case):
    from skglm import Lasso

    return Lasso(fit_intercept=False).path(np.asfortranarray(Z), y, case.lambdas)[1].T != 0


def by_celer(Z, y, case):
    from celer import celer_path

    sizes = np.bincount(case.groups)
    options = {"groups": sizes.tolist(), "weights": np.sqrt(sizes)} if case.has_groups else {}
    problem = "grouplasso" if case.has_groups else "lasso"
    return celer_path(np.asfortranarray(Z), y, problem, alphas=case.lambdas, **options)[1].T != 0


def in_python(path, case, samples):
    """Standardise and fit each sample, as Algorithm 1 must."""
    path(case.X[:30, :6], case.y[:30], case._replace(groups=case.groups[:6]))  # compile
    seconds = []
    active = []
    for rows in samples:
        start = time.perf_counter()
        Z = case.X[rows]
        Z -= Z.mean(axis=0)
        Z /= np.sqrt(np.einsum("ij,ij->j", Z, Z) / len(Z))
        active.append(path(Z, case.y[rows] - case.y[rows].mean(), case))
        seconds.append(time.perf_counter() - start)
    return np.array(seconds), np.array(active)


def in_a_process(command, case, samples):
    """Hand the case to a script, which times its own paths and leaves out its start-up."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {"X": case.X.T, "y": case.y.T, "lambdas": case.lambdas, "groups": 1.0 * case.groups}
        for file, values in files.items():
            values.tofile(folder / file)
        (folder / "samples").write_text("".join(" ".join(map(str, r)) + "\n" for r in samples))
        output = subprocess.check_output([*command, case.family], cwd=folder)
        active = np.fromfile(folder / "active", bool)
    return np.array(output.split(), float), active.reshape(len(samples), len(case.lambdas), -1)


@cache
def has_glmnet():
    command = ["Rscript", "-e", "library(glmnet)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


def for_case(case):
    """Give the installed peers that can fit a case, by name."""
    peers = {}
    if case.is_plain:
        peers["lars_path"] = partial(in_python, by_lars)
        peers["lasso_path"] = partial(in_python, by_coordinate_descent)
        if find_spec("skglm"):
            peers["skglm"] = partial(in_python, by_skglm)
    if case.family == "gaussian":
        if find_spec("celer"):
            peers["celer"] = partial(in_python, by_celer)
        if python := os.environ.get("ADELIE_PYTHON"):  # it needs NumPy 1, so its own environment
            peers["adelie"] = partial(in_a_process, [python, HERE / "adelie_paths.py"])
    if has_glmnet() and not case.has_groups:
        peers["glmnet"] = partial(in_a_process, ["Rscript", HERE / "glmnet_paths.R"])
    return peers
