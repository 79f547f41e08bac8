"""Put files in place once all are ready, and lose none of the user's."""

import filecmp
import secrets
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from kappalib.markup import write_whole

MANIFEST = ".kappalib-files"


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """Make a scratch folder inside ``out``, from which a move is a mere rename."""
    folder = out / f".staging-{secrets.token_hex(4)}"
    try:
        folder.mkdir(parents=True)  # one from tempfile is private, and so may its files be
    except OSError as error:
        cause = "it is a file" if out.is_file() else error.strerror
        raise OSError(
            f"Nothing can be written into {out}: {cause}. Choose another --out."
        ) from None
    try:
        yield folder.resolve()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the moment that the renames take."""
    signals = (signal.SIGINT, signal.SIGTERM)
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def place_run(
    new: Path, out: Path, stem: str, suffixes: list[str], users: Path | None = None
) -> tuple[str, str]:
    """Move a run's files into ``out``, and lose no earlier run. Give their stem, and a remark.

    The new run gets the plain name, and an earlier one that differs gets the first free number.
    The new run gets the number if a file of the ``users`` is in the way, or if one is held open,
    as Excel does on Windows.
    """
    earlier = [suffix for suffix in suffixes if (out / f"{stem}{suffix}").exists()]
    names = [f"{stem}{suffix}" for suffix in earlier]
    numbered = (f"{stem}.{number}" for number in count(1))
    spare = next(n for n in numbered if not any((out / f"{n}{s}").exists() for s in suffixes))
    final, remark = stem, ""
    if filecmp.cmpfiles(new, out, names, shallow=False)[0] != names:
        remark = f"An earlier run differs, and is kept as {spare}.*"
        if users:
            final = spare
            remark = f"{users} was not written by kappalib run, so this run is {spare}.*"
        elif held := _rename_all(out, stem, spare, earlier):
            final = spare
            remark = f"{held} is in use, so the earlier run stays, and this one is {spare}.*"
    for suffix in suffixes:
        source = new / f"{stem}{suffix}"
        target = out / f"{final}{suffix}"
        if source.exists() and not target.exists():  # or else the two are the same
            source.rename(target)
    return final, remark


def _rename_all(folder: Path, stem: str, new_stem: str, suffixes: list[str]) -> Path | None:
    """Rename all of some files or none; give the one that would not move."""
    for done, suffix in enumerate(suffixes):
        try:
            (folder / f"{stem}{suffix}").rename(folder / f"{new_stem}{suffix}")
        except OSError:
            for moved in suffixes[:done]:
                (folder / f"{new_stem}{moved}").rename(folder / f"{stem}{moved}")
            return folder / f"{stem}{suffix}"
    return None


def install(new: Path, target: Path) -> Path | None:
    """Move a site into ``target``, and remove what only the previous build wrote.

    Other files stay. Any that are in the way move to a new folder, which is returned.
    """
    manifest = target / MANIFEST
    before = set(manifest.read_text("utf-8").splitlines()) if manifest.exists() else set()
    now = {file.relative_to(new).as_posix() for file in new.rglob("*") if file.is_file()}
    for name in now:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
    in_the_way = [name for name in sorted(now - before) if (target / name).exists()]
    aside = target.with_name(f"replaced-{secrets.token_hex(4)}")
    with uninterrupted():
        for name in in_the_way:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).replace(aside / name)
        for name in now:
            (new / name).replace(target / name)
        for name in before - now:
            if (target / name).resolve().is_relative_to(target.resolve()):
                (target / name).unlink(missing_ok=True)
        write_whole(manifest, "\n".join(sorted(now)))
    return aside if in_the_way else None
