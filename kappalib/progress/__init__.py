"""Signs of life during a wait. They leave nothing in the outputs that a build or a test stores."""

import io
import os
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from numba.core import event
from tqdm import tqdm

from kappalib.checks import check_flag

# Names a temporary folder, in which the notebooks of one build or one test run share their studies.
SHARED_CACHE = "KAPPALIB_SHARED_CACHE"
COMPILING = "kappalib is compiling its solver. That happens once, and takes up to a minute.\n"


def in_notebook() -> bool:
    """Say whether this process is a notebook's kernel."""
    return "ipykernel" in type(sys.stderr).__module__


def progress_bar(
    steps: Iterable[Any] | None, label: str, show: bool = True, **options: Any
) -> tqdm:
    """Follow some steps with a labelled bar, which appears once they have taken a second."""
    in_a_build = in_notebook() and SHARED_CACHE in os.environ  # two notebooks would share one line
    hidden = not show or in_a_build
    timing = {"delay": 1, "mininterval": 0.5, "leave": False}
    screen = _screen()
    if isinstance(screen, _LineUnderCell):  # or a nested bar would move a cursor that is not there
        options["position"] = 0
    return tqdm(steps, label, file=screen, disable=hidden, **timing, **options)


def follower(progress: bool) -> Callable[[Iterable[Any], str], Iterable[Any]] | None:
    """Give what shows an engine's tasks as a bar, if a user has asked for one."""
    check_flag("progress", progress)
    return partial(tqdm, leave=False) if progress else None


def announce_compiling() -> None:
    """From now on, tell a person who is waiting when the solver has to be compiled."""
    event.register("numba:compile", _CompileNotice())


class _CompileNotice(event.Listener):
    """Tells a person who is waiting, once, that Numba has found no machine code on disk."""

    said = False

    def on_start(self, compilation: Any) -> None:
        # Every compilation in the process comes here, and another library's may have no module.
        module = str(getattr(compilation.data["dispatcher"], "__module__", None))
        if self.said or not module.startswith("kappalib."):
            return
        self.said = True
        screen = _screen()
        if isinstance(screen, _LineUnderCell) or screen.isatty():
            screen.write(COMPILING)
            screen.flush()
        if isinstance(screen, _LineUnderCell):  # a saved notebook must not keep the notice
            from IPython import get_ipython

            get_ipython().events.register("post_run_cell", lambda result: screen.write(""))

    def on_end(self, compilation: Any) -> None:
        pass


def _screen() -> Any:
    """Find where a person is looking. A notebook would store what its own streams receive."""
    if not in_notebook():
        return sys.stderr
    from IPython import get_ipython

    # Jupyter lets a cell ask for input. papermill and nbval, which nobody is watching, do not.
    if get_ipython().get_parent().get("content", {}).get("allow_stdin"):
        return _LineUnderCell()
    try:
        return os.fdopen(sys.stderr.fileno(), "w", closefd=False)  # the real one, on the terminal
    except io.UnsupportedOperation:  # the kernel has not taken over the descriptor
        return sys.__stderr__


class _LineUnderCell(io.TextIOBase):
    """One output that each write replaces. The bar's last write is blank, which empties it."""

    encoding = "utf-8"
    output: Any = None

    def write(self, text: str) -> int:
        from IPython.display import display

        line = {"text/plain": text.strip()} if text.strip() else {}
        if self.output is not None:
            self.output.update(line, raw=True)
        elif line:
            self.output = display(line, raw=True, display_id=True)
        return len(text)
