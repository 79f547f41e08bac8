"""Cautions as the command gives them: in the names of a file, and with its flags."""

from collections.abc import Iterator

from kappalib.analysis.result import Analysis
from kappalib.checks import Notice, caution
from kappalib.datafiles.dataset import Dataset
from kappalib.datafiles.options import ReadOptions
from kappalib.diagnostics import Wording
from kappalib.engine import Engine
from kappalib.tuning.criteria import Criterion

AT_THE_EDGE = {
    "weak end": "The choice lies at the edge of the grid, where a weaker penalty has next to "
    "nothing left to explain. Check that no column is computed from the response, or gives it "
    "away.",
    "strong end": "Stability is highest at the edge of the grid, where the penalty leaves next to "
    "no variable. Compare the selection with BIC's.",
}


def for_a_fixed_grid(notice: Notice) -> Notice:
    """Replace the advice to extend the grid, which only a caller of the library can follow."""
    return caution(notice.kind, AT_THE_EDGE[notice.kind]) if notice.kind in AT_THE_EDGE else notice


def better_predictions(analysis: Analysis) -> Iterator[Notice]:
    """Point to the model that is offered for prediction, if there is one."""
    if (offer := analysis.offer) is None:
        return
    own = analysis.alternatives.loc[analysis.model.rule, "cv_error"]
    larger = analysis.data.variables_in(offer.choice.support)
    extra = [name for name in analysis.ranking if name in larger and name not in analysis.selected]
    yield caution(
        "prediction",
        "This model predicts clearly worse than the larger one that "
        f"{offer.criterion.partition(',')[0]} chooses "
        f"(cross-validated {analysis.family.error_name} {own:.4g} against {offer.cv_error:.4g}). "
        f"It may be missing weaker variables, such as {', '.join(map(repr, extra[:5]))}.",
        *extra,
    )


class FileWording(Wording):
    """The diagnostics' cautions, for a table that was read from a file."""

    def __init__(self, engine: Engine, rule: Criterion, data: Dataset) -> None:
        super().__init__(engine, rule)
        self.data = data
        self.spell = (data.source.options if data.source else ReadOptions()).spell
        self.response = f"the response {data.y.name!r}"

    def label(self, column: int) -> str:
        return self.data.variables[column]

    def row(self, position: int) -> int:
        return int(self.data.y.index[position])

    def how_to_guard(self) -> str:
        return self.spell(rule="guarded")

    def how_to_force(self, columns: list[int]) -> str:
        return self.spell(force=list(dict.fromkeys(map(self.label, columns))))

    def how_to_join(self, rows: str) -> str:
        return f"add a column that gives {rows} one label, and pass it to {self.spell('subject')}"
