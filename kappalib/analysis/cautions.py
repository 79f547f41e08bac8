"""Cautions as the command gives them: in the names of a file, and with its flags."""

from collections.abc import Iterator

from kappalib.analysis.result import Analysis
from kappalib.checks import Notice, caution
from kappalib.datafiles.dataset import Dataset
from kappalib.datafiles.options import ReadOptions
from kappalib.diagnostics import Wording, attempt, diagnose
from kappalib.engine import Engine
from kappalib.tuning.cautions import about_choice
from kappalib.tuning.criteria import Criterion
from kappalib.tuning.joint import Candidate

CAUSE_OF = {"duplicates": "redundant", "wild value": "missing code"}
AT_THE_EDGE = {
    "weak end": "The choice lies at the edge of the grid, where a weaker penalty has next to "
    "nothing left to explain. Check that no column is computed from the response, or gives it "
    "away.",
    "strong end": "Stability is highest at the edge of the grid, where the penalty leaves next to "
    "no variable. Compare the selection with BIC's.",
}


def about_the_fit(choice: Candidate, rule: Criterion, data: Dataset) -> Iterator[Notice]:
    """Give the estimators' cautions, but no advice to extend the grid, which a file cannot take."""
    for notice in attempt("the choice", about_choice(choice, rule, data.variables)):
        kind = notice.kind
        yield caution(kind, AT_THE_EDGE[kind]) if kind in AT_THE_EDGE else notice
    yield from diagnose(choice.model, FileWording(choice.tuner.engine, rule, data))


def is_explained(notice: Notice, notices: list[Notice]) -> bool:
    """Say whether a caution only repeats, about the same columns, another that gives the cause."""
    causes = (other for other in notices if other.kind == CAUSE_OF.get(notice.kind))
    return any(set(notice.columns) <= set(cause.columns) for cause in causes)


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
        self.response = data.y.name
        self.guarding = self.spell(rule="guarded")
        self.labelling = f"pass the labels' column to {self.spell('subject')}"

    def label(self, column: int) -> str:
        return self.data.variables[column]

    def row(self, position: int) -> int:
        return int(self.data.y.index[position])

    def how_to_force(self, columns: list[int]) -> str:
        return self.spell(force=list(dict.fromkeys(map(self.label, columns))))
