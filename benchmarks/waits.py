"""Time what people wait for: `select` on the cores that it takes, and the rest on one thread.

Usage: python benchmarks/waits.py [CHECKOUT]. Another checkout takes turns with this one, on
these tasks and on the shapes of speed.py.
"""

import io
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from cases import Case, make_case
from speed import CASES
from timing import in_turns, show, timed, typical

import kappalib
from kappalib import paper
from kappalib.cli import main

HERE = Path(__file__).parent


def small_fits():
    X, y = make_case(80, 8)
    fit = partial(kappalib.KappaRegressor(random_state=0).fit, X, y)
    return timed(lambda: [fit() for _ in range(1000)])


def study(designs, scenario):
    """One hundred replicates, with every criterion and the paper's three methods."""
    methods = paper.paper_methods(scenario=scenario)
    return timed(partial(paper.run_study, designs, methods, n_replicates=100, progress=False))


def select(family, p=200, n=500):
    """By default the halves have hardly more rows than columns, which is the slowest shape."""
    rng = np.random.default_rng(1)
    X = rng.normal(size=(n, p)).round(3)
    eta = X[:, :4] @ [1, 0.7, 0.5, 0.3]
    table = pd.DataFrame(X).add_prefix("x")
    options = ["--response", "y", "--family", family]
    if family == "cox":
        table["y"] = (rng.exponential(size=n) * np.exp(-eta)).round(5)
        table["event"] = 1 * (rng.random(n) < 0.7)
        options += ["--event", "event"]
    elif family == "binomial":
        table["y"] = 1 * (rng.logistic(size=n) < eta)
    else:
        table["y"] = rng.poisson(np.exp(eta / 2))

    def run():
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
            table.to_csv(file := f"{folder}/table.csv", index=False)
            assert not main(["select", file, *options])

    return timed(run)


def cox_score(n):
    model = kappalib.KappaCoxRegressor(random_state=0).fit(*make_case(100, 8, "cox"))
    return timed(partial(model.score, *make_case(n, 8, "cox")))


def shape(name):
    """The median of two seconds' selections."""
    selecting = {name: timed(Case.named(name).select)}
    return lambda: np.median(in_turns(selecting, budget=2)[name])


# Each wait, and a small one that loads the same kernels.
WAITS = {
    "1,000 fits at 80 x 8": (small_fits, small_fits),
    "run_study on Scenario I": (lambda: study(paper.scenario_1(), 1), small_fits),
    "run_study on Scenario II": (lambda: study(paper.scenario_2(), 2), small_fits),
    **{
        f"select --family {name} at 500 x 200": (partial(select, name), partial(select, name, 8))
        for name in ("binomial", "poisson", "cox")
    },
    "select --family cox at 20,000 x 20": (
        partial(select, "cox", 20, 20_000),
        partial(select, "cox", 8),
    ),
    **{
        f"Cox's score of {n:,} rows": (partial(cox_score, n), partial(cox_score, 100))
        for n in (10_000, 100_000)
    },
}
SHAPES = {name: (partial(shape, name), partial(shape, "80x8")) for name in CASES}


def in_a_process(checkout, name):
    environment = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--one", name]
    return float(subprocess.check_output(command, env=environment))


def compare(name, checkouts):
    turns = {path: partial(in_a_process, path, name) for path in checkouts}
    ours, *others = in_turns(turns).values()
    ratios = {"its time over ours": typical(others[0] / ours)} if others else {}
    return {"seconds": typical(ours)} | ratios


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--one"]:
        wait, warm_up = (WAITS | SHAPES)[sys.argv[2]]
        warm_up()()
        print(wait()())
    else:
        names = WAITS | SHAPES if sys.argv[1:] else WAITS
        show({name: compare(name, [HERE.parent, *sys.argv[1:2]]) for name in names})
