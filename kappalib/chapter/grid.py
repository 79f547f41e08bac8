"""A table as a book sets it: a caption on top, and a column for each part of a row's label."""

import html
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from kappalib.markup import NO_MATH

# The styles are inline because Jupyter loads no style sheet of ours. A caption is as wide as its
# table, so under a narrow one it needs a width of its own.
CAPTION = "caption-side: top; text-align: left; min-width: min(34em, 80vw); color: inherit"
LABEL = "text-align: left; font-weight: normal"


def grid_html(frame: pd.DataFrame, caption: str, styles: Any = None, labelled: bool = True) -> str:
    """Give a table's HTML. ``styles`` has the CSS of each cell, and rows may be ``labelled``."""
    styles = np.full(frame.shape, "") if styles is None else np.asarray(styles)
    titles = [name or "" for name in frame.index.names] if labelled else []
    labels = _without_repeats(frame.index) if labelled else [[]] * len(frame)
    rows = []
    for parts, values, row_styles in zip(labels, frame.to_numpy(object), styles, strict=True):
        cells = [_cell("th", part, LABEL) for part in parts]
        cells += [_cell("td", *pair) for pair in zip(values, row_styles, strict=True)]
        rows.append(f"<tr>{''.join(cells)}</tr>\n")
    head = f"<thead>{_heading(titles, frame.columns)}</thead>"
    inside = f"{_cell('caption', caption, CAPTION)}\n{head}\n<tbody>{''.join(rows)}</tbody>"
    return f'<div class="scroll {NO_MATH}"><table class="dataframe">{inside}</table></div>'


def _heading(titles: list[Any], columns: pd.Index) -> str:
    """Give a row for each level of the columns. The last also has the titles of the rows."""
    names = _parts(columns)
    rows = []
    for depth in range(1, columns.nlevels):
        cells = ["<th></th>"] * len(titles)
        for name, members in groupby(name[:depth] for name in names):
            cells.append(_cell("th", name[-1], "text-align: center", span=len(list(members))))
        rows.append(cells)
    left = [_cell("th", title, "text-align: left") for title in titles]
    rows.append(left + [_cell("th", name[-1]) for name in names])
    return "".join(f"<tr>{''.join(cells)}</tr>" for cells in rows)


def _without_repeats(index: pd.Index) -> list[list[Any]]:
    """Name a block of rows only in its first row."""
    parts = pd.DataFrame(_parts(index), dtype=object)
    is_repeat = (parts == parts.shift()).cummin(axis=1)
    is_repeat.iloc[:, -1:] = False
    return parts.mask(is_repeat, "").to_numpy().tolist()


def _parts(axis: pd.Index) -> list[list[Any]]:
    return [list(name) if axis.nlevels > 1 else [name] for name in axis]


def _cell(tag: str, content: Any, style: str = "", span: int = 1) -> str:
    attributes = (f' style="{style}"' if style else "") + (f' colspan="{span}"' if span > 1 else "")
    return f"<{tag}{attributes}>{html.escape(str(content))}</{tag}>"
