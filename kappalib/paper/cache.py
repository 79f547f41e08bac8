"""Finished batches of a study, on disk. An entry is right, or else it is computed again."""

import hashlib
import io
import os
import pickle
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib.metadata import version
from inspect import getmembers, isfunction, ismodule
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from sklearn.utils import check_random_state

from kappalib.paper.designs import Design
from kappalib.progress import SHARED_CACHE, in_notebook

CHECKSUM_BYTES = 32
_PACKAGE = Path(__file__).parents[1]
# What a result depends on besides its settings: this library's source, and its numerical stack.
CODE = hashlib.sha256(
    "".join(file.read_text("utf-8") for file in sorted(_PACKAGE.rglob("*.py"))).encode()
    + " ".join(map(version, ["numpy", "scipy", "numba"])).encode()
).hexdigest()


class Entry:
    """The file that keeps one result: a pickle, and a checksum of it and of the file's name."""

    def __init__(self, folder: str | os.PathLike[str], key: Any) -> None:
        self.file = Path(folder).expanduser() / f"{fingerprint((CODE, key))}.pkl"
        try:
            self.file.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = "it is a file" if self.file.parent.is_file() else error.strerror
            raise type(error)(
                f"cache needs a folder, and {folder} cannot be one: {cause}. Name another."
            ) from None

    def read(self) -> Any:
        """Give the result. Raise LookupError if it is missing, damaged, or another entry's."""
        try:
            kept = self.file.read_bytes()
        except OSError as error:
            raise LookupError(self.file) from error
        payload = kept[:-CHECKSUM_BYTES]
        if kept[-CHECKSUM_BYTES:] != self._checksum(payload):
            raise LookupError(self.file)
        return pickle.loads(payload)

    def write(self, result: Any) -> None:
        """Keep a result, if the disk allows."""
        payload = pickle.dumps(result)
        try:
            self.file.write_bytes(payload + self._checksum(payload))
        except OSError as error:  # such as a full disk, which must not cost the study
            warnings.warn(f"A batch could not be cached: {error.strerror}.", stacklevel=3)

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self.file.name.encode() + payload).digest()


class _ByName(pickle.Pickler):
    """Writes the same bytes for the same settings in any process. Code is known by its name."""

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, type) or ismodule(thing):
            return getattr(thing, "__qualname__", thing.__name__)
        if isinstance(thing, set | frozenset):  # whose order differs between processes
            return sorted(map(fingerprint, thing))
        if isfunction(thing):  # its settings are its defaults, and what it encloses
            enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
            return thing.__qualname__, thing.__defaults__, thing.__kwdefaults__, enclosed
        # SciPy's distributions hold NumPy's global generator, which a study never draws from.
        return "the global generator" if thing is check_random_state(None) else None


def fingerprint(settings: Any) -> str:
    """Give a digest of any settings that can be pickled, or that hold functions and classes."""
    written = io.BytesIO()
    pickler = _ByName(written)
    pickler.fast = True  # or the bytes would depend on which equal objects are one object
    pickler.dump(settings)
    return hashlib.sha256(written.getvalue()).hexdigest()


def design_key(design: Design) -> tuple[Any, ...]:
    """Give all that a design's samples depend on, but for the code of a user's."""
    source = design.correlation if design.predictors is None else design.predictors
    numbers = (design.n, design.beta, float(design.sigma), np.array(source, float, order="C"))
    return type(design), numbers, design.predictors is None, design.noise, _own_settings(design)


def is_own(design: Design) -> bool:
    """Say whether a design runs a user's code: a subclass, or a noise."""
    return not (type(design).__module__.startswith("kappalib.") and isinstance(design.noise, str))


def _own_settings(design: Design) -> dict[str, Any]:
    """Give every attribute of a user's design, since its code may read any, even the name."""
    if not is_own(design):
        return {}
    computed = dict(getmembers(type(design), lambda member: isinstance(member, cached_property)))
    return {name: value for name, value in vars(design).items() if name not in computed}


def usable_cache(cache: Any, own_code: list[Any], cache_key: str | None = None) -> Any:
    """Give a study's cache, or None if it must run afresh.

    No key could follow the globals of a user's ``own_code``, so that needs the user's own key.
    """
    if cache_key is not None and not isinstance(cache_key, str):
        raise ValueError(f"cache_key must be a text, such as 'mine-2', not {cache_key!r}.")
    if not own_code:
        # The notebooks of a build share a folder, but a unit test must compute its own study.
        return os.environ.get(SHARED_CACHE) if cache is None and in_notebook() else cache
    if cache is None:
        return None
    reason = "To cache it, give run_study a cache_key, and change that whenever the code changes."
    if cache_key is not None:
        try:
            fingerprint(own_code)
            return cache
        except Exception as error:  # pickling runs the user's code, which may raise anything
            reason = f"Its settings cannot be told from others: {error}."
    warnings.warn(
        f"A study with your own code is not cached, so it runs afresh. {reason}", stacklevel=3
    )
    return None


@contextmanager
def sharing_studies() -> Iterator[None]:
    """Let the notebooks that start meanwhile compute each study once. Nothing outlives this."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, {SHARED_CACHE: folder}):
        yield
