"""From rows of cells to named columns: find the header, and set aside what is not data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile, zip_longest

import pandas as pd

from kappalib.checks import a_few, suggestion
from kappalib.datafiles.options import MAX_CELLS, TableError, check_limit
from kappalib.datafiles.request import Request
from kappalib.datafiles.text import (
    HEAD_ROWS,
    Row,
    collect,
    count_numbers,
    holds_name,
    same_name,
    tidy,
)

SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)


def find_column(name: str, columns: Iterable[str], role: str) -> str:
    """Match a name exactly or, failing that, ignoring case and stray spaces."""
    columns = list(columns)
    matches = [name] if name in columns else [c for c in columns if same_name(c, name)]
    if len(matches) > 1:
        raise TableError(f"{role} {name!r} could be any of {matches}. Give its exact spelling.")
    if not matches:
        raise TableError(f"{role} {name!r} names no column. {suggestion(name, columns)}")
    return matches[0]


def listed(numbers: Sequence[int]) -> str:
    """Name a few rows."""
    noun = "rows" if len(numbers) > 1 else "row"
    return f"{noun} {a_few(numbers, 5)}"


def to_frame(given: list[Row], request: Request) -> pd.DataFrame:
    """Return the data as text, with the file's row numbers as the index."""
    rows = _without_skipped(given, request)
    if request.options.transpose:
        rows = _transposed(rows, request)
    else:
        _refuse_variables_in_rows(rows, request)
    (header_row, header), body = _header_and_body(rows, request)
    header = _name_for_each_column(header, body, request.delimiter)
    _even_out(body, len(header), header_row, request)
    _refuse_summary_row(body, request)
    frame = pd.DataFrame([row for _, row in body], index=[n for n, _ in body], dtype=object)
    return name_columns(frame, header, request)


def _without_skipped(given: list[Row], request: Request) -> list[Row]:
    skipped = set(map(int, request.options.skip_rows))
    rows = [row for row in given if row[0] not in skipped]
    if len(rows) < 2:
        raise TableError("The file holds no table. It needs a row of names, and data below it.")
    if (last := max(skipped, default=0)) > given[-1][0]:
        option = request.spell("skip_rows")
        raise TableError(f"{option} {last} is past the last row, {given[-1][0]}.")
    return rows


def _header_and_body(rows: list[Row], request: Request) -> tuple[Row, list[Row]]:
    """Leave out the titles above the names, and the notes below the data."""
    start = _count_comments(rows, request.response)
    start += _find_header(rows[start : start + HEAD_ROWS], request)
    (header_row, header), *body = rows[start:]
    notes = [number for number, _ in rows[:start]]
    while body and _is_note(body[-1][1], header, request.delimiter):
        notes.append(body.pop()[0])
    if notes:
        request.note("left out", f"Left out as titles or notes: {listed(sorted(notes))}.")
    if not body:
        raise TableError(f"There are no data below the names in row {header_row}.")
    return rows[start], body


def _name_for_each_column(header: list[str], body: list[Row], delimiter: str | None) -> list[str]:
    if delimiter is None:  # a sheet's cells cannot be cut wrongly, so a longer row is no fault
        return header + [""] * (max(len(row) for _, row in body) - len(header))
    if delimiter == " " and header[0] == "#" and len(header) > len(body[0][1]):
        header = header[1:]  # numpy.savetxt marks its header as a comment
    return ["", *header] if _has_unnamed_labels(header, body) else header


def _even_out(body: list[Row], width: int, header_row: int, request: Request) -> None:
    """Pad or trim each row's empty end, and refuse a row that was cut into the wrong cells."""
    check_limit(width * len(body), MAX_CELLS, "cells")
    remedy = f"Quote cells that contain the delimiter, or pass {request.spell('delimiter')} or"
    if request.delimiter == " ":
        remedy = (
            "Spaces separate the columns here, so a label with a space in it counts as two "
            "cells, and an empty cell as none. Put such labels in double quotes, and write "
            "NA in empty cells; or save the table as CSV; or pass"
        )
    for number, row in body:
        if any(row[width:]) or (len(row) < width and request.delimiter == " "):
            raise TableError(
                f"Row {number} has {len(row)} cells, but the names in row {header_row} have "
                f"{width}. {remedy} {request.spell('skip_rows')}."
            )
        if len(row) != width:
            row[:] = row[:width] + [""] * (width - len(row))


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _transposed(rows: list[Row], request: Request) -> list[Row]:
    """Turn each column into a row. A line with one cell is a title or a note, and no variable."""
    if notes := [number for number, cells in rows if _filled(cells) == 1]:
        request.note("left out", f"Left out as titles or notes: {listed(notes)}.")
    variables = [row for row in rows if _filled(row[1]) > 1]
    if len(variables) < 2:
        raise TableError("The file holds no table with a variable in each row.")
    lines = [cells for _, cells in variables]
    if _has_unnamed_labels(lines[0], variables[1:]):
        lines[0] = ["", *lines[0]]
    check_limit(len(lines) * max(map(len, lines)), MAX_CELLS, "cells")
    request.note("layout", "The table was transposed: rows in messages are the file's columns.")
    return collect(enumerate(map(list, zip_longest(*lines, fillvalue="")), 1))


