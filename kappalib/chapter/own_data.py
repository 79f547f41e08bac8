"""What the notebook ``your_data`` shares with ``kappalib select``, in the notebook's own words."""

import os
from pathlib import Path
from typing import Any

from kappalib.analysis import analyse
from kappalib.checks import as_list
from kappalib.datafiles import dataset, options
from kappalib.datafiles.options import TableError
from kappalib.report import page

__all__ = ["ReadOptions", "analyse", "page", "read_dataset"]


class ReadOptions(options.ReadOptions):
    """The reader's options, which messages spell as the notebook's parameters."""

    def spell(self, mention: str = "", **settings: Any) -> str:
        for name, value in settings.items():
            # A flag adds to the earlier ones, but a parameter must repeat them.
            if isinstance(earlier := getattr(self, name, None), tuple):
                settings[name] = [*earlier, *as_list(value)]
        return mention or _assignments(settings)

    def rerun(self, path: str, **changes: Any) -> str:
        return f"set {_assignments(changes)}"


def _assignments(settings: dict[str, Any]) -> str:
    return " and ".join(f"{name} = {value!r}" for name, value in settings.items())


def read_dataset(
    path: str | os.PathLike[str], response: str, options: options.ReadOptions
) -> dataset.Dataset:
    """Read a file, which is never changed, and say in ``notices`` what was made of it."""
    if not Path(path).expanduser().exists():
        start = "" if Path(path).is_absolute() else f" A relative path starts in {Path.cwd()}."
        raise TableError(f"There is no file {str(path)!r}. Check data_path.{start}")
    return dataset.read_dataset(path, response, ReadOptions(**vars(options)))
