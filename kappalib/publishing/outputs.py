"""Put files in place once all are ready, and lose none of the user's."""

import filecmp
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from kappalib.markup import write_whole

MANIFEST = ".kappalib-files"


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """Make a scratch folder inside ``out``, from which a move is a mere rename."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".staging-", dir=out) as folder:
        yield Path(folder).resolve()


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


def keep_earlier(new: Path, out: Path, stem: str, suffixes: list[str]) -> Path | None:
    """Give an earlier run's files the first free number, unless the new run merely repeats it."""
    earlier = {suffix: file for suffix in suffixes if (file := out / f"{stem}{suffix}").exists()}
    names = [file.name for file in earlier.values()]
    if filecmp.cmpfiles(new, out, names, shallow=False)[0] == names:
        return None
    numbered = (out / f"{stem}.{number}" for number in count(1))
    kept = next(name for name in numbered if not any(Path(f"{name}{s}").exists() for s in suffixes))
    for suffix, file in earlier.items():
        file.rename(f"{kept}{suffix}")
    return kept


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
    aside = Path(tempfile.mkdtemp(prefix="replaced-", dir=target.parent)) if in_the_way else None
    with uninterrupted():
        for name in in_the_way:
            assert aside is not None
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).replace(aside / name)
        for name in now:
            (new / name).replace(target / name)
        for name in before - now:
            if (target / name).resolve().is_relative_to(target.resolve()):
                (target / name).unlink(missing_ok=True)
        write_whole(manifest, "\n".join(sorted(now)))
    return aside
