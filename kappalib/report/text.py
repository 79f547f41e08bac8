"""An analysis as text: the answer and its cautions first, and the evidence on request."""

import textwrap
from collections.abc import Sequence

import pandas as pd

from kappalib.analysis import Analysis
from kappalib.analysis.result import INTERCEPT
from kappalib.checks import Notice, note
from kappalib.report import phrases

WIDTH = 98
NAME_WIDTH = 40  # a longer name only pushes its own number to the right
MAX_BRIEF_NOTICES = 6


def as_text(analysis: Analysis, details: bool = False) -> str:
    """Give the report. Without ``details`` it stops after the other criteria's models."""
    selection, method, *by_the_paper = phrases.answer(analysis)
    lines = [*_wrap(selection), *_wrap(method, "  "), *_wrap("".join(by_the_paper))]
    ratio = analysis.family.ratio_name
    estimates = f"Coefficients, and {ratio}s" if ratio else "Least-squares coefficients"
    estimates += " (no p-values: after selection they would be too small)"
    error = f"cross-validated {analysis.family.error_name} at the first criterion's lambda"
    sections = {
        "Cautions": _bullets(analysis.cautions) or [phrases.ALL_CLEAR],
        "About the file": _bullets(_notices(analysis.data.notices, details)),
        estimates: _coefficients(analysis, analysis.terms(), details),
        "For prediction": _for_prediction(analysis, details),
        f"Models: size, {error}, and who chooses": _models(analysis),
    }
    if details:
        sections |= _evidence(analysis)
    sections["For the record"] = [
        row for line in phrases.record_lines(analysis) for row in _wrap(line)
    ]
    for title, rows in sections.items():
        if rows:
            lines += ["", title, *(f"  {row}" for row in rows)]
    if not details:
        lines += ["", "For all the evidence, pass --details, --json or --html FILE."]
    return "\n".join(lines)


def _notices(notices: list[Notice], details: bool) -> list[Notice]:
    """In brief, leave out how the factors were coded, but nothing about lost or altered data."""
    shown = [notice for notice in notices if notice.severity != "detail"]
    if details or len(notices) <= MAX_BRIEF_NOTICES or shown == notices:
        return notices
    return [*shown, note("factors", f"{len(notices) - len(shown)} columns are factors or yes/no.")]


def _coefficients(analysis: Analysis, terms: pd.Series, details: bool) -> list[str]:
    variable_of = dict(zip(analysis.data.X, analysis.data.variables, strict=True))
    shown = terms
    if not details and len(terms) > phrases.MAX_LISTED:
        place = {name: k for k, name in enumerate(analysis.ranking)}
        by_column = {column: place[name] for column, name in variable_of.items()}
        strongest_first = sorted(terms.index, key=lambda column: by_column.get(column, -1))
        shown = terms[strongest_first[: phrases.MAX_LISTED]]
    width = min(NAME_WIDTH, max(map(len, shown.index), default=0))
    lines = []
    for (name, value), ratio in zip(shown.items(), phrases.ratios(shown), strict=True):
        line = f"{name:{width}}  {value:12.5g}"
        if analysis.family.ratio_name and name != INTERCEPT:
            text = "(out of range; rescale the column)"
            line += f"  {text if pd.isna(ratio) else phrases.ratio_text(ratio):>10}"
        if variable_of.get(name) in analysis.data.force:
            line += "  forced"
        lines.append(line)
    if len(terms) > len(shown):
        lines.append(f"and {len(terms) - len(shown)} more")
    return lines


def _for_prediction(analysis: Analysis, details: bool) -> list[str]:
    if analysis.offer is None:
        return []
    lines = _wrap(phrases.offered(analysis, analysis.offer))
    if not details:
        return [*lines, "Its coefficients come with --details, --json and --html."]
    return lines + _coefficients(analysis, analysis.terms(analysis.offer), details)


def _models(analysis: Analysis) -> list[str]:
    lines = []
    for row in analysis.models.itertuples():
        description = phrases.difference(row.selected, analysis, limit=4)
        numbers = f"{len(row.selected):3} {row.cv_error:10.4g}  "
        lines += _wrap(f"{', '.join(row.chosen_by)}: {description}", numbers)
    return lines


def _evidence(analysis: Analysis) -> dict[str, list[str]]:
    model = analysis.model
    frequency = analysis.frequency.iloc[: phrases.MAX_LISTED]
    width = min(NAME_WIDTH, max(map(len, frequency.index)))
    points = {*range(0, len(model.lambdas_), 11), model.best_index_, int(model.stability_.argmax())}
    return {
        "Share of half samples that select each variable": [
            f"{name:{width}}  {share:4.0%}  {'#' * round(20 * share)}".rstrip()
            for name, share in frequency.items()
        ],
        "Stability: mean kappa, and its standard deviation over splits": [
            f"lambda {model.lambdas_[i]:<10.4g} {model.stability_[i]:5.2f}  "
            f"({model.split_kappas_[:, i].std():.2f})"
            + ("  <- chosen" if i == model.best_index_ else "")
            for i in sorted(points)
        ],
        f"Every criterion, with the cross-validated {analysis.family.error_name} at its lambda": [
            f"{name:10}  {'' if row.selected is None else format(row.cv_error, '.4g'):>9}  "
            f"{phrases.names(row.selected, ranking=analysis.ranking)}"
            for name, row in analysis.alternatives.iterrows()
        ],
        f"The choice under {analysis.by_seed.total()} seeds": [
            f"{count:2} x {phrases.names(selected, ranking=analysis.ranking)}"
            for selected, count in analysis.by_seed.most_common()
        ],
    }


def _wrap(text: str, prefix: str = "", commands: Sequence[str] = ()) -> list[str]:
    """Break a paragraph at spaces only, and never inside a command, so that it can be pasted."""
    for command in sorted(commands, key=len, reverse=True):  # one may hold another
        text = text.replace(command, command.replace(" ", "\0"))
    lines = textwrap.wrap(
        text,
        WIDTH,
        initial_indent=prefix,
        subsequent_indent=" " * max(2, len(prefix)),
        break_on_hyphens=False,
        break_long_words=False,
    )
    return [line.replace("\0", " ") for line in lines]


def _bullets(notices: Sequence[Notice]) -> list[str]:
    lines = []
    for notice in notices:
        for k, part in enumerate(notice.split("\n")):  # each of several commands ends a line
            lines += _wrap(part, "  " if k else "- ", notice.commands)
    return lines
