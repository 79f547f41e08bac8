"""Keep an exercise's answer folded. Jupyter unfolds a cell's own output whenever it runs."""

import html
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from IPython import get_ipython
from IPython.utils.capture import capture_output

from kappalib.chapter.output import markup
from kappalib.markup import NO_MATH

SOLUTION = "# Solution to exercise"  # how a cell says that its output is an answer
_running_solution = ExitStack()


@contextmanager
def answer(title: str = "the answer") -> Iterator[None]:
    """Fold the text and the tables that a block shows."""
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
