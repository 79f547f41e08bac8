import pytest

from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions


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
