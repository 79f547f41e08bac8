"""Signs that a table is not what the model takes it for."""

import re

import numpy as np
import pandas as pd

from kappalib.datafiles.columns import name_words
from kappalib.datafiles.events import possible_events
from kappalib.datafiles.request import Request

TIME_WORDS = re.compile(r".*time.*|days?|weeks?|months?|years?|duration|surv.*|follow.*|fu|os|pfs")
EVENT_WORDS = re.compile(r"censor.*|cens|events?|dead|death|died|fustat")
# These mean an event only beside a time: think of marital status beside income.
STATUS_WORDS = re.compile(r"status|delta|relapse|fail.*|arrest|outcome")
# These match a name's words, joined.
EXPOSURE_NAMES = re.compile(
    r"exposure|population|pop|pyears|pyrs?|person(year|month|day|time)s?|followup.*|.*atrisk"
)
UNIT = "(time|days?|weeks?|months?|years?|duration)"
FOLLOW_UP = re.compile(rf"follow.*|.*followup.*|{UNIT}to.*|(fu|os|pfs|rfs|surv[a-z]*){UNIT}")
ENTRY = re.compile(r".*(entry|enter|start|begin|enrol).*|t(ime)?0")
MANY = 10  # rows whose pattern could not be chance
NO_INTERVALS = (
    "kappalib has no late entry and no intervals: it takes each row as one subject, at risk from "
    "time zero, so the hazard ratios may be far off. Use one row for each subject, with the time "
    "since entry; or a program that takes start and stop times, such as R's survival."
)
FEW_VALUES = 6  # of a response; a scale or a count most often has more
LIKE_A_CODE = re.compile(r"[9.]*[6-9]|([5-8])\1+|9+0|10{3,}|1e\+\d+")  # as 99, 997, 88 or 9.9


def missing_codes(table: pd.DataFrame, request: Request) -> None:
    """Find repeated values that lie far outside the rest of their columns."""
    columns_by_code: dict[float, list[str]] = {}
    numbers = table.select_dtypes("number")
    cells = numbers.to_numpy()
    # Sorting is slow, and only a column that repeats its lowest or its highest value needs it.
    repeats = [(cells == end.reduce(cells)).sum(axis=0) > 1 for end in (np.fmin, np.fmax)]
    for j in np.flatnonzero(np.any(repeats, axis=0)):
        name = numbers.columns[j]
        values = np.sort(cells[:, j])
        values = values[: values.searchsorted(np.nan)]  # the gaps sort last
        for sign in (1, -1):  # the lowest value, and then the highest
            if _lowest_is_a_code((sign * values)[::sign], may_be_the_only_negative=sign == 1):
                columns_by_code.setdefault(values[::sign][0], []).append(name)
    for code, names in columns_by_code.items():
        names.sort(key=lambda name: -(table[name] == code).sum())
        others = f" and {len(names) - 1} more column(s)" if len(names) > 1 else ""
        request.caution(
            "missing code",
            f"The value {code:.10g} occurs {(table[names] == code).sum(axis=None)} times in "
            f"{names[0]!r}{others}, far outside the other values. It was analysed as data. If it "
            f"means missing, pass {request.spell(missing=float(code))}.",
            *names,
        )


def _lowest_is_a_code(ordered: np.ndarray, may_be_the_only_negative: bool) -> bool:
    if len(ordered) < 10 or ordered[0] != ordered[1]:
        return False
    code = ordered[0]
    rest = ordered[ordered != code]
    steps = np.diff(np.unique(rest))
    # A zero is most often a real "none", as in the area of a garage.
    if not len(steps) or code == 0:
        return False
    gap = rest[0] - code
    if gap <= 3 * np.median(steps):
        return False
    if may_be_the_only_negative and code <= -1 and rest[0] >= 0:
        return True
    # The end of a skewed scale stands apart too, so a number must look like a code, or be far out.
    reach = np.ptp(rest) / 2 if LIKE_A_CODE.fullmatch(f"{abs(code):.10g}") else 5 * np.ptp(rest)
    return bool(gap > max(2.5 * rest.std(), reach))


def response_kind(y: pd.Series, cells: pd.DataFrame, request: Request) -> None:
    """Notice a response of classes, times or counts. ``cells`` has all the file's columns."""
    n_values = y.nunique()
    is_whole = (y % 1 == 0).all()
    may_be_classes = is_whole and 2 < n_values <= FEW_VALUES
    if_classes = f"Its values may also be unordered classes. {advice_on_classes(request)}"
    if n_values == 2:
        finding = "has two values, but a linear model was fitted."
        advice = f"For a logistic one, {request.rerun(family='binomial')}"
    elif y.min() >= 0 and (status := _status_column(y, cells)):
        finding = (
            f"looks like a survival time, censored as {status!r} says. Least squares takes every "
            f"time as complete, so the selection may mislead, and {status!r} is part of the "
            "outcome and no predictor."
        )
        advice = "\n".join(
            f"If {level!r} ({count} rows) marks the event, "
            + request.rerun(status, family="cox", event=f"{status}={level}")
            for level, count in possible_events(cells.loc[y.index, status].astype(str)).items()
        )
    elif is_whole and 0 <= y.min() <= 1 and y.median() <= 10 and y.skew() > 0.5:
        finding = "looks like a count. Least squares ignores that its variance grows with its mean."
        advice = f"For a Poisson model, {request.rerun(family='poisson')}"
        finding += f" {if_classes}" if may_be_classes else ""
    elif may_be_classes:
        finding = f"has only {n_values} values, which were taken as steps on a scale."
        advice = if_classes
    else:
        return
    request.caution("family", f"The response {y.name!r} {finding} {advice}", y.name)


