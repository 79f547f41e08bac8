"""One import that Windows lacks would stop `pytest --nbval` there before any test has run."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
# Only the project's own files are deceived. Other packages need POSIX to run on this machine.
AS_ON_WINDOWS = """
import builtins, io, os, pathlib, signal, sys, types
import pytest

MODULES = "crypt curses fcntl grp posix pty pwd readline resource syslog termios tty".split()
IN_OS = '''chown fork forkpty getegid geteuid getgid getloadavg getpgid getpgrp getuid killpg mkfifo
    nice openpty sched_getaffinity sched_setaffinity setpgid setsid sysconf uname wait WNOHANG
    O_NONBLOCK'''.split()
IN_SIGNAL = '''alarm pause pthread_kill pthread_sigmask setitimer SIGALRM SIGCHLD SIGCONT SIGHUP
    SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGUSR1 SIGUSR2'''.split()
OURS = [pathlib.Path.cwd() / name for name in ("benchmarks", "conftest.py", "kappalib", "tests")]

def without(module, names, **changed):
    copy = types.ModuleType(module.__name__)
    vars(copy).update({k: v for k, v in vars(module).items() if k not in names}, **changed)
    return copy

stand_ins = {"os": without(os, IN_OS, name="nt"), "signal": without(signal, IN_SIGNAL)}
real_import = builtins.__import__

def windows_import(name, globals=None, *rest, **named):
    if name in MODULES or name in stand_ins:
        importer = pathlib.Path((globals or {}).get("__file__") or "")
        if any(map(importer.is_relative_to, OURS)):
            if name in MODULES:
                raise ModuleNotFoundError(f"No module named {name!r}")
            return stand_ins[name]
    return real_import(name, globals, *rest, **named)

builtins.__import__ = windows_import
io.text_encoding = lambda encoding, stacklevel=2: encoding or "cp1252"
sys.exit(pytest.main(["--nbval", "--collect-only", "--quiet", "-m", "", "-p", "no:cacheprovider"]))
"""


def collect_as_on_windows(folder):
    command = [sys.executable, "-c", AS_ON_WINDOWS]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_everything_is_collected_without_the_names_of_posix():
    result = collect_as_on_windows(ROOT)
    assert result.returncode == pytest.ExitCode.OK, result.stdout[-3000:]
    assert "kappa.ipynb::Cell 0" in result.stdout and "test_compiling.py::" in result.stdout


def test_each_kind_of_name_is_really_hidden(tmp_path):
    faults = ["import pty", "from os import killpg", "import signal; signal.SIGKILL"]
    (tmp_path / "tests").mkdir()
    for number, fault in enumerate(faults):
        (tmp_path / "tests" / f"test_{number}.py").write_text(fault)
    assert "3 errors during collection" in collect_as_on_windows(tmp_path).stdout
