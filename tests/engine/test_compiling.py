import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from kappalib.engine.kernels import compiling

pytestmark = pytest.mark.slow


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


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_only_a_terminal_is_told_of_compiling_and_only_once(tmp_path):
    code = "import kappalib as k; k.KappaRegressor; k.half_splits(4); k.half_splits(6)"

    def run(cache, stderr):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        return subprocess.run([sys.executable, "-c", code], env=environment, stderr=stderr)

    assert run("piped", subprocess.PIPE).stderr == b""
    screen, terminal = os.openpty()
    for _ in range(2):
        run("watched", terminal)
    os.close(terminal)
    assert os.read(screen, 1000).count(b"is compiling") == 1
    os.close(screen)


CURVES = f"""
import json, sys, warnings
sys.path.insert(0, {str(Path(__file__).parents[1])!r})
warnings.simplefilter("ignore")
from helpers import make_data, make_outcome, tuned
from kappalib import GroupLasso, KappaRegressor
few = dict(n_splits=2, random_state=0, rule="pass", lambdas=[0.5, 0.2, 0.1, 0.05])
fits = dict(
    narrow=lambda: KappaRegressor("scad", **few).fit(*make_data()),
    wide=lambda: KappaRegressor(**few).fit(*make_data(30, 130)),
    groups=lambda: KappaRegressor(GroupLasso([0, 0, 1, 1, 2, 3, 4, 4]), **few).fit(*make_data()),
    cox=lambda: tuned("cox", **few).fit(*make_outcome("cox")),
)
models = [fits[name]() for name in names]
print(json.dumps([number for model in models for number in (*model.stability_, *model.coef_)]))
"""


def curves(*names, before="", **environment):
    return json.loads(python(f"{before}\nnames = {names}\n{CURVES}", **environment))


def test_without_compiling_the_answers_are_the_same():
    names = ("narrow", "wide", "groups", "cox")
    assert curves(*names, NUMBA_DISABLE_JIT="1") == pytest.approx(curves(*names), abs=1e-6)


def test_on_another_numba_no_private_hook_is_used(tmp_path):
    assert compiling.USES_HOOKS, f"Test the hooks on Numba {numba.__version__}, and list it."
    newer = (
        "import numba, sys; numba.__version__ = '0.99.0'\n"
        "sys.modules['kappalib.engine.kernels.linking'] = None\n"
        "from kappalib.engine.kernels.compiling import INNER\n"
        "assert set(INNER) == {'error_model', 'fastmath'}"
    )
    plain = curves("narrow", before=newer, NUMBA_CACHE_DIR=str(tmp_path))
    assert plain == pytest.approx(curves("narrow"), abs=1e-9)


def test_an_import_that_fails_shows_its_cause():
    code = "import numba, kappalib.shuffle; del numba.njit; from kappalib import fit_path"
    failed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "fit_path could not be imported: module 'numba' has no attribute 'njit'" in failed.stderr
