"""Follow-up that the model cannot take: entry times, intervals, and a time as predictor."""

import re

import numpy as np
import pandas as pd

from kappalib.datafiles.cautions import EVENT_WORDS, STATUS_WORDS
from kappalib.datafiles.columns import name_words
from kappalib.datafiles.request import Request

# These match a name's words, joined.
UNIT = "(time|days?|weeks?|months?|years?|duration)"
FOLLOW_UP = re.compile(rf"follow.*|.*followup.*|{UNIT}to.*|(fu|os|pfs|rfs|surv[a-z]*){UNIT}")
ENTRY = re.compile(r".*(entry|enter|start|begin|enrol).*|t(ime)?0")
MANY = 10  # rows whose pattern could not be chance
NO_INTERVALS = (
    "kappalib has no late entry and no intervals: it takes each row as one subject, at risk from "
    "time zero, so the hazard ratios may be far off. Use one row for each subject, with the time "
    "since entry; or a program that takes start and stop times, such as R's survival."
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
