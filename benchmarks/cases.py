"""The benchmark's data: AR(0.5) columns, five true variables, and the default grid."""

from typing import NamedTuple

import numpy as np

import kappalib

ESTIMATORS = {
    "gaussian": "KappaRegressor",
    "binomial": "KappaClassifier",
    "poisson": "KappaPoissonRegressor",
    "cox": "KappaCoxRegressor",
}


def make_case(n, p, family="gaussian"):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = 0.5 * X[:, j - 1] + 0.75**0.5 * X[:, j]
    signal = X[:, :5] @ [5, 4, 3, 2, 1]
    if family == "gaussian":
        return X, signal + rng.standard_normal(n)
    eta = signal / signal.std()
    if family == "binomial":
        return X, (rng.logistic(size=n) < 2 * eta).astype(float)
    if family == "poisson":
        return X, rng.poisson(np.exp(0.5 + eta / 2)).astype(float)
    event = rng.exponential(np.exp(-eta))
    censoring = rng.exponential(3, n)
    return X, np.column_stack([np.minimum(event, censoring), event < censoring])


class Case(NamedTuple):
    """One selection, with the grid and the 2B + 1 samples that every contender gets."""

    X: np.ndarray
    y: np.ndarray
    family: str
    groups: np.ndarray
    lambdas: np.ndarray
    samples: list

    @classmethod
    def named(cls, name):
        """Make "400x20", "400x20:cox", "500x300:threes" or "1000x600:pair"."""
        size, _, kind = name.partition(":")
        n, p = map(int, size.split("x"))
        family = kind if kind in ESTIMATORS else "gaussian"
        X, y = make_case(n, p, family)
        columns = np.arange(p)
        groups = {"threes": columns // 3, "pair": np.minimum(columns, p - 2)}.get(kind, columns)
        grid = kappalib.fit_path(X, y, kappalib.GroupLasso(groups), family=family).lambdas
        lambdas = np.geomspace(grid[1], grid[-1], 100)  # the first is a tie, settled by rounding
        strata = {"binomial": y, "cox": y.T[-1]}.get(family)
        splits = kappalib.half_splits(n, strata=strata, random_state=0)
        samples = [rows for pair in splits for rows in pair] + [np.arange(n)]
        return cls(X, y, family, groups, lambdas, samples)

    @property
    def is_plain(self):
        return self.family == "gaussian" and not self.has_groups

    @property
    def has_groups(self):
        return self.groups[-1] < len(self.groups) - 1

    def penalty(self, name="lasso"):
        return kappalib.Grouped(self.groups, name) if self.has_groups else name

    def select(self, penalty="lasso", **options):
        options = {"lambdas": self.lambdas, "random_state": 0} | options
        estimator = getattr(kappalib, ESTIMATORS[self.family])
        return estimator(self.penalty(penalty), **options).fit(self.X, self.y)

    def active_sets(self, rows):
        """Give our active sets on some rows, as far as the path goes."""
        X, y = self.X[rows], self.y[rows]
        return kappalib.fit_path(X, y, self.penalty(), self.lambdas, family=self.family).coef != 0
