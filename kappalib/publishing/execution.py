"""Execute one notebook. As a script, this refreshes the outputs stored in the sources."""

import json
import logging
import os
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import nbformat
import papermill
from myst_nb.core.utils import coalesce_streams
from traitlets.config import Config

from kappalib.paper.batches import sharing_studies
from kappalib.publishing import sources
from kappalib.publishing.presentation import stored_metadata, tags_of
from kappalib.publishing.workers import run_each

AT_A_TIME = 2  # notebooks, since each uses only one core while it starts, compiles and draws
LONGEST_SOCKET_PATH = 100  # bytes: macOS allows 103, and Jupyter adds two
PYTHON = {"name": "python3", "display_name": "Python 3", "language": "python"}
LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}


class PublishingError(RuntimeError):
    """A notebook or the book could not be made. Earlier output is untouched."""


@contextmanager
def _own_kernel() -> Iterator[dict[str, Any]]:
    """Give papermill's options for a kernel of this very interpreter.

    The user's "python3" may be another environment.
    """
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": [*command, "--log-level=ERROR"], "display_name": "Python", "language": "python"}
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, JUPYTER_PATH=folder):
        kernel = Path(folder, "kernels", "kappalib")
        kernel.mkdir(parents=True)
        (kernel / "kernel.json").write_text(json.dumps(spec))
        yield {
            "kernel_name": kernel.name,
            "config": _connection(Path(folder, "socket")),
            "language": "python",
            "shutdown_kernel": "immediate",
            "progress_bar": False,
        }


def _connection(socket: Path) -> Config:
    """Prefer sockets in a folder: kernels that start together can pick the same free port."""
    if os.name != "posix" or len(bytes(socket)) > LONGEST_SOCKET_PATH:
        return Config()
    return Config(KernelManager={"transport": "ipc", "ip": str(socket)})


def execute(file: Path, parameters: dict[str, Any] | None = None) -> Any:
    """Run a notebook afresh, in the current folder, and return it without run-time metadata."""
    name = file.stem
    notebook = sources.read_notebook(file)
    kernelspec = dict(notebook.metadata.get("kernelspec", PYTHON))
    start = time.perf_counter()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
            cell.execution_count = None
    logging.getLogger("papermill").setLevel(logging.ERROR)
    print(f"Running {name}", file=sys.stderr, flush=True)
    try:
        with _own_kernel() as options:
            notebook = papermill.execute_notebook(notebook, None, parameters, **options)
    except papermill.PapermillExecutionError as error:
        raise PublishingError(
            f"The notebook {name} failed. {error.ename}: {error.evalue}"
        ) from error
    except (KeyboardInterrupt, Exception) as error:
        raise PublishingError(
            f"The notebook {name} was interrupted, or its kernel died ({error!r})."
        ) from error
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    if any(cell.execution_count is None and "skip-execution" not in tags_of(cell) for cell in code):
        raise PublishingError(f"The notebook {name} was interrupted.")
    print(f"Finished {name} in {time.perf_counter() - start:.0f} s", file=sys.stderr, flush=True)
    notebook.metadata = {"kernelspec": kernelspec, "language_info": LANGUAGE}
    for cell in notebook.cells:
        cell.metadata = stored_metadata(cell)
        if "injected-parameters" in tags_of(cell) and "id" in cell:
            cell.id = "injected-parameters"  # a random one would make equal runs differ
        if cell.cell_type == "code":  # the kernel cuts printed text wherever it happens to flush
            cell.outputs = coalesce_streams(cell.outputs)
    return notebook


def execute_all(names: Sequence[str], folder: Path) -> None:
    """Run notebooks afresh into a folder, and compute each study once."""
    queue = sorted(names, key=sources.place_in_queue)
    with sharing_studies():
        run_each(partial(_execute_into, folder), queue, AT_A_TIME)


def _execute_into(folder: Path, name: str) -> None:
    nbformat.write(execute(sources.notebook_path(name)), folder / f"{name}.ipynb")


if __name__ == "__main__":
    execute_all(sys.argv[1:] or sources.notebook_names(), sources.ROOT / "notebooks")
