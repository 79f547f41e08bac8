import json
import os
import shutil

import matplotlib.pyplot as plt
import pytest

from kappalib.cli import main
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions

plt.switch_backend("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def select(tmp_path, capsys):
    def select(frame, *options, text=False):
        frame.to_csv(tmp_path / "data.csv", index=False)
        arguments = [
            "select",
            str(tmp_path / "data.csv"),
            "--response",
            frame.columns[-1],
            *options,
        ]
        status = main(arguments if text else [*arguments, "--json"])
        out, err = capsys.readouterr()
        return err if status else out if text else json.loads(out)

    return select


@pytest.fixture
def read(tmp_path):
    def read(content, response="score", **options):
        file = tmp_path / "table.txt"
        if content is not None:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        before = file.read_bytes()
        data = read_dataset(file, response, ReadOptions(**options))
        assert file.read_bytes() == before
        return data

    return read


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    executable = next(filter(None, map(shutil.which, names)), None)
    assert executable, "Install Chromium, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def visit(browser):
    context, problems = browser.new_context(offline=True), []

    def visit(file, width=1366, scheme="light"):
        page = context.new_page()
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.goto(file.as_uri())
        page.evaluate("() => window.MathJax?.startup?.promise")
        return page

    yield visit
    context.close()
    assert problems == []
