"""What reports and chapters share: HTML in which a user's text is only text, and safe writing."""

import base64
import html
import os
import re
import shutil
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# The styles are inline because Jupyter loads no style sheet of ours. A caption is as wide as its
# table, so under a narrow one it needs a width of its own.
CAPTION = "caption-side: top; text-align: left; min-width: min(34em, 80vw); color: inherit"
LABEL = "text-align: left; font-weight: normal"
NO_MATH = "tex2jax_ignore mathjax_ignore"
MARK = '<meta name="generator" content="kappalib">'  # on a page that a later run may replace
STYLE = """
body { max-width: 52rem; margin: 2rem auto; padding: 0 1rem; font: 1rem/1.55 system-ui, sans-serif }
img { max-width: 100% } .prose { overflow-wrap: anywhere } .scroll { overflow-x: auto }
table { border-collapse: collapse } td, th { padding: 0.2rem 0.6rem; border-bottom: 1px solid #ddd }
"""
CSV_ENCODING = "utf-8-sig"  # Excel needs the mark to open a file as UTF-8
# Where a spreadsheet may start a cell, in any locale, before a character that starts a formula.
FORMULA = re.compile(r"""(^|[;,\t\r\n])(?=[ "]*[-=+@]|[\t\r])""")


def whole_page(title: str, body: str, more_style: str = "") -> str:
    """Give a page that needs no other file."""
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">{MARK}'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{html.escape(title)}</title><style>{STYLE}{more_style}</style></head>\n"
        f"<body>{body}</body></html>\n"
    )


def bullet_list(lines: Iterable[str]) -> str:
    """Give a list of plain text."""
    items = "".join(f"<li>{html.escape(line)}</li>" for line in lines).replace("\n", "<br>")
    return f'<ul class="prose {NO_MATH}">{items}</ul>'


def text_table(header: list[str], rows: Iterable[Iterable[str]]) -> str:
    """Give a table whose cells are already HTML. Long names wrap, and nothing is clipped."""
    style = 'style="text-align: left; overflow-wrap: anywhere"'
    head = "".join(f'<th style="text-align: left">{html.escape(title)}</th>' for title in header)
    lines = ("".join(f"<td {style}>{cell}</td>" for cell in row) for row in rows)
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="scroll {NO_MATH}"><table><tr>{head}</tr>{body}</table></div>'


def grid_html(frame: pd.DataFrame, caption: str, styles: Any = None, labelled: bool = True) -> str:
    """Set a table as a book does, with a caption, and a column for each part of a row's label.

    ``styles`` has the CSS of each cell, and rows may be ``labelled``.
    """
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


def as_csv(frame: pd.DataFrame, index: bool = False) -> str:
    """Write a table so that Excel runs no formula in it."""

    def guard(cell: Any) -> Any:
        return FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell

    safe = frame.map(guard).rename(index=guard, columns=guard)
    return safe.to_csv(lineterminator="\n", index=index)


def csv_link(frame: pd.DataFrame, name: str, index: bool = False) -> str:
    """Offer a table as a file."""
    content = as_csv(frame, index).encode(CSV_ENCODING)
    source = f"data:text/csv;base64,{base64.b64encode(content).decode()}"
    return f'<p class="prose"><a download="{name}" href="{source}">Download {name}</a></p>'


def write_whole(path: Path, text: str) -> None:
    """Write a text file, so that a failure, such as a full disk, leaves any earlier one intact."""
    path = path.resolve()  # a link stays a link
    draft = path.with_name(f".{os.getpid()}.draft")
    try:
        draft.write_text(text, "utf-8")
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(f"{path} could not be written, and is unchanged: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