def advice_on_classes(request: Request) -> str:
    """Say what can be done with a response of more than two classes."""
    one_class = request.spell(family="binomial", event="COLUMN=VALUE")
    return (
        f"For one class against the rest, pass {one_class}. For several classes, use "
        "kappalib.KappaSearch with a classifier."
    )


def unused_exposure(predictors: pd.DataFrame, request: Request) -> None:
    """Notice a predictor of counts whose name says how long, or how many, were watched."""
    for name in predictors.select_dtypes("number"):
        if EXPOSURE_NAMES.fullmatch("".join(name_words(name))) and (predictors[name] > 0).all():
            request.caution(
                "exposure",
                f"Column {name!r} was used as a predictor. If it is the time or the population "
                f"behind each count, pass {request.spell(exposure=name)} instead.",
                name,
            )


def _status_column(y: pd.Series, text: pd.DataFrame) -> str | None:
    """Find a column that says who was censored: by its name, or by the end of the study."""
    is_time = any(map(TIME_WORDS.fullmatch, name_words(str(y.name))))
    at_the_end = y.index[y == y.max()]
    ends_together = y.nunique() > 10 and len(at_the_end) >= max(8, 0.05 * len(y))
    for name in text.columns.drop(y.name):
        words = name_words(name)
        named = any(map(EVENT_WORDS.fullmatch, words))
        named |= is_time and any(map(STATUS_WORDS.fullmatch, words))
        if not (named or ends_together):
            continue
        cells = text.loc[y.index, name]
        if 2 <= cells.nunique() <= 3:
            last = cells[at_the_end]
            by_chance = (cells == last.iloc[0]).mean() ** len(last)
            if named or (last.nunique() == 1 and by_chance < 1e-4 and is_time):
                return name
    return None


def repeating_id(name: str, cells: pd.Series, request: Request) -> None:
    """Notice an identifier that has several rows for each value."""
    n_subjects = cells.nunique()
    if 1 < n_subjects <= 0.75 * len(cells):
        request.caution(
            "subjects",
            f"Column {name!r} has {n_subjects} values in {len(cells)} rows. If they are repeated "
            "measurements, the rows are not independent and noise will look stable: pass "
            f"{request.spell(subject=name)}.",
            name,
        )


def entry_times(
    predictors: pd.DataFrame, dropped: pd.DataFrame, y: pd.Series, request: Request
) -> None:
    """Notice a column that never exceeds the survival time, as the time of entry would not.

    Dropping such a column does not mend the risk sets, so the ``dropped`` text is searched too.
    """
    named = [name for name in dropped if ENTRY.fullmatch("".join(name_words(name)))]
    unused = dropped[named].apply(pd.to_numeric, errors="coerce")
    numbers = pd.concat([predictors.select_dtypes("number"), unused], axis=1)
    cells = numbers.to_numpy(float)
    within = ((cells >= 0) & (cells <= y.to_numpy()[:, None])).all(axis=0)
    for name, column in numbers.loc[:, within].items():
        # So many rows would exceed their time, were the column unrelated to it.
        by_chance = np.searchsorted(np.sort(y), column).mean()
        is_named = ENTRY.fullmatch("".join(name_words(name))) and column.nunique() > 2
        if is_named or by_chance >= MANY:
            kind = (
                f"part of the outcome. If it is another endpoint, such as the time to a relapse, "
                f"pass {request.spell(drop=name)}, and drop its events too. If it is an entry "
                "time, that is not enough:"
            )
            if name in dropped:
                kind = "an entry time and no predictor."
            finding = f"Column {name!r} never exceeds {y.name!r}, so it looks like {kind}"
            request.caution("follow-up", f"{finding} {NO_INTERVALS}", name)


def intervals(
    y: pd.Series, events: pd.Series, subjects: np.ndarray | None, request: Request
) -> None:
    """Notice subjects with several rows, of which only the last ever has the event."""
    if subjects is None:
        return
    times = y.groupby(subjects)
    repeated = (events > 0) & (times.transform("nunique") > 1)
    if repeated.sum() >= MANY and (y == times.transform("max"))[repeated].all():
        finding = "A subject's rows look like intervals, since only the last ever has the event."
        request.caution("follow-up", f"{finding} {NO_INTERVALS}")


def time_as_predictor(
    predictors: pd.DataFrame, events: pd.Series, event: list[str], request: Request
) -> None:
    """Notice the length of follow-up among the predictors of a yes/no outcome."""
    words = name_words(str(events.name))
    is_event = any(EVENT_WORDS.fullmatch(word) or STATUS_WORDS.fullmatch(word) for word in words)
    for name in predictors.select_dtypes("number"):
        joined = "".join(name_words(name))
        if not (FOLLOW_UP.fullmatch(joined) or (is_event and re.fullmatch(UNIT, joined))):
            continue
        time = predictors[name]
        if time.min() >= 0 and time.nunique() > 2 and time.corr(events) ** 2 * len(time) > 4:
            request.caution(
                "follow-up",
                f"Column {name!r} looks like the length of follow-up. An event ends it, so it is "
                f"part of the outcome {events.name!r} and no predictor. For a survival model, "
                f"{request.rerun(name, response=name, family='cox', event=event)}",
                name,
            )
