"""Other parameters for each notebook, and what they must do to it."""

from typing import NamedTuple


class Rerun(NamedTuple):
    parameters: dict
    shown: list  # text that the outputs must then hold
    overturned: int | None = None  # the number of the chapter's main finding, which must fail


DESIGN = {"coefficients": "[2, 0, -1, 0]", "correlation": "-2e-1", "seed": "3", "n_replicates": "7"}
STUDY = {"seed": "3", "n_replicates": "7", "n_splits": "3", "n_jobs": "1"}
RERUNS = {}

RERUNS["penalized_regression"] = Rerun(
    DESIGN | {"coefficients": "[2, 1, -1, 1]", "sample_size": "33", "penalties": "[mcp]"},
    ["on 7 simulated data sets of 33 rows"],
    overturned=2,
)

RERUNS["kappa"] = Rerun(
    DESIGN | {"sample_size": "33", "penalty": "mcp", "sigma": "20", "n_replicates": "30"},
    ["checked in this run"],
    overturned=2,
)

RERUNS["algorithm"] = Rerun(
    DESIGN | STUDY | {"rule": "guarded", "alpha": "0.4", "n_replicates": "20", "sigma": "0.2"},
    ["over 3 splits", ">0.4</th>", "x1 and x3"],
    overturned=1,
)

RERUNS["theory"] = Rerun(
    DESIGN | STUDY | {"sample_sizes": "[30, 90]", "alpha": "0.9", "n_replicates": "100"},
    ["each from 100 data sets"],
    overturned=4,
)

RERUNS["proofs"] = Rerun(
    DESIGN | STUDY | {"sample_sizes": "[30, 90]", "n_splits": "1", "n_replicates": "200"},
    ["200 data"],
    overturned=1,
)

RERUNS["scenario_1"] = Rerun(
    STUDY
    | {"sample_sizes": "40", "rule": "pass", "n_replicates": "60", "structure": "equal"}
    | {"coefficients": "[30, 0.8, 0, 0, 0.8, 0]", "penalties": "scad"},
    ["in 60 data sets", "40 rows"],
    overturned=1,
)

RERUNS["scenario_2"] = Rerun(
    STUDY
    | {"sample_sizes": "[49, 20]", "n_variables": "[6, 30]", "sigmas": "[1, 2.5]"}
    | {"coefficients": "[5, 4, 0.05]", "penalties": "[mcp]", "n_replicates": "12"},
    ["in 12 data sets", "not run", "= 2.5", "MCP", "Cp is undefined at n = 20, p = 30"],
    overturned=1,
)

RERUNS["prostate"] = Rerun(
    STUDY | {"corrected": "false", "lambda_range": "[1e-2, 5]", "alpha": "0.95", "n_train": "50"},
    ["7 random divisions of the uncorrected", "50 training patients"],
    overturned=2,
)

RERUNS["verdict"] = Rerun(
    STUDY | {"n_replicates": "5", "alpha": "0.9"}, ["with 5 data sets of each size"], overturned=2
)

RERUNS["rivals"] = Rerun(
    STUDY | {"n_replicates": "25", "n_splits": "1", "alpha": "0.99"},
    ["from 25 data sets"],
    overturned=1,
)

RERUNS["reproduction"] = Rerun(
    {"n_replicates": "4", "n_jobs": "1"}, ["from 4 replicates", ">295<"], overturned=3
)

RERUNS["extensions"] = Rerun(
    STUDY | {"sample_size": "60", "penalties": "[scad]", "rule": "guarded", "sigma": "20"},
    ["7 data sets of 60 rows", "SCAD"],
    overturned=1,
)

RERUNS["any_selector"] = Rerun(
    STUDY | {"n_splits": "2", "rule": "quantile", "alpha": "0.99"},
    ["a decision tree, in 7 data sets"],
    overturned=1,
)

RERUNS["weak_signals"] = Rerun(
    STUDY | {"n_replicates": "3", "penalties": "[mcp]", "alpha": "0.99"},
    ["curve (MCP)", "with 3 data sets of each"],
    overturned=1,
)

RERUNS["outcomes"] = Rerun(
    STUDY | {"alpha": "0.99", "n_replicates": "12"}, ["and 12 data sets of each"], overturned=1
)

RERUNS["your_study"] = Rerun(
    {"sweep": "p", "values": "[12, 5]", "n_replicates": "7", "penalty": "mcp"},
    ["n_variables is swept", ">12</th>", "is 7 data sets (MCP)"],
)

RERUNS["scales"] = Rerun(
    DESIGN | {"sample_size": "30", "sigma": "7", "n_replicates": "40"},
    ["40 data sets of 30 rows"],
    overturned=1,
)
