import os
import pty
import subprocess
import sys


def python(code, **environment):
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | environment, text=True
    )


def test_kernels_compile_once_and_run_with_nowhere_to_cache(tmp_path):
    code = (
        "import kappalib; from kappalib.shuffle import deal;"
        "print(len(kappalib.half_splits(4)), len(deal.stats.cache_hits))"
    )
    assert [python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == ["20 0\n", "20 1\n"]
    read_only = (
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
    )
    assert python(read_only + code) == "20 0\n"


def test_only_a_terminal_is_told_of_compiling_and_only_once(tmp_path):
    code = "import kappalib as k; k.KappaRegressor; k.half_splits(4); k.half_splits(6)"

    def run(cache, stderr):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        return subprocess.run([sys.executable, "-c", code], env=environment, stderr=stderr)

    assert run("piped", subprocess.PIPE).stderr == b""
    screen, terminal = pty.openpty()
    for _ in range(2):
        run("watched", terminal)
    os.close(terminal)
    assert os.read(screen, 1000).count(b"is compiling") == 1
    os.close(screen)
