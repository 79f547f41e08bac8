"""Execute notebooks. As a script, this refreshes the outputs stored in the sources."""

import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from kappalib.paper.batches import share_cores
from kappalib.paper.cache import sharing_studies
from kappalib.publishing import sources
from kappalib.publishing.injection import inject
from kappalib.publishing.presentation import TERMINAL_COLOUR, stored_metadata, tags_of

AT_A_TIME = 2  # notebooks, since each uses only one core while it starts, compiles and draws
LONGEST_SOCKET_PATH = 100  # bytes: macOS allows 103, and Jupyter adds two
PYTHON = {"name": "python3", "display_name": "Python 3", "language": "python"}
LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}


class PublishingError(RuntimeError):
    """A notebook or the book could not be made. Earlier output is untouched."""


class CellError(PublishingError):
    """A cell raised an error, or killed the kernel. ``notebook`` has the outputs up to there."""

    def __init__(self, message: str, notebook: Any) -> None:
        super().__init__(message)
        self.notebook = notebook


class _OwnKernel(AsyncKernelManager):
    """Starts this very interpreter. The user's "python3" may be another environment."""

    @property
    def kernel_spec(self) -> KernelSpec:
        launcher = [sys.executable, "-m", "ipykernel_launcher"]
        # The user's back end, such as a cluster's Agg, would draw no figure into the notebook.
        env = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        return KernelSpec(argv=[*launcher, "-f", "{connection_file}", "--log-level=ERROR"], env=env)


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
    if parameters:
        inject(notebook, parameters)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # failures are reported below
    sys.stderr.write(f"Running {name}\n")  # in one piece, as another thread may be writing
    try:
        notebook, failure = _run_cells(notebook)
    except (KeyboardInterrupt, Exception) as error:
        raise PublishingError(f"The notebook {name} was interrupted ({error!r}).") from error
    notebook.metadata = {"kernelspec": kernelspec, "language_info": LANGUAGE}
    for cell in notebook.cells:
        cell.metadata = stored_metadata(cell)
        if cell.cell_type == "code":
            cell.outputs = _join_printed_text(cell.outputs)
    if failure:
        raise CellError(f"The notebook {name} failed. {failure}", notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    if any(cell.execution_count is None and "skip-execution" not in tags_of(cell) for cell in code):
        raise PublishingError(f"The notebook {name} was interrupted.")
    sys.stderr.write(f"Finished {name} in {time.perf_counter() - start:.0f} s\n")
    return notebook


def _run_cells(notebook: Any) -> tuple[Any, str]:
    """Run a notebook up to its first unexpected error. Give it as it then stands, and the error."""
    has_died = False
    with tempfile.TemporaryDirectory() as folder:
        so_far = Path(folder, "notebook.ipynb")
        try:
            papermill.execute_notebook(
                notebook,
                so_far,
                kernel_name="python3",
                language="python",
                kernel_manager_class=_OwnKernel,
                config=_connection(Path(folder, "socket")),
                shutdown_kernel="immediate",
                progress_bar=False,
            )
        except papermill.PapermillExecutionError:
            pass  # it is raised at the end for any error in the outputs, even an expected one
        except DeadKernelError:
            has_died = True
        ran = nbformat.read(so_far, 4)
    ran.cells = [cell for cell in ran.cells if "papermill-error-cell-tag" not in tags_of(cell)]
    if has_died:
        n_started = sum(bool(cell.metadata.papermill.start_time) for cell in ran.cells)
        return ran, f"Its kernel died, as when memory runs out.\nThat was in cell {n_started}."
    return ran, _first_failure(ran)


def _first_failure(notebook: Any) -> str:
    """Give the error that stopped a notebook, with its cell and its line; or nothing."""
    for number, cell in enumerate(notebook.cells, 1):
        if not cell.metadata.get("papermill", {}).get("exception"):
            continue
        errors = [output for output in cell.outputs if output.output_type == "error"]
        if not errors:  # IPython only prints a complaint about a magic
            complaint = cell.outputs[-1].get("text", "").strip() if cell.outputs else ""
            return f"{complaint}\nThat was in cell {number}."
        error = errors[-1]
        traceback = TERMINAL_COLOUR.sub("", "\n".join(error.traceback))
        line = re.search(rf"Cell In\[{cell.execution_count}\], line (\d+)", traceback)
        lines = cell.source.lstrip("\n").splitlines()
        at = min(int(line[1]) if line else 1, len(lines))
        place = f"That was in cell {number}, line {at}: {lines[at - 1].strip()}"
        return f"{error.ename}: {error.evalue}\n{place}"
    return ""


def _join_printed_text(outputs: list[Any]) -> list[Any]:
    """Join neighbouring pieces of a stream: the kernel cuts it wherever it happens to flush."""
    joined: list[Any] = []
    for output in outputs:
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def run_each(job: Callable[[str], None], names: Sequence[str], at_a_time: int) -> None:
    """Call ``job(name)`` for each name. The first failure stops the others, and is raised."""
    bystanders = set(psutil.Process().children(recursive=True))
    futures: list[Future[None]] = []
    with ThreadPoolExecutor(at_a_time) as pool:  # a thread can wait for a kernel, a process
        try:
            futures += (pool.submit(job, name) for name in names)  # Ctrl-C may come meanwhile
            for finished in as_completed(futures):
                finished.result()
        finally:
            # A thread cannot be stopped, but it ends once its kernel is dead. That kernel may
            # have yet to start, hence the loop.
            running = {future for future in futures if not (future.cancel() or future.done())}
            while running:
                for process in set(psutil.Process().children(recursive=True)) - bystanders:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                running = wait(running, timeout=0.1).not_done


def execute_all(names: Sequence[str], folder: Path) -> None:
    """Run notebooks afresh into a folder, and compute each study once."""

    def execute_into_folder(name: str) -> None:
        nbformat.write(execute(sources.notebook_path(name)), folder / f"{name}.ipynb")

    with sharing_studies():  # which also puts the environment back
        share_cores(min(AT_A_TIME, len(names)))
        run_each(execute_into_folder, sorted(names, key=sources.place_in_queue), AT_A_TIME)


if __name__ == "__main__":
    execute_all(sys.argv[1:] or sources.notebook_names(), sources.ROOT / "notebooks")
