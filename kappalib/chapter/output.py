"""Sentences, answers, tables and figures, stored in a form that nbval can compare."""

import base64
import html
import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import display
from IPython.utils.capture import capture_output
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from kappalib.chapter.labels import label, labels
from kappalib.markup import NO_MATH, as_csv, bullet_list, csv_link, grid_html
from kappalib.plots import COLOURS

SOLUTION = "# Solution to exercise"  # how a cell says that its output is an answer
_running_solution = ExitStack()
DPI = 150
# In inches. No one width suits both screens, so a figure is drawn at each. Its labels then have
# the text's size across a laptop's column, and can still be read on a phone.
WIDTH = 7.4
PHONE_WIDTH = 4.9
SCREEN_DPI = 100  # at which Jupyter shows a figure
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": plt.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "figure.figsize": (WIDTH, 3.3),
    "figure.constrained_layout.use": True,
    "font.size": 11,
    "image.cmap": "cividis",
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
}


def say(*sentences: str) -> None:
    """Show a paragraph of Markdown."""
    text = " ".join(filter(None, sentences))
    display({"text/markdown": text, "text/plain": "(paragraph)"}, raw=True)


def markup(source: str, kind: str) -> None:
    """Show HTML."""
    display({"text/html": source, "text/plain": f"({kind})"}, raw=True)


def bullets(lines: Iterable[str]) -> None:
    """Show a list of plain text: nothing in it is read as markup or mathematics."""
    markup(bullet_list(lines), "list")


@contextmanager
def answer(title: str = "the answer") -> Iterator[None]:
    """Fold what a block shows. Jupyter would unfold the cell's own output whenever it runs."""
    with capture_output(stderr=False) as captured:
        yield
    parts = [f"<pre>{html.escape(captured.stdout)}</pre>"] if captured.stdout else []
    parts += [output.data.get("text/html", "") for output in captured.outputs]
    if parts:
        summary = f"<summary>Show {title}</summary>"
        markup(f'<details class="answer {NO_MATH}">{summary}{"".join(parts)}</details>', "answer")


def fold_solutions() -> None:
    """From now on, run each solution's cell under :func:`answer`, so that its code is plain."""
    if shell := get_ipython():
        shell.events.register("pre_run_cell", _before_cell)
        shell.events.register("post_run_cell", _after_cell)


def _before_cell(cell: Any) -> None:
    if cell.raw_cell.startswith(SOLUTION):
        _running_solution.enter_context(answer())


def _after_cell(result: Any) -> None:
    _running_solution.close()


def table(
    frame: pd.DataFrame,
    digits: int | None = 2,
    *,
    caption: str | None = None,
    marked: pd.DataFrame | None = None,
    csv: str | None = None,
    fold: str | None = None,
    plain: bool = False,
    anchor: str | None = None,
) -> None:
    """Show every row of a table, rounded; offer it as the file ``csv``; ``fold`` it under a title.

    Labels are spelt as in prose, unless they are a user's own, which ``plain`` says. A link
    can lead to a folded table's ``anchor``. The ``caption`` gives the unit and the setting, and
    under it the cells that are true in ``marked`` are bold.
    """
    labelled = any(frame.index.names) or frame.index.dtype.kind != "i"
    if not plain:
        frame = frame.rename(index=_headings(frame.index), columns=_headings(frame.columns))
        frame = frame.rename_axis(index=label)
        frame = frame.rename_axis(columns=[None] * frame.columns.nlevels)
    if digits is not None:
        # Adding zero turns -0.0 into 0.0.
        frame = frame.map(lambda x: round(x, digits) + 0.0 if isinstance(x, float) else x)
    number = "{:g}" if digits is None else f"{{:.{digits}f}}"
    if caption:
        texts = frame.map(
            lambda x: number.format(x) if isinstance(x, float) else x, na_action="ignore"
        )
        styles = None if marked is None else np.where(marked, "font-weight: bold", "")
        body = grid_html(texts.fillna(""), caption, styles, labelled)
    else:  # users' stored copies have pandas' own layout, which nbval compares
        shown = _with_one_label(frame) if fold else frame
        with pd.option_context("display.max_colwidth", None):
            body = shown.to_html(float_format=number.format, na_rep="", border=0, index=labelled)
        body = f'<div class="scroll {NO_MATH}">{body}</div>'
    if fold:
        name = f' id="{anchor}"' if anchor else ""
        body = f"<details{name}><summary>{html.escape(fold)}</summary>{body}</details>"
    markup(body, "table")
    if csv:
        download(frame, csv, labelled)


