"""``kappalib run`` and ``kappalib book``."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbformat

from kappalib.publishing.execution import PublishingError, execute, execute_all
from kappalib.publishing.outputs import install, staging, uninterrupted
from kappalib.publishing.page import to_html
from kappalib.publishing.sources import ROOT, checked_parameters, notebook_names

# What marks a file as one that an earlier run wrote.
MARKS = {".ipynb": b'"generator": "kappalib"', ".html": b'name="generator" content="kappalib"'}


def run_notebook(name: str, parameters: dict[str, Any], out: Path) -> Path:
    """Execute a notebook with new parameters, into ``out/name.ipynb`` and ``.html``."""
    name = Path(name).stem
    parameters = checked_parameters(name, parameters)
    for suffix, mark in MARKS.items():
        if (file := out / f"{name}{suffix}").exists() and mark not in file.read_bytes():
            raise PublishingError(
                f"{file} was not written by kappalib run. Move it, or choose another --out."
            )
    with staging(out) as scratch:
        notebook = execute(name, parameters)
        notebook.metadata["generator"] = "kappalib"
        nbformat.write(notebook, scratch / f"{name}.ipynb")
        (scratch / f"{name}.html").write_text(to_html(notebook, name), "utf-8")
        with uninterrupted():
            for file in scratch.iterdir():
                file.replace(out / file.name)
    return out / f"{name}.html"


def build_book(out: Path) -> Path:
    """Execute every notebook, and build ``out/html`` with warnings as errors."""
    if out.resolve().is_relative_to(ROOT / "book"):
        raise PublishingError("--out lies among the book's sources. Choose another folder.")
    with staging(out) as scratch:
        shutil.copytree(ROOT / "book", scratch / "book", copy_function=shutil.copyfile)
        (scratch / "notebooks").mkdir()
        for name in ("_config.yml", "_toc.yml"):
            shutil.copyfile(ROOT / name, scratch / name)
        execute_all(notebook_names(), scratch / "notebooks")
        print("Building the pages", file=sys.stderr, flush=True)
        builder = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        result = subprocess.run(
            [*builder, "build", "-q", "-W", "--keep-going", str(scratch)],
            capture_output=True,
            text=True,
        )
        if result.returncode:
            raise PublishingError(f"The pages could not be built.\n{result.stderr}")
        if aside := install(scratch / "_build" / "html", out / "html"):
            print(f"Files of yours were in the way, and are now in {aside}", file=sys.stderr)
    return out / "html" / "index.html"
