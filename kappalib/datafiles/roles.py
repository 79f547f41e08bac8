"""Match the columns that the user's options name."""

from itertools import product

import pandas as pd

from kappalib.datafiles.events import find_event
from kappalib.datafiles.layout import find_column
from kappalib.datafiles.options import TableError, as_items
from kappalib.datafiles.request import Request
from kappalib.engine import NO_TRIALS


def assign_roles(frame: pd.DataFrame, request: Request) -> None:
    """Match the columns that the options name, and refuse roles that exclude each other."""
    options = request.options
    if options.exposure is not None and not request.family.takes_exposure:
        remedy = f"Pass {request.spell(family='poisson')} too."
        raise TableError(f"{request.spell('exposure')} belongs to counts. {remedy} {NO_TRIALS}")
    response = request.response = find_column(request.response, frame, "The response")
    event, request.levels = find_event(frame, request)
    roles = request.roles = {"response": [response], "event": as_items(event)}
    for role in ("drop", "force", "categorical", "keep", "subject", "exposure"):
        parts = [
            part for name in as_items(getattr(options, role)) for part in _split_list(name, frame)
        ]
        roles[role] = [find_column(part, frame, request.spell(role)) for part in parts]
        if response in roles[role] and not (role == "categorical" and response == event):
            option = request.spell(role)
            raise TableError(f"{response!r} is the response, so it cannot be given to {option}.")
    for first, second in [
        ("drop", "force"),
        ("drop", "keep"),
        ("drop", "subject"),
        ("force", "subject"),
        *product(["event", "exposure"], ["drop", "force", "subject"]),
        ("exposure", "categorical"),
    ]:
        if both := sorted(set(roles[first]) & set(roles[second])):
            pair = f"{request.spell(first)} and {request.spell(second)}"
            raise TableError(f"{both[0]!r} is given to both {pair}. Choose one.")


def _split_list(name: str, frame: pd.DataFrame) -> list[str]:
    """Read "a,b" as two names, unless a column is called that."""
    whole = "," not in name or name.strip().casefold() in map(str.casefold, frame.columns)
    return [name] if whole else name.split(",")
