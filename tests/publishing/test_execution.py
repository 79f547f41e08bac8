"""However its notebooks end, a build ends too, and leaves nothing behind."""

import os
import sys
import tempfile
import time

import nbformat
import psutil
import pytest

from kappalib.cli import main
from kappalib.publishing import commands, execution

pytestmark = pytest.mark.slow
SLOW = """
import os, pathlib, time
pathlib.Path("starting").write_text(str(os.getpid()))
os.rename("starting", "kernel")
time.sleep(600)
"""
ONCE_SLOW_RUNS = """
import os, signal, time
while not os.path.exists("kernel"):
    time.sleep(0.05)
"""


@pytest.fixture
def book_of(tmp_path, monkeypatch):
    """Replace the chapters by notebooks of one cell."""
    sources = tmp_path / "sources"
    sources.mkdir()

    def write(**cells):
        for name, code in cells.items():
            notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
            notebook.metadata.kernelspec = {
                "name": "python3",
                "display_name": "",
                "language": "python",
            }
            nbformat.write(notebook, sources / name)
        monkeypatch.setattr(commands, "notebook_names", lambda: list(cells))

    monkeypatch.setattr(execution.sources, "notebook_path", sources.joinpath)
    monkeypatch.chdir(tmp_path)
    return write


def ends_soon(pid):
    for _ in range(300):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.1)
    return False


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1 / 0", "broken failed. ZeroDivisionError"),
        ("os._exit(1)", "broken failed. Its kernel died"),
        pytest.param(
            "os.kill(os.getpid(), signal.SIGKILL)",
            "broken failed. Its kernel died",
            marks=pytest.mark.skipif(os.name != "posix", reason="only POSIX has SIGKILL"),
        ),
    ],
    ids=["an error", "a dead kernel", "a killed kernel"],
)
def test_a_failed_book_stops_and_leaves_the_earlier_one(
    fault, message, book_of, tmp_path, monkeypatch, capsys
):
    book_of(slow=SLOW, broken=ONCE_SLOW_RUNS + fault)
    page = tmp_path / "out" / "html" / "index.html"
    page.parent.mkdir(parents=True)
    page.write_text("earlier")
    (temporary := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", None)

    assert main(["book", "--out", "out"]) == 1

    assert message in capsys.readouterr().err
    assert set((tmp_path / "out").rglob("*")) == {page.parent, page}
    assert page.read_text() == "earlier"
    assert ends_soon(int((tmp_path / "kernel").read_text()))
    assert not list(temporary.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="elsewhere a kernel always uses ports")
@pytest.mark.parametrize(("subfolder", "transport"), [("t", "ipc"), ("t" * 100, "tcp")])
def test_a_kernel_needs_no_port_unless_the_path_is_too_long(
    subfolder, transport, book_of, monkeypatch
):
    book_of(asks="import ipykernel; print(ipykernel.get_connection_info(unpack=True)['transport'])")
    with tempfile.TemporaryDirectory(dir="/tmp") as short:
        os.mkdir(folder := os.path.join(short, subfolder))
        monkeypatch.setattr(tempfile, "tempdir", folder)
        assert (
            execution.execute(execution.sources.notebook_path("asks")).cells[0].outputs[0].text
            == f"{transport}\n"
        )


def test_a_notebook_runs_in_this_interpreter_whatever_python3_names(book_of, tmp_path, monkeypatch):
    other = tmp_path / "kernels" / "python3"
    other.mkdir(parents=True)
    (other / "kernel.json").write_text('{"argv": ["false"], "display_name": "", "language": ""}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    book_of(asks="import sys; print(sys.prefix)")
    notebook = execution.execute(execution.sources.notebook_path("asks"))
    assert notebook.cells[0].outputs[0].text == f"{sys.prefix}\n"
