import json

import pytest

from kappalib.cli import main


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
