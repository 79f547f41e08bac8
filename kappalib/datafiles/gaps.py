"""Missing values: leave out columns or rows, or fill the gaps in, as the user says."""

import math

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact, mannwhitneyu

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


def settle_gaps(table: pd.DataFrame, text: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return a complete table. ``text`` holds the cells as they were written.

    Only predictors are filled in, and only those that are not forced are left out.
    """
    options = request.options
    needed = request.named(*NO_PREDICTORS, "force")
    if options.max_missing is not None:
        shares = _gap_shares(table, needed)
        if sparse := shares.index[shares > options.max_missing].tolist():
            notice = (
                f"Left out {len(sparse)} column(s) with gaps in over {options.max_missing:.1%} of "
                f"the rows: {', '.join(map(repr, sparse))}."
            )
            request.note("left out", notice, *sparse)
            table = table.drop(columns=sparse)
    if not table.isna().any(axis=None):
        return table
    if options.impute:
        answered = _drop_rows(table, request.named(*NO_PREDICTORS), text, request)
        return _impute(answered, request)

    n_complete = len(table.dropna())
    if not options.drop_missing or n_complete == 0:
        raise TableError(
            f"{_describe(table, text)} {_advice(table, needed, request)} Or pass "
            f"{request.spell(impute=True)} to fill the gaps in. If such a word is a real level, "
            f"give its column to {request.spell('keep')}."
        )
    if n_complete < (1 - HEAVY_LOSS) * len(table):
        remedy = (
            f" {_advice(table, needed, request)}" if _best_limit(table, needed) is not None else ""
        )
        request.caution(
            "gaps",
            f"Only {n_complete:,} of {len(table):,} rows are complete, and they may not be "
            f"typical.{remedy}",
        )
    complete = _drop_rows(table, list(table), text, request)
    lost_outcomes(table, complete, request)
    return complete


def lost_outcomes(before: pd.DataFrame, after: pd.DataFrame, request: Request) -> None:
    """Caution if the rows that --drop-missing left out differ clearly in their outcome."""
    known = before[request.named(*NO_PREDICTORS)].dropna()
    is_lost = ~known.index.isin(after.index)
    if not is_lost.any():
        return
    finding = None
    for name in request.roles["event"]:
        finding = _lost_events(quiet_events(known[name], request).to_numpy(bool), is_lost)
    if finding is None and not request.family.event_is_response:
        response = known[request.response]
        for name in request.roles["exposure"]:
            response = (response / known[name]).rename(f"{response.name} per {name}")
        finding = _lost_values(response, is_lost)
    if finding is not None:
        request.caution(
            "lost outcomes",
            f"{finding} So the rows that remain are not typical, which can bias the answer. To "
            f"keep the others too, pass {request.spell(impute=True)}.",
            request.response,
        )


def _lost_events(is_event: np.ndarray, is_lost: np.ndarray) -> str | None:
    counts = np.array([np.bincount(is_lost[rows], minlength=2) for rows in (is_event, ~is_event)])
    odds_ratio, p_value = fisher_exact(counts)
    if p_value >= LEVEL or 1 / CLEAR_ODDS < odds_ratio < CLEAR_ODDS:
        return None
    return (
        f"Leaving out incomplete rows lost {is_lost[is_event].sum():,} of the {is_event.sum():,} "
        f"events ({is_lost[is_event].mean():.0%}), but {is_lost[~is_event].mean():.0%} of the "
        "other rows."
    )


def _lost_values(response: pd.Series, is_lost: np.ndarray) -> str | None:
    lost = response[is_lost]
    kept = response[~is_lost]
    statistic, p_value = mannwhitneyu(lost, kept)
    share_higher = statistic / (len(lost) * len(kept))  # of the pairs of a lost and a kept row
    if p_value >= LEVEL or abs(share_higher - 0.5) < CLEAR_SHIFT:
        return None
    return (
        f"In the {len(lost):,} incomplete rows that were left out, {response.name!r} has a mean of "
        f"{lost.mean():.4g}, against {kept.mean():.4g} in the others."
    )


def _gap_shares(table: pd.DataFrame, needed: list[str]) -> pd.Series:
    return table.drop(columns=needed).isna().mean().sort_values(ascending=False, kind="stable")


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


def _best_limit(table: pd.DataFrame, needed: list[str]) -> float | None:
    """Find the --max-missing that keeps the most cells; None if every column had best stay."""
    gaps = table.isna()
    shares = _gap_shares(table, needed).iloc[::-1]
    # Let the columns in one at a time, the fullest first, and count what stays complete.
    incomplete = np.logical_or.accumulate(gaps[shares.index].to_numpy(), axis=1)
    incomplete |= gaps[needed].any(axis=1).to_numpy()[:, None]
    cells = (~incomplete).sum(axis=0) * (len(needed) + np.arange(1, len(shares) + 1))
    cells[:-1] *= np.diff(shares) > 0  # a limit cannot part columns with equal shares
    if not len(cells) or cells[-1] == cells.max():
        return None
    last_kept, first_left = shares.iloc[cells.argmax() : cells.argmax() + 2]
    for digits in range(2, 10):  # the shortest number that lies between them
        limit = math.ceil(last_kept * 10**digits) / 10**digits
        if last_kept <= limit < first_left:
            return limit
    return last_kept


def _advice(table: pd.DataFrame, needed: list[str], request: Request) -> str:
    limit = _best_limit(table, needed)
    if limit is None:
        n_complete = len(table.dropna())
        if n_complete == 0:
            return (
                f"No row is complete: give the columns with most gaps to {request.spell('drop')}."
            )
        return f"Pass {request.spell(drop_missing=True)} to keep the {n_complete:,} complete rows."
    shares = _gap_shares(table, needed)
    kept = table.drop(columns=shares.index[shares > limit]).dropna()
    return (
        f"To keep the most data, {len(kept):,} rows and {kept.shape[1]} of {table.shape[1]} "
        f"columns, pass {request.spell(max_missing=limit, drop_missing=True)}."
    )


def _drop_rows(
    table: pd.DataFrame, columns: list[str], text: pd.DataFrame, request: Request
) -> pd.DataFrame:
    complete = table.dropna(subset=columns)
    if len(complete) < len(table):
        gappy = [name for name in columns if table[name].hasnans]
        request.note("gaps", f"{_describe(table[columns], text)} Those rows were left out.", *gappy)
    return complete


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
            f"above all {shares[heavy].idxmax()!r}. That weakens them, so they are easily missed. "
            f"To leave them out, pass {request.spell(max_missing=HEAVY_LOSS)}.",
            *heavy,
        )
    return table.fillna(fillers).fillna(0.0)  # a column with no value left becomes constant
