"""A run's tables and figures as files in ``output_dir``, with a record of what made them."""

import hashlib
import json
import shutil
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import distributions, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt

from kappalib.chapter.labels import label
from kappalib.chapter.start import FIRST_NAMES

CHECKOUT = Path(__file__).resolve().parents[2]  # unless the library was installed from a wheel
LATEX = r"""\begin{table}[htbp]\centering\footnotesize\setlength{\tabcolsep}{3pt}
\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%s}
\caption{%s}\end{table}"""
TWO_LINES = r"\\begin{tabular}[t]{@{}l@{}}\1\\\\{}\2\\end{tabular}"  # a cell, as a regex writes it


class RunFiles:
    """The files that a notebook writes. Make it early: it refuses any of a user's in the way."""

    def __init__(self, namespace: dict[str, Any], notebook: str, names: list[str]) -> None:
        self._namespace = namespace
        self._record = f"{notebook}.json"
        self._names = names
        self._free_folder()

    def write(self, *contents: Any) -> None:
        """Give each name its content: a figure, a DataFrame, or for LaTeX a `table`'s arguments."""
        if not (folder := self._free_folder()):
            return
        with TemporaryDirectory(prefix=".draft-", dir=folder) as drafts:
            for name, content in zip(self._names, contents, strict=True):
                _save(content, Path(drafts, name))
            digests = {name: _digest(Path(drafts, name)) for name in self._names}
            record = _provenance(self._namespace) | {"sha256": digests}
            Path(drafts, self._record).write_text(json.dumps(record, indent=2, default=str))
            for name in [*self._names, self._record]:  # only now that all are whole
                Path(drafts, name).replace(folder / name)

    def _free_folder(self) -> Path | None:
        """Make ``output_dir``, if any. A file there is ours if the record has its digest."""
        if not self._namespace["output_dir"]:
            return None
        folder = Path(self._namespace["output_dir"]).expanduser()
        if folder.is_file():
            raise NotADirectoryError(f"output_dir needs a folder, and {folder} is a file.")
        folder.mkdir(parents=True, exist_ok=True)
        record = folder / self._record
        ours = {}
        with suppress(OSError, ValueError, LookupError, TypeError):  # no record, or not one of ours
            ours = json.loads(record.read_bytes())["sha256"] | {record.name: _digest(record)}
        for file in [record, *map(folder.joinpath, self._names)]:
            if file.is_symlink() or (file.exists() and ours.get(file.name) != _digest(file)):
                advice = "Move it, or choose another output_dir."
                raise FileExistsError(f"{file} was written or edited elsewhere. {advice}")
        return folder


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


def _save(content: Any, file: Path) -> None:
    if file.suffix == ".pdf":
        with plt.rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
            content.savefig(file, metadata={"CreationDate": None})  # equal runs give equal files
    elif file.suffix == ".tex":
        file.write_text(_latex(**content), "utf-8")
    else:
        content.to_csv(file, index=False)


def _latex(frame: Any, caption: str, marked: Any) -> str:
    cells = frame.mask(marked, frame.replace(r"^[^[\n]+", r"\\textbf{\g<0>}", regex=True))
    cells = cells.replace(r"(.+)\n(.+)", TWO_LINES, regex=True)
    styler = cells.rename(index=label, columns=label).rename_axis(index=label).style
    layout = {"clines": "skip-last;data", "multirow_align": "naive", "multicol_align": "c"}
    source = LATEX % (styler.to_latex(hrules=True, **layout).strip(), caption)
    return source.replace("%", r"\%").replace("σ", r"$\sigma$").replace("±", r"$\pm$")


def _provenance(namespace: dict[str, Any]) -> dict[str, Any]:
    """Say what made a run. Its parameters are the plain values that stood before `begin`."""
    names = sorted(name for name in namespace.get(FIRST_NAMES, namespace) if name[0].islower())
    plain = [name for name in names if isinstance(namespace[name], int | float | str | list | None)]
    commit = None
    if (CHECKOUT / ".git").exists() and shutil.which("git"):
        git = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        commit = subprocess.run(git, cwd=CHECKOUT, capture_output=True, text=True).stdout.strip()
    return {
        "version": version("kappalib"),
        "commit": commit or None,
        "parameters": {name: namespace[name] for name in plain},
        "packages": {"python": sys.version} | {one.name: one.version for one in distributions()},
    }
