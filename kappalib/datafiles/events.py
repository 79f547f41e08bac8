"""Which level of a column is the event: of a yes/no response, or beside a survival time."""

import re
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from kappalib.checks import a_few, as_list
from kappalib.datafiles.columns import YES_NO, name_words
from kappalib.datafiles.layout import find_column
from kappalib.datafiles.options import TableError
from kappalib.datafiles.request import Request
from kappalib.datafiles.text import same_name
from kappalib.engine import NO_TRIALS, Family

YES = {"1", "case"}.union(*(yes for yes, _ in YES_NO))
NO = {"0", "control"}.union(*(no for _, no in YES_NO))
MAX_NAMED = 8
DEATH = re.compile("dea|died|deceased")


def find_event(frame: pd.DataFrame, request: Request) -> tuple[str | None, list[str]]:
    """Give the column of the events, if the family has one, and the levels that were named."""
    events = as_list(request.options.event or [])
    family = request.family
    spell = request.spell
    if not (family.event_is_response or family.event_is_apart):
        if events:
            families = f"{spell(family='cox')}, or {spell(family='binomial')}"
            raise TableError(f"{spell('event')} needs {families}.")
        return None, []
    if not events:
        if family.event_is_apart:
            raise TableError(
                f"{spell(family='cox')} needs {spell(event='COLUMN')}, or "
                f"{spell(event='COLUMN=VALUE')}, to tell the events from the censored times."
            )
        return request.response, []
    named = [_column_and_level(event, frame, request) for event in events]
    column, _ = named[-1]
    if others := [other for other, _ in named if other != column]:
        text = f"The events come from one column, so {column!r} was taken, and not {others[0]!r}."
        request.caution("events", text, column, *others)
    return column, [level for name, level in named if name == column and level]


def _column_and_level(event: str, frame: pd.DataFrame, request: Request) -> tuple[str, str]:
    family = request.family
    response = request.response
    # A name may hold an equals sign too, so take the longest start that names a column.
    cuts = [len(event), *(match.start() for match in reversed(list(re.finditer("=", event))))]
    cut = next((at for at in cuts if any(same_name(c, event[:at]) for c in frame)), None)
    if cut is None and family.event_is_response and "=" not in event:
        return response, event
    cut = cuts[-1] if cut is None else cut
    option = request.spell("event")
    column = find_column(event[:cut], frame, option)
    if family.event_is_apart and column == response:
        raise TableError(
            f"{response!r} is the time. Give {option} the column that marks the events."
        )
    if family.event_is_response and column != response:
        raise TableError(f"For a yes/no outcome, {option} names a level of {response!r}.")
    return column, event[cut + 1 :]


def mark_events(cells: pd.Series, request: Request) -> tuple[pd.Series, list[str]]:
    """Give 1 for each row with the event and 0 for the others, and each event as COLUMN=VALUE."""
    family = request.family
    name = str(cells.name)
    keys = cells.map(_key)
    spellings = _levels(cells)
    listed = a_few(list(map(repr, spellings.values())), MAX_NAMED)
    if request.levels:
        chosen = set(map(_key, request.levels))
        if absent := [level for level in request.levels if _key(level) not in spellings]:
            problem = "No events" if len(absent) == len(request.levels) else "No such event"
            raise TableError(f"{problem}: {name!r} is never {absent[0]!r}. It holds {listed}.")
    elif set(spellings) <= YES | NO and not (family.event_is_apart and _marks_censoring(name)):
        chosen = set(spellings) & YES
        if not chosen:
            raise TableError(f"No events: {name!r} holds only {listed}.")
    elif family.event_is_response and len(spellings) <= 2:
        chosen = {list(spellings)[-1]}
    else:
        counts = keys.value_counts()
        choices = [
            f"{request.spell(event=f'{name}={spelling}')} ({counts[key]} rows)"
            for key, spelling in list(spellings.items())[:MAX_NAMED]
        ]
        refusal = (
            f"{name!r} has {len(spellings)} classes: {listed}. Say which is the event, and the "
            f"others count as none: {' or '.join(choices)}."
        )
        could_be_trials = family.event_is_response and _number(list(spellings)[-1]) < np.inf
        raise TableError(f"{refusal} {NO_TRIALS}" if could_be_trials else refusal)
    _tally(keys, spellings, chosen, request)
    return keys.isin(chosen).astype(float), [f"{name}={spellings[key]}" for key in sorted(chosen)]


