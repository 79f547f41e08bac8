"""Penalised least squares, tuned by Algorithm 1."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from kappalib.estimators.linear import KappaLinearModel
from kappalib.penalties import name_of


class KappaRegressor(RegressorMixin, KappaLinearModel):
    r"""Penalised regression, with lambda chosen by the stability of the selected variables.

    The stability :math:`\hat s(\lambda)` is the mean, over random splits, of Cohen's kappa between
    the variables that the two halves select. The paper's Step 4 takes

    .. math:: \hat\lambda = \min\{\lambda: \hat s(\lambda) \ge (1 - \alpha) \max \hat s\}.

    Parameters
    ----------
    penalty, lambdas, scale
        As for :func:`fit_path`. With ``rule="guarded"``, ``penalty="auto"`` chooses among the
        lasso, the adaptive lasso and MCP too; for groups, pass ``Grouped(groups, "auto")``. The
        default grid is carried on if that brings in a variable that the data plainly support.
    rule : {"ratio", "quantile", "pass", "guarded"}, default="ratio"
        "ratio" is Step 4. "quantile" takes the :math:`1 - \alpha` quantile of the curve as the
        threshold; it reproduces the paper's tables, but depends on the grid's extent. "pass"
        maximises :math:`\hat s` over the mean squared error with which each half predicts the
        other. "guarded", which is not the authors', sets aside models that fit clearly worse,
        and takes the null model if that fits and no other reaches a stability of 0.5.
    alpha : float, default=0.1
        The paper's tolerance, in [0, 1); not a penalty level. Larger values keep more variables.
        With "auto", it is the stability that a fit worse by the guard's whole slack must make up.
    n_splits : int, default=20
        The number of splits :math:`B`.
    resampling : {"halves", "bootstrap", "weights"} or list of (rows, rows), default="halves"
        "bootstrap" compares two bootstrap samples, and "weights" two fits with independent
        exponential row weights. Both keep the sample size, but the two sides share data.
    refit : bool, default=True
        Estimate the coefficients by least squares on the selected variables.
    force : sequence of int or str, optional
        Columns that are always in the model, unpenalised and not counted by kappa.
    random_state : int, generator or None
        The source of the splits.
    n_jobs : int, optional
        Threads for the splits of a large problem; -1 for all cores. Results do not depend on it.
    progress : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    penalty_ : str
        The penalty's name. With "auto" it is the winner's, to which the other attributes belong.
    lambdas_, stability_ : ndarray of shape (n_lambdas,)
        The grid, in the order given, and :math:`\hat s` on it.
    split_kappas_ : ndarray of shape (n_splits, n_lambdas)
        The kappa of each split.
    lambda_ : float
        The chosen lambda.
    best_index_ : int
        Its position in ``lambdas_``.
    coef_ : ndarray of shape (n_features,)
        In X's own units.
    intercept_ : float
    selection_frequency_ : ndarray of shape (n_features,)
        The share of the half samples that select each variable at ``lambda_``.

    Warns
    -----
    SelectionWarning
        If the stability is below 0.5, the edge of the grid forces the choice, a column adds
        nothing to the others, or the outcomes are separated; if the data plainly support a variable
        that was left out, a wild value decides the answer, or the rows are not independent. See
        :ref:`checks`.
    ConvergenceWarning
        If a fit does not meet the optimality conditions.

    Examples
    --------
    >>> from kappalib import load_prostate
    >>> X = load_prostate()
    >>> y = X.pop("lpsa")
    >>> model = KappaRegressor(random_state=0).fit(X, y)
    >>> "lcavol" in model.get_feature_names_out()
    True
    """

    _family = "gaussian"

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return ``X @ coef_ + intercept_``."""
        return self._linear_predictor(X)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "lambda_" in state and "penalty_" not in state:  # a pickle of version 0.1
            self.best_index_ = self.lambdas_.tolist().index(self.lambda_)
            self.penalty_ = name_of(self.penalty)
