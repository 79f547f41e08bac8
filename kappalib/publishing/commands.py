"""``kappalib run`` and ``kappalib book``."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import nbformat

from kappalib.markup import CSV_ENCODING, MARK
from kappalib.publishing.execution import CellError, PublishingError, execute, execute_all
from kappalib.publishing.injection import misuses
from kappalib.publishing.outputs import install, place_run, staging, uninterrupted
from kappalib.publishing.page import to_html
from kappalib.publishing.repository import GIVEN, checked_address
from kappalib.publishing.sources import ROOT, checked_parameters, find_notebook, notebook_names

# What marks a file as one that an earlier run wrote.
MARKS = {".ipynb": b'"generator": "kappalib"', ".html": MARK.encode()}
RESULTS = "_results.csv"


def run_notebook(name: str, parameters: dict[str, Any], out: Path) -> Path:
    """Execute one of the book's notebooks or a user's, into ``out/name.ipynb`` and ``.html``."""
    parameters = checked_parameters(name, parameters)
    source = find_notebook(name)
    stem = source.stem
    if (target := out / f"{stem}.ipynb").exists() and target.samefile(source):
        stem += "_run"
    if file := _users_file(out, stem, MARKS):
        raise PublishingError(
            f"{file} was not written by kappalib run. Move it, or choose another --out."
        )
    with staging(out) as scratch:
        try:
            notebook = execute(source, parameters)
        except CellError as error:
            stem, _ = _keep(error.notebook, scratch, out, f"{stem}_failed", [".ipynb"])
            so_far = out / f"{stem}.ipynb"
            raise PublishingError(f"{error}\nThe notebook up to there is {so_far}") from error
        page = to_html(notebook, stem, source.parent)
        (scratch / f"{stem}.html").write_text(page, "utf-8")
        if results := _results_of(notebook):
            (scratch / f"{stem}{RESULTS}").write_bytes(results)
        is_unrelated = not results and _users_file(out, stem, [RESULTS])
        suffixes = [*MARKS] if is_unrelated else [*MARKS, RESULTS]
        stem, remark = _keep(notebook, scratch, out, stem, suffixes)
    for line in filter(None, [*misuses(notebook), remark]):
        print(line, file=sys.stderr)
    return out / f"{stem}.html"


def _keep(
    notebook: Any, scratch: Path, out: Path, stem: str, suffixes: list[str]
) -> tuple[str, str]:
    """Put a notebook and its run's other files beside the earlier runs, as ``place_run`` does."""
    notebook.metadata["generator"] = "kappalib"
    nbformat.write(notebook, scratch / f"{stem}.ipynb")
    with uninterrupted():
        return place_run(scratch, out, stem, suffixes, _users_file(out, stem, suffixes))


def _users_file(out: Path, stem: str, suffixes: Iterable[str]) -> Path | None:
    """Find a file that has the name of a run's, though no run wrote it."""
    for suffix in suffixes:
        file = out / f"{stem}{suffix}"
        # A table cannot bear a mark, but the notebook that wrote one shows it.
        marked = out / f"{stem}.ipynb" if suffix == RESULTS else file
        mark = b'"(results)"' if suffix == RESULTS else MARKS[suffix]
        if file.exists() and not (marked.exists() and mark in marked.read_bytes()):
            return file
    return None


def _results_of(notebook: Any) -> bytes:
    """Give the table that the notebook last passed to ``keep_results``, if any."""
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", [])]
    about = [out.get("metadata", {}) for out in outputs]
    tables = [each["results_csv"] for each in about if "results_csv" in each]
    return tables[-1].encode(CSV_ENCODING) if tables else b""


def build_book(out: Path, repository: str | None = None) -> Path:
    """Execute every notebook, and build ``out/html`` with warnings as errors."""
    if out.resolve().is_relative_to(ROOT / "book"):
        raise PublishingError("--out lies among the book's sources. Choose another folder.")
    given = {} if repository is None else {GIVEN: checked_address(repository)}
    with staging(out) as scratch:
        shutil.copytree(ROOT / "book", scratch / "book", copy_function=shutil.copyfile)
        (scratch / "notebooks").mkdir()
        for name in ("_config.yml", "_toc.yml"):
            shutil.copyfile(ROOT / name, scratch / name)
        execute_all(notebook_names(), scratch / "notebooks")
        print("Building the pages", file=sys.stderr, flush=True)
        builder = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        command = [*builder, "build", "-q", "-W", "--keep-going", str(scratch)]
        result = subprocess.run(command, capture_output=True, text=True, env=os.environ | given)
        if result.returncode:
            raise PublishingError(f"The pages could not be built.\n{result.stderr}")
        if aside := install(scratch / "_build" / "html", out / "html"):
            print(f"Files of yours were in the way, and are now in {aside}", file=sys.stderr)
    return out / "html" / "index.html"
