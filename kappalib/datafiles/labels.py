"""Value labels, which Stata and SPSS lay over the codes that they store."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from kappalib.checks import as_list
from kappalib.datafiles.columns import MISSING
from kappalib.datafiles.events import event_of_codes
from kappalib.datafiles.request import Request
from kappalib.datafiles.text import Labelled, Number, same_name

NO_ANSWER = re.compile(r"refus|know|missing|no (answer|response)|not (appl|ask|ans|stat)", re.I)


def apply_labels(frame: pd.DataFrame, request: Request) -> None:
    """Give each labelled column its labels or its codes, and name the event's level to suit."""
    factors = request.named("categorical", "subject")
    measured = request.named("response", "exposure")
    for name in frame.columns.drop(request.roles["drop"]):
        cells = {str(cell): cell for cell in frame[name].tolist() if cell}
        labels = {code: cell.label for code, cell in cells.items() if isinstance(cell, Labelled)}
        if not labels:
            continue
        stored = {code: getattr(cell, "stored", cell) for code, cell in cells.items()}
        gaps = _gaps(list(cells), labels, request.options.missing)
        codes = [code for code in cells if code not in gaps]
        levels = _distinct({code: labels.get(code, code) for code in sorted(codes)})
        labels = {code: labels[code] for code in levels if code in labels}
        is_whole = len(labels) == len(codes)
        is_numeric = all(isinstance(stored[code], Number) for code in codes)
        if name in request.roles["event"]:
            named = [_as_label(level, levels) for level in request.levels]
            request.levels = named or as_list(event_of_codes(name, levels, request.family) or [])
        elif is_numeric and name not in factors and (name in measured or not is_whole):
            levels = {}
            if labels:
                _about_codes(name, labels, request)
        shown = stored | levels | gaps
        column = [shown.get(cell, cell) for cell in frame[name]]
        frame[name] = pd.Series(column, frame.index, object)


def _as_label(level: str, labels: dict[str, str]) -> str:
    """Give the label of a level that the user named by its label or by its code."""
    is_label = any(same_name(level, label) for label in labels.values())
    return level if is_label else labels.get(level.removesuffix(".0"), level)


def _gaps(codes: list[str], labels: dict[str, str], missing: Sequence[str]) -> dict[str, str]:
    """Give the codes that mean a missing value, by themselves or by label, with its spelling."""
    gaps = {code: label for code, label in labels.items() if label.casefold() in MISSING - {""}}
    for word in missing:
        spellings = (word, re.sub(r"[.,]0+$", "", word))
        for code in codes:
            if code in spellings or same_name(word, labels.get(code, code)):
                gaps[code] = word
    return gaps


def _distinct(levels: dict[str, str]) -> dict[str, str]:
    """Add its code to a label that several codes have."""
    uses = Counter(label.casefold() for label in levels.values())
    shared = [code for code, label in levels.items() if uses[label.casefold()] > 1]
    return levels | {code: f"{levels[code]} ({code})" for code in shared}


def _about_codes(name: str, labels: dict[str, str], request: Request) -> None:
    """Say that a column's stored numbers are used, and doubt those that are no measurements."""
    listed = ", ".join(f"{code} is {label!r}" for code, label in list(labels.items())[:5])
    text = f"Column {name!r} has labels ({listed}), but its stored numbers were used."
    if unanswered := [code for code, label in labels.items() if NO_ANSWER.search(label)]:
        advice = f"If a label means missing, pass {request.spell(missing=unanswered, impute=True)}"
        request.caution("labels", f"{text} {advice}", name)
    else:
        request.note("labels", text, name)