def _with_one_label(frame: pd.DataFrame) -> pd.DataFrame:
    """Join the parts of each row's label, so that it can stay in view while a phone scrolls."""
    if frame.index.nlevels == 1:
        return frame
    title = ", ".join(str(name) for name in frame.index.names if name)
    return frame.set_axis(pd.Index([", ".join(map(str, row)) for row in frame.index], name=title))


def _headings(axis: pd.Index) -> Callable[[Any], Any]:
    """Give what spells the names of rows or columns. A setting, unlike a result, is not rounded."""
    spelt = labels(name for level in range(axis.nlevels) for name in axis.unique(level))
    return lambda name: f"{name:g}" if isinstance(name, float) else spelt.get(name, name)


def download(frame: pd.DataFrame, name: str, index: bool = False) -> None:
    """Offer a table as CSV."""
    markup(csv_link(frame, name, index), "link")


def keep_results(frame: pd.DataFrame) -> None:
    """Offer a study's rows as CSV, which ``kappalib run`` also writes beside the page."""
    rounded = frame.round(6)
    bundle = {"text/html": csv_link(rounded, "results.csv"), "text/plain": "(results)"}
    # As a further kind of output, the table would fail nbval on copies that were stored without it.
    display(bundle, metadata={"results_csv": as_csv(rounded)}, raw=True)


def show(figure: Any, caption: str = "", *, alt: str = "", anchor: str | None = None) -> None:
    """Show a figure, with its caption and with ``alt`` for a reader who cannot see it.

    A link can lead to its ``anchor``. nbval skips images, so a checksum of the plotted numbers
    goes with it as text.
    """
    bundle = {"image/png": _compact_png(figure), "text/plain": checksum(figure)}
    about = {"alt": alt, "width": round(SCREEN_DPI * figure.get_figwidth())}
    if anchor:
        about["anchor"] = anchor
    if figure.get_figwidth() == WIDTH:  # a figure of another width was not laid out for both
        figure.set_figwidth(PHONE_WIDTH)
        about["for_phones"] = _compact_png(figure)
        figure.set_figwidth(WIDTH)
    plt.close(figure)
    display(bundle, metadata={"image/png": about}, raw=True)
    if caption:
        show_caption(caption)


def _compact_png(figure: Figure) -> str:
    """Give a figure as base64. A chart needs only 256 colours, which take a third of the space."""
    own_dpi = figure.dpi
    figure.dpi = DPI
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # savefig would draw twice
    figure.dpi = own_dpi
    compact = io.BytesIO()
    Image.frombytes("RGBA", size, pixels).convert("RGB").quantize(256).save(compact, "png")
    return base64.b64encode(compact.getvalue()).decode()


def show_caption(text: str) -> None:
    """Show a caption as an output, which Jupyter displays as the book does."""
    markup(f'<p class="figure-caption {NO_MATH}"><i>{html.escape(text)}</i></p>', "caption")


def checksum(figure: Figure) -> str:
    """Sum the places, shades and words of all that is drawn, with weights that tell the order."""
    parts: list[Any] = [np.zeros(0)]
    for ax in figure.axes:
        parts += [line.get_xydata() for line in ax.lines]
        parts += [
            patch.get_bbox().bounds if isinstance(patch, Rectangle) else patch.get_path().vertices
            for patch in ax.patches
        ]
        parts += [image.get_array() for image in ax.images]
        for collection in ax.collections:
            parts += [collection.get_offsets(), *(path.vertices for path in collection.get_paths())]
            parts.append(collection.get_array())  # the values behind a heat map's colours
        parts += [[*text.get_position(), *map(ord, text.get_text())] for text in ax.texts]
    values = np.concatenate([np.ravel(np.asarray(part, float)) for part in parts])
    values = values[np.isfinite(values)]
    total = np.arcsinh(values) @ (2 + np.cos(np.arange(len(values))))
    return f"Figure of {len(values)} numbers, checksum {total:.4f}"
