"""The prostate cancer data of Stamey et al. (1989), and the study of Section 6."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kappalib.checks import as_list, check_count, check_flag, check_number
from kappalib.engine import MIN_ROWS, check_data
from kappalib.paper.batches import repeat
from kappalib.paper.methods import Method
from kappalib.paper.study import CRITERIA
from kappalib.tuning.comparison import compare_criteria

DATA = Path(__file__).parent / "data"


def load_prostate(corrected: bool = True) -> pd.DataFrame:
    """Load the 97 patients of Stamey et al. (1989).

    Parameters
    ----------
    corrected : bool, default=True
        Patient 32's prostate was long recorded as 449 g. The correction makes it 44.9 g
        (``lweight`` 3.8044 for 6.1076). The paper's Table 5 needs the old value.

    Returns
    -------
    DataFrame
        The eight clinical measures, in the paper's order, and then the response ``lpsa``.
    """
    check_flag("corrected", corrected)
    data = pd.read_csv(DATA / "prostate.csv")
    if corrected:
        data.loc[31, "lweight"] = 3.8044
    return data


def paper_split() -> np.ndarray:
    """Give the mask of the 67 training patients behind Table 5."""
    return pd.read_csv(DATA / "prostate_split.csv")["train"].to_numpy() == 1


def held_out_error(
    data: np.ndarray, train: np.ndarray, support: Sequence[int], intercept: bool
) -> float:
    """Refit on the training rows, and give the mean squared error on the rest; y is last.

    Table 5 centres all rows, fits an intercept, and then predicts without it.
    """
    centred = data - data.mean(axis=0)
    X = np.column_stack([np.ones(len(data)), centred[:, list(support)]])
    y = centred[:, -1]
    coef = np.linalg.lstsq(X[train], y[train])[0]
    coef[0] *= intercept
    return float(np.mean((y[~train] - X[~train] @ coef) ** 2))


def prostate_study(
    data: ArrayLike,
    methods: Sequence[Any],
    criteria: Sequence[str] = CRITERIA,
    *,
    train: Any = None,
    intercept: bool = True,
    n_replicates: int = 100,
    seed: int = 0,
    n_jobs: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Tune on training rows, and report each choice's set and test error.

    ``data`` is any table of numbers whose last column is the response. ``methods`` and ``criteria``
    are as for :func:`run_study`, but take no estimator. Each replicate draws its own training rows,
    of which ``train`` is the count, by default 67, or the share; a mask of the rows fixes them.
    An undefined criterion has the set None, and the error NaN.
    """
    frame = pd.DataFrame(data)
    check_data(frame.iloc[:, :-1], frame.iloc[:, -1])  # which names a column with a gap
    table = np.asarray(data, float)
    train = 67 if train is None else train
    if not np.ndim(train):
        train = round(train * len(table)) if isinstance(train, float) and 0 < train < 1 else train
        check_count("train, unless it is a share,", train)
        check_number(f"train, out of {len(table)} rows,", train, MIN_ROWS, len(table), "[)")
    methods = [one if isinstance(one, Method) else Method(one) for one in as_list(methods)]
    criteria = as_list(criteria)

    def prostate_tuning(number: int) -> list[tuple[Any, ...]]:
        stream = np.random.SeedSequence(seed, spawn_key=(number,))
        patients, splits = stream.spawn(2)
        places = np.random.default_rng(patients).permutation(len(table))
        rows = np.asarray(train) if np.ndim(train) else places < train
        X, y = table[rows, :-1], table[rows, -1]
        tune = partial(compare_criteria, X, y, criteria=criteria, random_state=splits, **options)
        results = []
        for method in methods:
            choices = tune(penalty=method.penalty, lambdas=method.lambdas, scale=method.scale)
            for criterion, support in choices["support"].items():
                is_defined = support is not None
                error = held_out_error(table, rows, support, intercept) if is_defined else np.nan
                results.append((method.label, criterion, number, support, error))
        return results

    rows = [row for results in repeat(prostate_tuning, n_replicates, n_jobs) for row in results]
    return pd.DataFrame(rows, columns=["penalty", "criterion", "replicate", "support", "error"])
