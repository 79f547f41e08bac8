"""The same for the third release, which added a researcher's own methods and ``kappalib run``.

``results_3.json``, ``estimators_3.pickle``, ``notebooks_3.json`` and the folder ``run_3`` were
written with commit b90d50c installed. Never write them again with a later version.
"""

import json
import pickle
import warnings

import cases_2
import numpy as np
from cases import HERE, as_json
from scipy import stats
from sklearn.linear_model import LassoCV

from kappalib.cli import main
from kappalib.paper import Design, Method, authors_sample, paper_methods, run_study, scenario_2
from kappalib.paper.outcomes import one_replicate
from kappalib.paper.random_designs import random_designs
from kappalib.paper.rivals import compare_rivals

SWEEP = ["-p", "sweep", "correlation", "-p", "values", "[0, 0.6]", "-p", "n_replicates", "3"]


def three_variables(X, y, path):
    return np.argmax(np.count_nonzero(path.coef, axis=1) >= 3)


def own_methods():
    design = Design(50, [2, 1, 0, 0, 1, 0], np.full((6, 6), 0.3) + 0.7 * np.eye(6), 2, stats.t(4))
    methods = ["lasso", "auto", Method(LassoCV(selection="random", cv=3), name="theirs")]
    criteria = ["guarded", "cv", three_variables]
    return run_study([design], methods, criteria, n_replicates=3, n_splits=4).fillna(-1)


def second_scenario():
    designs = scenario_2([100], sigmas=[6])
    return run_study(designs, paper_methods(scenario=2), n_replicates=2, n_splits=4)


def rivals():
    designs = random_designs()[2:8]
    return compare_rivals(designs, ["mcp"], n_replicates=1, n_splits=4, alpha=0.1, seed=1)


# The second release's uses are repeated, since the third corrected one of their results.
CASES = cases_2.CASES | {
    "own methods": lambda: own_methods().to_dict("list"),
    "second scenario": lambda: second_scenario().to_dict("list"),
    "rivals": lambda: rivals().to_dict("list"),
    "outcomes": lambda: one_replicate(0, seed=1, n_splits=4, alpha=0.1).to_dict("list"),
    "authors' sample": lambda: authors_sample(Design(12, [1, 0]), 7),
}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f"{json.dumps(name)}: {as_json(case())}" for name, case in CASES.items()]
    (HERE / "results_3.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (HERE / "estimators_3.pickle").write_bytes(pickle.dumps(cases_2.estimators()))
    main(["run", "your_study", *SWEEP, "--out", str(HERE / "run_3")])
    (HERE / "run_3" / "your_study.html").unlink()  # a page needs no library to open it
