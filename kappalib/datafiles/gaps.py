"""Missing values: leave them out or fill them in, and say what the user's spellings of them did."""

import math
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact, mannwhitneyu

from kappalib.checks import a_few_names
from kappalib.datafiles.columns import spelling_key
from kappalib.datafiles.events import quiet_events
from kappalib.datafiles.layout import listed
from kappalib.datafiles.options import TableError
from kappalib.datafiles.request import NO_PREDICTORS, Request

HEAVY_LOSS = 0.2  # of the rows
# Lost rows differ clearly if a test at this level says so, and the difference is large as well.
LEVEL = 0.001
CLEAR_ODDS = 1.5
CLEAR_SHIFT = 0.1
MAX_NAMED = 12
MISSING_LEVEL = "(missing)"
NEED_TIMES = "Every row needs a time, and a censored one that of its follow-up: fill them in."


def settle_gaps(table: pd.DataFrame, text: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return a complete table. ``text`` holds the cells as they were written.

    Only predictors are filled in, and only those that are not forced are left out.
    """
    options = request.options
    if options.max_missing is not None:
        shares = _gap_shares(table, request)
        if sparse := shares.index[shares > options.max_missing].tolist():
            notice = (
                f"Left out {len(sparse)} column(s) with gaps in over {options.max_missing:.1%} of "
                f"the rows: {', '.join(map(repr, sparse))}."
            )
            request.note("left out", notice, *sparse)
            table = table.drop(columns=sparse)
    if not table.isna().any(axis=None):
        return table
    needed = request.named(*NO_PREDICTORS) if options.impute else list(table)
    kept = table.dropna(subset=needed)
    if kept.empty or not (options.drop_missing or options.impute):
        remedies = _untimed(table, request) or (
            f"{_advice(table, request)} Or pass {request.spell(impute=True)} to fill the gaps in. "
            f"If such a word is a real level, give its column to {request.spell('keep')}."
        )
        raise TableError(f"{_describe(table, text)} {remedies}")
    if len(kept) < len(table):
        gappy = [name for name in needed if table[name].hasnans]
        request.note("gaps", f"{_describe(table[needed], text)} Those rows were left out.", *gappy)
        _about_lost_rows(table, kept, request)
    return _impute(kept, request) if options.impute else kept


def _answered(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Give the rows that have a response. The others go anyway, so their gaps do not count."""
    return table.dropna(subset=request.named(*NO_PREDICTORS))


def _untimed(table: pd.DataFrame, request: Request) -> str | None:
    """Notice survival times that are missing according to the event, which no option mends."""
    finding = _lost_events(table, table.dropna(subset=request.response), request)
    return finding and f"{finding} Those rows lack {request.response!r}. {NEED_TIMES}"


def _about_lost_rows(table: pd.DataFrame, kept: pd.DataFrame, request: Request) -> None:
    """Give one caution if the rows that were left out differ clearly in outcome, or are many."""
    if untimed := _untimed(table, request):
        return request.caution("lost outcomes", untimed, request.response)
    answered = _answered(table, request)
    finding = _lost_events(table, kept, request) or _lost_values(answered, kept, request)
    is_heavy = len(kept) < (1 - HEAVY_LOSS) * len(table)
    if not (finding or is_heavy):
        return None
    text = f"Only {len(kept):,} of {len(table):,} rows are complete, and they may not be typical."
    if finding:
        text = f"{finding} So the rows that remain are not typical, which can bias the answer."
    if len(answered) > len(kept):
        text += f" To keep {len(answered):,} rows, pass {request.spell(impute=True)}."
        text += f" {_advice(table, request)}" if is_heavy else ""
    request.caution("lost outcomes" if finding else "gaps", text.strip(), request.response)


def _lost_events(table: pd.DataFrame, kept: pd.DataFrame, request: Request) -> str | None:
    if not request.roles["event"]:
        return None
    events = quiet_events(table[request.roles["event"][0]], request)
    is_event = events.to_numpy(bool)
    is_lost = ~events.index.isin(kept.index)
    counts = np.array([np.bincount(is_lost[rows], minlength=2) for rows in (is_event, ~is_event)])
    odds_ratio, p_value = fisher_exact(counts)
    is_clear = p_value < LEVEL and not 1 / CLEAR_ODDS < odds_ratio < CLEAR_ODDS
    if not (is_clear or is_lost[~is_event].sum() == (~is_event).sum() > 0):
        return None
    return (
        f"Leaving out incomplete rows lost {is_lost[is_event].sum():,} of the {is_event.sum():,} "
        f"events ({is_lost[is_event].mean():.0%}), but {is_lost[~is_event].mean():.0%} of the "
        "other rows."
    )


def _lost_values(answered: pd.DataFrame, kept: pd.DataFrame, request: Request) -> str | None:
    if request.family.event_is_response or len(answered) == len(kept):
        return None
    response = answered[request.response]
    for name in request.roles["exposure"]:
        response = (response / answered[name]).rename(f"{response.name} per {name}")
    lost = response.drop(kept.index)
    others = response[kept.index]
    statistic, p_value = mannwhitneyu(lost, others)
    share_higher = statistic / (len(lost) * len(others))  # of the pairs of a lost and a kept row
    if p_value >= LEVEL or abs(share_higher - 0.5) < CLEAR_SHIFT:
        return None
    return (
        f"In the {len(lost):,} incomplete rows that were left out, {response.name!r} has a mean of "
        f"{lost.mean():.4g}, against {others.mean():.4g} in the others."
    )


def _gap_shares(table: pd.DataFrame, request: Request) -> pd.Series:
    """Give the share of gaps in each column that could be left out, the worst first."""
    optional = _answered(table, request).drop(columns=request.named(*NO_PREDICTORS, "force"))
    return optional.isna().mean().sort_values(ascending=False, kind="stable")


def _describe(table: pd.DataFrame, text: pd.DataFrame) -> str:
    """List the columns with gaps, the worst first."""
    gaps = table.isna()
    counts = gaps.sum().sort_values(ascending=False, kind="stable")
    counts = counts[counts > 0]
    places = []
    for name, count in counts.iloc[:MAX_NAMED].items():
        rows = f" ({listed(table.index[gaps[name]].tolist())})" if count <= 5 else ""
        places.append(f"{count} in {name!r}{rows}")
    if len(counts) > MAX_NAMED:
        places.append(f"up to {counts.iloc[MAX_NAMED]} in each of {len(counts) - MAX_NAMED} more")
    spellings = {cell for name in counts.index for cell in text.loc[table.index[gaps[name]], name]}
    return (
        f"{counts.sum()} missing value(s) in {gaps.any(axis=1).sum()} of {len(table)} rows, "
        f"written as {', '.join(map(repr, sorted(spellings)))}: {'; '.join(places)}."
    )


def _advice(table: pd.DataFrame, request: Request) -> str:
    """Say how to leave out rows, and perhaps columns, so that the most cells stay."""
    shares = _gap_shares(table, request)
    # A row is lost once the limit on the share of gaps lets in a column in which it has one.
    by_column = shares.reindex(table.columns, fill_value=0)
    lost_at = pd.Series(np.where(table.isna(), by_column, np.inf).min(axis=1), table.index)
    # Some row must stay; and of events and others, some of each.
    outcomes = [quiet_events(table[name], request) for name in request.roles["event"]]
    ceiling = lost_at.groupby(outcomes).max().min() if outcomes else lost_at.max()
    limits = shares[shares < ceiling].unique()
    if not len(limits):
        return f"Too few rows are complete: give some columns to {request.spell('drop')}."
    limit = max(limits, key=lambda share: (lost_at > share).sum() * (by_column <= share).sum())
    n_rows = (lost_at > limit).sum()
    sparse = shares.index[shares > limit]
    if sparse.empty:
        advice = f"Pass {request.spell(drop_missing=True)} to keep the {n_rows:,} complete rows."
        return "" if request.options.drop_missing else advice
    scale = 10 ** len(str(len(table)))  # fine enough to part the shares, which differ by a row
    remedy = request.spell(max_missing=math.ceil(limit * scale) / scale, drop_missing=True)
    return (
        f"To keep the most data, {n_rows:,} rows and {table.shape[1] - len(sparse)} of "
        f"{table.shape[1]} columns, pass {remedy}, if you can do without {a_few_names(sparse)}."
    )


def _impute(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Fill each column in from itself alone, so that nothing leaks from the response."""
    shares = table.isna().mean()
    gappy = shares.index[shares > 0]
    is_number = {name: table[name].dtype.kind == "f" for name in gappy}
    fillers = {name: table[name].median() if is_number[name] else MISSING_LEVEL for name in gappy}
    if fillers:
        counts = ", ".join(f"{table[name].isna().sum()} in {name!r}" for name in gappy)
        notice = (
            f"Filled in gaps, with a number's median or a factor's level {MISSING_LEVEL!r}: "
            f"{counts}."
        )
        request.note("gaps", notice, *gappy)
    heavy = [name for name in gappy if shares[name] > HEAVY_LOSS and is_number[name]]
    if heavy:
        request.caution(
            "gaps",
            f"Over {HEAVY_LOSS:.0%} of the values are filled in for {len(heavy)} column(s), "
            f"above all {shares[heavy].idxmax()!r}. That weakens them, so they are easily missed.",
            *heavy,
        )
    return table.fillna(fillers).fillna(0.0)  # a column with no value left becomes constant


def note_unused_spellings(frame: pd.DataFrame, request: Request) -> None:
    """Name the spellings that match no cell. A column that was read as plain numbers holds none."""
    if not request.options.missing:
        return
    cells = pd.unique(frame.select_dtypes(exclude="number").to_numpy().ravel())
    keys = set(map(spelling_key, cells))
    for word in request.options.missing:
        if spelling_key(word) not in keys:
            request.note(
                "gaps", f"No cell is {word!r}, so {request.spell(missing=word)} changed nothing."
            )


def check_classes(frame: pd.DataFrame, table: pd.DataFrame, request: Request) -> None:
    """Name a spelling that has taken the events, or all but one of the outcome's values."""
    name = (request.roles["event"] or [request.response])[0]
    if not request.options.missing or name not in table:
        return
    lost = frame.loc[table[name].isna(), name].map(spelling_key)
    words = [word for word in request.options.missing if (lost == spelling_key(word)).any()]
    if not words or (classes := _classes(table[name].dropna(), words, request)) is None:
        return
    cause = (
        f"{request.spell(missing=words)} empties a class of {name!r}, since "
        "it applies to all columns. Leave it out, and mark the predictors' gaps as NA in the file."
    )
    if request.family.event_is_apart and classes == {1}:  # times with no censoring can be fitted
        request.caution("gaps", cause, name)
    elif len(classes) < 2:
        raise TableError(cause)


def _classes(cells: pd.Series, words: list[str], request: Request) -> set[object] | None:
    """Give the outcome's values that are left, as 1 and 0 if it has events; None if unclear."""
    if not request.roles["event"] or cells.empty:
        return set(cells)
    with suppress(TableError):
        return set(quiet_events(cells, request))
    takes_an_event = set(map(spelling_key, request.levels)) & set(map(spelling_key, words))
    return set() if takes_an_event or cells.nunique() < 2 else None
