"""What `make` would do about .venv. Nothing is installed: these are dry runs, or refusals."""

import os
import shutil
import subprocess
import sys

import pytest

from kappalib.publishing.sources import ROOT

pytestmark = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("make"), reason="needs make and a POSIX shell"
)


@pytest.fixture
def make(tmp_path):
    """Run make beside a finished .venv of this Python."""
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy2(ROOT / name, tmp_path)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / ".venv"], check=True)
    (tmp_path / ".venv" / ".for-book").touch()
    # An outer make passes its own variables on.
    environment = {"PATH": os.environ["PATH"]}

    def make(*words):
        command = ["make", "preview", *words]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return make


@pytest.fixture
def unsupported(tmp_path):
    """A Python that says it is 3.99."""
    script = tmp_path / "python3.99"
    pretend = "import sys; sys.version_info = (3, 99); sys.version = '3.99'"
    script.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{pretend}; $2"\n')
    script.chmod(0o755)
    return script


def test_a_finished_environment_stays(make):
    for words in ([], [f"PYTHON={sys.executable}"]):
        planned = make("--dry-run", *words).stdout
        assert "jupyter-book build" in planned
        assert "pip install" not in planned


def test_the_paper_is_made_by_plain_papermill(make):
    planned = make("--dry-run", "paper", "PARAMETERS=-p seed 1").stdout
    assert "scenario_1 scenario_2 prostate" in planned and " papermill notebooks/" in planned
    assert "-p output_dir _build/paper -p seed 1" in planned


def test_one_chapter_can_be_checked_alone(make):
    assert "notebooks/kappa.ipynb" in make("--dry-run", "test", "NOTEBOOKS=kappa").stdout
    assert ".ipynb" not in make("--dry-run", "test").stdout


def test_another_python_replaces_it_and_installs_only_wheels(make, unsupported):
    planned = make("--dry-run", f"PYTHON={unsupported}").stdout
    assert f"{unsupported} -m venv --clear .venv" in planned
    assert "--only-binary :all:" in planned


def test_a_python_without_pins_is_refused_before_anything_is_lost(make, unsupported, tmp_path):
    result = make(f"PYTHON={unsupported}")
    assert result.returncode
    assert "make PYTHON=python3.13" in result.stderr
    assert (tmp_path / ".venv" / ".for-book").exists()
