"""The designs on which the guarded rule was developed, and those kept apart to evaluate it.

Both lists were fixed before the rule was. Do not tune anything on the second.
The real predictors are the prostate data and four data sets that scikit-learn ships and credits:
wine, diabetes, breast cancer and digits.
"""

import csv
from ast import literal_eval
from typing import Any

import numpy as np
from sklearn import datasets

from kappalib.paper.designs import Design, in_blocks, scenario_1, scenario_2
from kappalib.paper.prostate import DATA, load_prostate


def _rows(use: str) -> list[tuple[Any, ...]]:
    """Read the designs' settings, which data/README.md explains."""
    rows = csv.reader((DATA / "guard_designs.csv").read_text("utf-8").splitlines())
    chosen = [cells for kind, *cells in rows if kind == use]
    return [tuple(c if c[0].isalpha() else literal_eval(c) for c in cells) for cells in chosen]


EVALUATION = _rows("evaluation")


def development_designs() -> list[Design]:
    """Make the paper's designs, and the others that guided the rule."""
    return [*scenario_1(), *scenario_2(), *map(_design, _rows("development"))]


def evaluation_designs() -> list[Design]:
    """Make the designs that played no part in developing the rule."""
    return [_design(row) for row in EVALUATION]


def _design(row: tuple[Any, ...]) -> Design:
    n, p, predictors, values, spacing, strength, noise = row
    coef = np.zeros(p)
    coef[: len(values) * spacing : spacing] = values
    sigma = round(n**0.5 * min(map(abs, values)) / strength, 2)
    name = f"{n} x {p}, {predictors}"
    kind, _, number = predictors.partition(" ")
    if kind in ("independent", "AR"):
        return Design(n, coef.tolist(), float(number or 0), sigma, noise, name=name)
    if kind in ("equal", "blocks"):
        correlation = in_blocks(p, float(number), 5 if kind == "blocks" else p)
        return Design(n, coef.tolist(), correlation, sigma, noise, name=name)
    return Design(n, coef.tolist(), 0, sigma, noise, _real_predictors(predictors, p), name)


def _real_predictors(name: str, p: int) -> np.ndarray:
    if name == "prostate":
        return load_prostate().to_numpy()[:, :p]
    X = getattr(datasets, f"load_{name.replace(' ', '_')}")().data
    # The digits' border pixels are nearly always blank: keep the p columns that vary most.
    return X[:, np.sort(np.argsort(-X.std(axis=0), kind="stable")[:p])]
