"""The diagnostics' cautions, for a caller of the library. The command names things its own way."""

from typing import Any

import numpy as np

from kappalib.checks import Notice, a_few, caution
from kappalib.diagnostics.wild import Cells
from kappalib.engine import Engine
from kappalib.tuning.criteria import Criterion

MAX_NAMED = 10
MAX_ROWS = 25
N_BLOCKS = 10


class Wording:
    """Writes each caution. Subclasses change the names of things, and the spelling of advice."""

    response: Any = "y"
    guarding = 'rule="guarded"'
    labelling = "pass the labels to fit as groups"

    def __init__(self, engine: Engine, rule: Criterion) -> None:
        self.engine = engine
        self.rule = rule

    def missed(self, variables: list[int], rows_in_doubt: bool) -> Notice:
        """Name the variables that were left out against the evidence."""
        group_of = self.engine.layout.group_of
        columns = [int(j) for variable in variables for j in np.flatnonzero(group_of == variable)]
        labels = list(dict.fromkeys(map(self.label, columns)))
        forcing = self.how_to_force(columns)
        remedies = [] if self.rule.is_guarded else [f"{self.guarding}, which also judges the fit"]
        if self.engine.n_candidates - len(variables) >= 2:  # or kappa would have no choice left
            remedies.append(f"{forcing} to keep them in")
        remedy = f"Pass {', or '.join(remedies)}" if remedies else "Add them to the model yourself"
        proviso = ", if the rows are independent" if rows_in_doubt else ""
        return caution(
            "missed",
            "The data plainly support variables that were left out: "
            f"{', '.join(map(repr, labels))}. They improve the fit far beyond chance{proviso}. "
            f"{remedy}.",
            *labels,
            commands=[forcing],
        )

    def wild(self, cells: Cells) -> Notice:
        """Name the cells that decide the answer."""
        label = self.response if cells.column is None else self.label(cells.column)
        column = f"the response {label}" if cells.column is None else f"column {label!r}"
        pairs = zip(cells.values, cells.rows, strict=True)
        listed = a_few([f"{value:.6g} in row {self.row(row)}" for value, row in pairs], MAX_ROWS)
        together = "and the response are unusual together"
        how = "lies far from the rest" if cells.stand_apart else together
        return caution(
            "wild value",
            f"The answer hangs on {len(cells.rows)} row(s) where {column} {how}: {listed}. The "
            "other rows support a clearly different model. Nothing was changed: look for a slip, "
            "such as another unit or a code for missing, and correct it or leave those rows out.",
            label,
        )

    def repeats(self, n_repeats: int) -> Notice:
        """Count the rows that copy others."""
        return caution(
            "repeated rows",
            f"{n_repeats:,} of the {self.engine.n_rows:,} rows repeat another row exactly, as "
            "after a faulty join. The rows are then not independent: copies fall in both halves, "
            "so noise looks stable. Keep one of each. Or give the copies of a row one label, and "
            f"{self.labelling}.",
        )

    def serial(self, correlation: float) -> Notice:
        """Say that the residuals follow their neighbours."""
        blocks = f"each block of about {self.engine.n_rows // N_BLOCKS + 1:,} neighbouring rows"
        return caution(
            "serial",
            "The rows do not look independent: each residual follows the one before it (rank "
            f"correlation {correlation:.2f}). Both halves share such a drift, so noise looks "
            "stable. For series in time, analyse the differences from row to row. Or give "
            f"{blocks} one label, and {self.labelling}.",
        )

    def matched(self) -> Notice:
        """Say that the subjects are the sets of a matched study."""
        return caution(
            "matched",
            "The subjects each hold exactly one row of one class, as the sets of a matched "
            "case-control study do. kappalib does not fit such a study: it ignores the matching, "
            "so the odds ratios may be far too near 1, and variables may be missed. Use "
            "conditional logistic regression, such as clogit in R's survival.",
        )

    def label(self, column: int) -> Any:
        """Name a column of X."""
        names = self.engine.data.names
        return names[column] if names else column

    def row(self, position: int) -> int:
        """Number a row as the user gave it."""
        kept = self.engine.data.kept
        return int(position if kept is None else np.flatnonzero(kept)[position])

    def how_to_force(self, columns: list[int]) -> str:
        """Spell the forcing of some more columns."""
        forced = [*self.engine.layout.forced.tolist(), *columns]
        names = [self.label(j) if isinstance(self.label(j), str) else j for j in forced]
        return f"force={names}"
