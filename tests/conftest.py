import json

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
        status = main(arguments + ["--json"] * (not text))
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