def quiet_events(cells: pd.Series, request: Request) -> pd.Series:
    """Mark the events among the cells that are not gaps, and tell the user nothing."""
    return mark_events(cells.dropna(), replace(request, notices=[]))[0]


def _tally(keys: pd.Series, spellings: dict[str, str], chosen: set[str], request: Request) -> None:
    """Say which values were counted as what. It is a caution if one may be a misspelt event."""
    name = str(keys.name)
    counts = keys.value_counts()

    def listed(levels: list[str]) -> str:
        tallies = [f"{spellings[key]!r} ({counts[key]} rows)" for key in levels]
        return a_few(tallies, MAX_NAMED) or "nothing"

    others = [key for key in counts.index if key not in chosen]
    otherwise = "censored" if request.family.event_is_apart else "no event"
    text = f"In {name!r}, the event is {listed(sorted(chosen))}; {otherwise}: {listed(others)}."
    alike = [key for key in others if any(_may_mean(key, event) for event in chosen)]
    if len(others) < 2 or not alike:
        return request.note("events", text, name)
    advice = f"If {listed(alike)} should be the event too, give them one spelling in the file."
    request.caution("events", f"{text} {advice}", name)


def _may_mean(key: str, event: str) -> bool:
    if {key, event} <= YES or (DEATH.match(key) and DEATH.match(event)):
        return True
    has_digits = re.search(r"\d", key + event)  # "stage 3" is no misspelling of "stage 4"
    return not has_digits and bool(get_close_matches(key, [event], cutoff=0.75))


def event_of_codes(name: str, labels: dict[str, str], family: Family) -> str | None:
    """Give the label of the code that is the event, unless the labels say yes and no."""
    keys = set(map(_key, labels.values()))
    if len(labels) != 2 or keys <= YES | NO:
        return None
    highest = max(labels, key=lambda code: (_number(code), code))
    is_clear = set(labels) == {"0", "1"} and not _marks_censoring(f"{name} {labels[highest]}")
    return labels[highest] if family.event_is_response or is_clear else None


def possible_events(cells: pd.Series) -> dict[str, int]:
    """Give the level that plainly marks an event, or else every level; each with its rows."""
    spellings = _levels(cells)
    counts = cells.map(_key).value_counts()
    plain = [key for key in spellings if DEATH.match(key)]
    if set(spellings) <= YES | NO and not _marks_censoring(str(cells.name)):
        plain = [key for key in spellings if key in YES]
    return {spellings[key]: int(counts[key]) for key in (plain if len(plain) == 1 else spellings)}


def _marks_censoring(name: str) -> bool:
    """A 1 under "censored" or "alive" means no event, or in some files the very opposite."""
    return any(word.startswith(("cens", "alive", "surviv", "living")) for word in name_words(name))


def _levels(cells: pd.Series) -> dict[str, str]:
    """Give each level's first spelling by its key, numbers in their order and then words."""
    spellings: dict[str, str] = {}
    for cell in sorted(cells.unique(), key=lambda cell: (_number(cell), cell.casefold())):
        spellings.setdefault(_key(cell), str(cell))
    return spellings


def _number(cell: str) -> float:
    with suppress(ValueError):
        return float(cell.replace(",", "."))
    return np.inf


def _key(cell: str) -> str:
    """Make 1, 1.0 and 1,0 one level, and likewise Yes and yes."""
    number = _number(cell)
    return f"{number:.15g}" if np.isfinite(number) else cell.strip().casefold()
