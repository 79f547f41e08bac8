"""Designs on which to count stability selection's false positives."""

import numpy as np

from kappalib.paper.designs import Design, in_blocks

N_ROWS = 200
N_COLUMNS = 100
BOUND = 1  # on the expected number of false positives


def control_designs() -> list[Design]:
    """Make designs that go from meeting the bound's assumptions to flatly breaking them."""
    coef = np.zeros(N_COLUMNS)
    coef[0:25:5] = [0.25, 0.3, 0.35, 0.4, 0.5]
    # Each of three noise variables is mostly the sum of two true ones, which it can stand in for.
    mixing = np.eye(N_COLUMNS)
    for noise, parents in {1: [0, 5], 11: [10, 15], 21: [20, 0]}.items():
        mixing[noise, noise] = 0.15**0.5
        mixing[noise, parents] = 0.425**0.5
    return [
        Design(N_ROWS, (0 * coef).tolist(), 0, name="pure noise"),
        Design(N_ROWS, coef.tolist(), 0, name="independent"),
        Design(N_ROWS, coef.tolist(), 0.8, name="neighbours, 0.8"),
        Design(N_ROWS, coef.tolist(), in_blocks(N_COLUMNS, 0.7, 5), name="blocks, 0.7"),
        Design(N_ROWS, coef.tolist(), mixing @ mixing.T, name="stand-ins"),
    ]
