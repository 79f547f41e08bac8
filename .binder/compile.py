"""Run each kind of fit once, so that the image holds every kernel's machine code."""

import warnings

import numpy as np

from kappalib import Grouped, KappaRegressor, SelectionWarning, compare_criteria
from kappalib.paper.replay import scad_upward

warnings.simplefilter("ignore", SelectionWarning)
rng = np.random.default_rng(0)
for p in (6, 200):  # wide data have kernels of their own
    X = rng.standard_normal((60, p))
    y = X[:, 0] + rng.standard_normal(60)
    for layout in "CF":  # the checks after a fit; a DataFrame is stored by column
        KappaRegressor().fit(np.asarray(X, order=layout), y)
    for penalty in ("auto", Grouped(np.arange(p) // 2, "auto")):
        # The other families share the binomial's kernels.
        for family, outcome in [("gaussian", y), ("binomial", y > 0)]:
            criteria = ["guarded", "pass", "cv"]
            compare_criteria(X, outcome, penalty, family=family, criteria=criteria, n_splits=2)
scad_upward(np.eye(2), np.ones(2), np.ones(1), 3.0)
