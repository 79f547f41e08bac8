"""From columns of numbers and levels to a design matrix."""

import numpy as np
import pandas as pd

from kappalib.datafiles.columns import YES_NO, encode
from kappalib.datafiles.options import MAX_CELLS, check_limit
from kappalib.datafiles.request import Request


def design_matrix(table: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, list[str]]:
    """Encode the factors and leave out the constants; give the variable behind each column too."""
    numbers = table.select_dtypes("number")
    values = dict(zip(numbers.columns.tolist(), numbers.to_numpy().T, strict=True))
    names = table.columns.tolist()
    width = sum(1 if name in values else table[name].nunique() for name in names)
    check_limit(len(table) * width, MAX_CELLS, "cells")
    factors = _without_shared_levels(table, request)
    encoded: dict[str, np.ndarray] = {}
    variables = []
    for name in names:
        column = values[name] if name in values else table[name].to_numpy()
        if (column == column[0]).all():
            request.note("left out", f"Left out {name!r}, which is constant.", name)
            continue
        parts = {name: column}
        if name not in values:
            parts, notice = encode(name, factors[name])
            request.notices.append(notice)
        for label, part in parts.items():
            while label in encoded or (label != name and label in table):
                label += "'"
            encoded[label] = part
            variables.append(name)
    return pd.DataFrame(encoded, table.index), variables


def _without_shared_levels(table: pd.DataFrame, request: Request) -> dict[str, pd.Series]:
    """Give the factors. A level that marks the same rows in several stays in one of them.

    Otherwise its one effect would be split among them. A forced column has the first claim, and
    then one with two values, which is nothing but that level.
    """
    factors = dict(table.select_dtypes(exclude="number").items())
    if not factors:
        return factors
    forced = request.roles["force"]
    n_levels = table.nunique()
    claimants = [name for name in table if name in factors or n_levels[name] == 2]
    owners: dict[bytes, tuple[str, object]] = {}  # by the rows that a level marks
    for name in sorted(claimants, key=lambda name: (name not in forced, n_levels[name] > 2)):
        rows_of = {k: rows.tobytes() for k, rows in table.groupby(name).indices.items()}
        shared = {level: owners[rows] for level, rows in rows_of.items() if rows in owners}
        owners = {rows: (name, level) for level, rows in rows_of.items()} | owners
        if not shared or n_levels[name] - len(shared) < 2:  # a mere copy gets a caution later
            continue
        own = table[name].value_counts().drop(list(shared)).sort_index()
        negative = [level for level in own.index if level.casefold() in YES_NO[0][1]]
        baseline = negative[0] if negative else own.idxmax()
        factors[name] = table[name].mask(table[name].isin(shared), baseline)
        for level, (owner, twin) in shared.items():
            text = (
                f"In {name!r}, {level!r} marks the same rows as {twin!r} in {owner!r}. That one "
                f"effect belongs to {owner!r}, and here those rows count as {baseline!r}."
            )
            request.note("levels", text, name, owner)
    return factors
