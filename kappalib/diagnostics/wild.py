"""Do a few rows decide the answer? Set the suspects aside, and see what the others support."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kappalib.diagnostics.missed import supported_alone
from kappalib.engine import Data, Engine, engine_maker
from kappalib.tuning.guard import effective_sample
from kappalib.tuning.model import LEVEL, SelectedModel

GAP = 3  # times as far from the median as every other value
MAX_SHARE = 0.25  # of the rows; a fifth must stay below it in a sample of them too
SAMPLE = 1000  # rows, in which a gap is looked for first
BLOCK = 2**16  # cells that are sorted at once, so that a wide X is never copied whole
MAX_SUSPECTS = 5  # columns, each of which costs a fit
LEAST_PULL = 1.5  # of one row on a t statistic; less cannot turn a clear verdict into its opposite
UNSUPPORTED = 0.05
REJECTED = 0.02  # of a test whose degrees of freedom are an upper bound
GROSS = 1e-10  # a p-value that a heavy tail seldom gives


class Cells(NamedTuple):
    """Some rows of one column of X, or of the response."""

    column: int | None
    rows: np.ndarray
    values: np.ndarray
    stand_apart: bool = True  # or else they are unusual only together with the response


def deciding_cells(model: SelectedModel) -> Iterator[Cells]:
    """Give the suspect cells without whose rows the model would be clearly different."""
    blamed: set[int] = set()
    for cells in [*_beyond_a_gap(model), *_with_the_most_pull(model)]:
        is_new = 2 * len(blamed.intersection(cells.rows.tolist())) < len(cells.rows)
        if is_new and _decide(model, cells):
            blamed.update(cells.rows.tolist())
            yield cells


def _beyond_a_gap(model: SelectedModel) -> list[Cells]:
    """Give the cells that a wide gap parts from the rest of their column, the widest first."""
    X = model.engine.data.X
    response = model.engine.data.y.reshape(len(X), -1)[:, 0]
    columns = _with_the_widest_gaps(model.engine) if X.size > BLOCK else np.arange(X.shape[1])
    # A wild predictor gives a wild residual too, so the predictors come first. The other families'
    # residuals have gaps of their own, as between the yeses and the noes.
    residuals = [model.residuals] if model.engine.family.is_least_squares else []
    measures = np.concatenate([X.T[columns], [response, *residuals]])
    gaps = _gaps(measures)
    widest = gaps.max(axis=1)
    if widest.max() < GAP:
        return []
    widest[: len(columns)] *= ~model.engine.redundant[columns]
    ranked = [*np.argsort(-widest[: len(columns)], kind="stable"), *range(len(columns), len(gaps))]
    found = []
    for at in [at for at in ranked if widest[at] >= GAP][:MAX_SUSPECTS]:
        column = int(columns[at]) if at < len(columns) else None
        n_cells = np.flatnonzero(gaps[at] >= GAP)[-1] + 1
        rows = np.sort(np.argsort(-abs(measures[at] - np.median(measures[at])))[:n_cells])
        found.append(Cells(column, rows, response[rows] if column is None else X[rows, column]))
    return found


def _with_the_widest_gaps(engine: Engine) -> np.ndarray:
    """Find the few columns of a large table that deserve a look at all their rows."""
    X = engine.data.X
    if len(X) > SAMPLE:  # a gap in all the rows is also one in any rows that hold the extremes
        rows = np.random.default_rng(0).integers(len(X), size=SAMPLE)
        X = np.vstack([X[rows], X.min(axis=0), X.max(axis=0)])
    blocks = np.array_split(X.T, X.size // BLOCK + 1)
    widest = np.concatenate([_gaps(block).max(axis=1) for block in blocks]) * ~engine.redundant
    return np.argsort(-widest, kind="stable")[: min(MAX_SUSPECTS, np.sum(widest >= GAP))]


def _gaps(variables: np.ndarray) -> np.ndarray:
    """Give, for each row, how many times as far from its median each value is as the next."""
    ordered = np.sort(variables)
    n = ordered.shape[1]
    distances = np.sort(abs(ordered - ordered[:, n // 2, None]))[:, ::-1]
    most = int(MAX_SHARE * n)
    # Where a column is mostly one value, a gap counts only if a few others lie on its near side.
    n_beyond = np.arange(1, most + 1)
    has_a_near_side = distances.take(n_beyond + np.minimum(n_beyond, 4), axis=1) > 0
    return distances[:, :most] / np.where(has_a_near_side, distances[:, 1 : most + 1], np.inf)


def _with_the_most_pull(model: SelectedModel) -> list[Cells]:
    """Give the cell whose row moves its column's t statistic most, if it moves it far."""
    engine = model.engine
    sizes = abs(model.residuals)
    rows = sizes.argpartition(-MAX_SUSPECTS)[-MAX_SUSPECTS:]
    scores = abs(engine.data.X[rows] - engine.column_means) / np.maximum(engine.column_sds, 1e-300)
    pulls = sizes[rows][:, None] * scores * ~engine.redundant
    if pulls.max() <= LEAST_PULL * sizes.dot(sizes) ** 0.5:
        return []
    at, column = np.unravel_index(pulls.argmax(), pulls.shape)
    return [Cells(int(column), rows[[at]], engine.data.X[rows[[at]], column], stand_apart=False)]


def _decide(model: SelectedModel, cells: Cells) -> bool:
    """Say whether some rows hide a variable, prop one up, or drag the fit from all the others."""
    if (without := _without_rows(model, cells.rows)) is None:
        return False
    # A variable that merely slips across the tests' level was not hidden.
    if any(without.p_values([j]) < LEVEL * model.p_values([j]) for j in supported_alone(without)):
        return True
    rest = without.engine
    predictor = np.delete(model.predictor, cells.rows)
    dragged = rest.family.deviance(rest.data.y, predictor, rest.weights)
    n_columns = without.support.sum()

    def p_value(deviance: float, df: int) -> float:
        return without.test(deviance - without.deviance, df, without.deviance, n_columns)

    # The other rows must reject the fit. To know too little of an effect is no disagreement.
    rejection = p_value(dragged, min(len(cells.rows), n_columns + 1))
    if rejection >= REJECTED:
        return False
    layout = model.engine.layout
    selected = np.unique(layout.group_of[without.support & ~rest.redundant])
    selected = selected[layout.penalised[selected]]
    if ((without.p_values(selected) > UNSUPPORTED) & (model.p_values(selected) < LEVEL)).any():
        return True
    # The far end of a skewed column moves the fit too, but it lies where the others predict.
    return cells.stand_apart and max(rejection, p_value(model.deviance, len(cells.rows))) < GROSS


def _without_rows(model: SelectedModel, rows: np.ndarray) -> SelectedModel | None:
    """Refit the model to the other rows, unless they leave nothing to explain."""
    data = model.engine.data
    kept = np.ones(len(data.y), bool)
    kept[rows] = False
    weights = None if data.weights is None else data.weights[kept] / data.weights[kept].mean()
    subject_of = None if data.subject_of is None else data.subject_of[kept]
    rest = Data(data.X[kept], data.y[kept], weights, family=data.family, subject_of=subject_of)
    if data.family.count_events(rest.y)[0] < 2:
        return None
    engine = engine_maker(rest)(model.engine.objective, None)
    support = model.support & (engine.column_sds > 0)  # a rare level may have lost its rows
    return SelectedModel(engine, support, effective_sample(engine))