def _refuse_variables_in_rows(rows: list[Row], request: Request) -> None:
    """Recognise a table in which the response's name starts a row of numbers."""
    response = request.response
    labels = [cells[0] for _, cells in rows]
    if not holds_name(labels, response):
        return
    i = next(i for i, label in enumerate(labels) if same_name(label, response))
    number, cells = rows[i]
    # Were this a header with names such as 2019, the response's values would be below it.
    values_below = count_numbers(labels[i + 1 : i + HEAD_ROWS]) > 0
    named_above = any(same_name(c, response) for _, other in rows[:i][:5] for c in other)
    if 2 * count_numbers(cells[1:]) > len(cells) and not (values_below or named_above):
        raise TableError(
            f"{response!r} names row {number}, and not a column. If each row is a variable, pass "
            f"{request.spell(transpose=True)}."
        )


def _count_comments(rows: list[Row], response: str) -> int:
    """Count the first lines that start with "#", unless the names are among them."""
    comments = list(takewhile(lambda row: row[1][0].startswith("#"), rows[:-1]))
    _, following = rows[len(comments)]
    if holds_name(following, response):
        return len(comments) if 2 * count_numbers(following) < _filled(following) else 0
    are_names = any(holds_name(cells, response) for _, cells in comments)
    return 0 if are_names or count_numbers(following) else len(comments)


def _find_header(rows: list[Row], request: Request) -> int:
    """Take the row above the data that names the response, or else the fullest such row."""
    response = request.response
    typical = Counter(_filled(cells) for _, cells in rows).most_common(1)[0][0]
    least = max(2, 0.6 * typical)
    full = [i for i, (_, cells) in enumerate(rows) if _filled(cells) >= least] or [0]
    numeric = (i for i in full if 2 * count_numbers(rows[i][1]) >= _filled(rows[i][1]))
    first_data = next(numeric, len(rows))
    named = [i for i in full if i <= first_data and holds_name(rows[i][1], response)]
    if not named and first_data == full[0]:
        raise TableError(
            f"No column is named {response!r}: row {rows[first_data][0]} holds numbers where names "
            f"are expected. Add a row of names, or pass {request.spell('delimiter')} if the cells "
            "are cut wrongly."
        )
    above = named or [i for i in full if i < first_data]
    return min(above, key=lambda i: (abs(_filled(rows[i][1]) - typical) > 1, -i if named else i))


def _is_note(cells: list[str], header: list[str], delimiter: str | None) -> bool:
    """Say whether a last row is a remark: a lone cell of text, or a comment."""
    text = next(filter(None, cells))
    lone = _filled(cells) == 1 and _filled(header) > 2 and not count_numbers([text])
    return lone or (text.startswith("# ") or (delimiter == " " and text == "#"))


def _has_unnamed_labels(header: list[str], body: list[Row]) -> bool:
    """Recognise R's write.table, whose header has no cell for the row names."""
    longer = all(len(row) == len(header) + 1 for _, row in body)
    distinct = len({row[0] for _, row in body}) == len(body)
    return longer and distinct and any(row[-1] for _, row in body)


def _refuse_summary_row(body: list[Row], request: Request) -> None:
    for i, (number, cells) in enumerate(tail := body[-4:]):
        for j, cell in enumerate(cells):
            if SUMMARY.fullmatch(cell) and sum(row[j] == cell for _, row in body) == 1:
                remedy = request.spell(skip_rows=[n for n, _ in tail[i:]])
                raise TableError(f"Row {number} ({cell!r}) looks like a summary. Pass {remedy}.")


def name_columns(frame: pd.DataFrame, header: list[str], request: Request) -> pd.DataFrame:
    """Give numbered columns their names, and leave out those that have none."""
    names: dict[str, int] = {}
    repeated, renamed = [], []
    for j, name in enumerate(map(tidy, header)):
        if not name or re.fullmatch(r"Unnamed: [\d.]+", name):
            if frame[j].any():
                where = "has no name (give it one to use it)" if names else "holds row labels"
                request.note("left out", f"Left out column {j + 1}, which {where}.")
            continue
        if name in names:
            if same_name(name, request.response):
                raise TableError(
                    f"Columns {names[name] + 1} and {j + 1} are both {name!r}. Rename one."
                )
            repeated.append(name)
            name = f"{name} ({j + 1})"
            renamed.append(repr(name))
        names[name] = j
    if renamed:
        text = f"Where a name repeats, its column's number was added: {a_few(renamed, 5)}."
        request.note("renamed", text, *dict.fromkeys(repeated))
    return frame[list(names.values())].set_axis(list(names), axis=1)
