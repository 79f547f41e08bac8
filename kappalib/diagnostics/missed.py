"""Would more variables fit far better? Ask of each alone, and of the sets on the path."""

from collections.abc import Iterator
from itertools import compress, islice

import numpy as np
from scipy.linalg import orth
from scipy.special import fdtrc

from kappalib.tuning.model import SelectedModel

LONE = 0.999  # a leverage at which the other rows say nothing about a row


def missed_variables(model: SelectedModel, limit: int) -> list[int]:
    """Add the variables that the data plainly support, for as long as there are any."""
    missed: list[int] = []
    while len(missed) < limit:
        more = list(islice(supported_alone(model), 1)) or _supported_together(model, limit)
        if not more:
            break
        missed += more
        model = model.adding(more)
    return missed[:limit]


def supported_alone(model: SelectedModel) -> Iterator[int]:
    """Give the variables that pass the model's own test and the sandwich test, strongest first."""
    return (j for j in model.supported if sandwich_test(model, [j]) < model.level)


def _supported_together(model: SelectedModel, limit: int) -> list[int]:
    """Give those members of the first better set that are needed beside the others, or else all."""
    better = (each for each in model.better_sets if sandwich_test(model, each) < model.level)
    if not (members := next(better, [])):
        return []

    def is_needed(variable: int) -> bool:
        others = model.adding([other for other in members if other != variable])
        return sandwich_test(others, [variable]) < model.level

    plain = compress(members, model.adding(members).p_values(members) < model.level)
    return list(filter(is_needed, islice(plain, limit))) or members  # each test costs a refit


def sandwich_test(model: SelectedModel, variables: list[int]) -> float:
    r"""Give the p-value for adding variables, with no assumption about the noise's variance.

    Pearson's residuals are regressed on the new columns, which is one Newton step from the refit.
    With Q an orthonormal basis of what those columns add, the statistic is

    .. math:: u^T (Q^T \mathrm{diag}(e^2) Q)^{-1} u, \qquad u = Q^T r,

    where e is each row's error when the other rows predict it. For least squares that is HC3.
    """
    engine = model.engine
    roots = np.sqrt(engine.family.information(engine.data.y, model.predictor, engine.weights))
    residuals = np.divide(model.residuals, roots, np.zeros(len(roots)), where=roots > 0)

    def basis_of(columns: np.ndarray) -> np.ndarray:
        centred = engine.data.X[:, columns] - engine.column_means[columns]
        scaled = centred / engine.column_sds[columns].clip(1e-300)
        return orth(roots[:, None] * np.column_stack([np.ones(len(roots)), scaled]))

    old, both = basis_of(model.support), basis_of(model.adding(variables).support)
    df = both.shape[1] - old.shape[1]
    freedom = engine.n_rows - both.shape[1]
    if min(df, freedom) < 1:
        return 1.0
    new = np.linalg.svd(both - old @ (old.T @ both), full_matrices=False)[0][:, :df]
    score = new.T @ residuals
    leverages = np.sum(both**2, axis=1)
    errors = np.divide(residuals - new @ score, 1 - leverages, residuals, where=leverages < LONE)
    variances, axes = np.linalg.eigh((new.T * errors**2) @ new)
    floor = 1e-15 * variances[-1] + 1e-24 * (score @ score) + 1e-300  # where no error is left
    return float(fdtrc(df, freedom, np.sum((score @ axes) ** 2 / variances.clip(floor)) / df))
