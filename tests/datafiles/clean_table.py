"""One table, what it should be read as, and its binary forms."""

import io
import zipfile

import numpy as np
import pandas as pd
from helpers import OptionalModule, needs
from numpy.testing import assert_allclose

pyreadstat = OptionalModule("pyreadstat")
rng = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {
        "Größe": rng.normal(170, 9, 24).round(1),
        "income": rng.normal(4000, 1500, 24).round(2),
        "count": rng.integers(995, 1005, 24),
        "city": ["Zürich", "São Paulo", "Oslo", "Zürich"] * 6,
        "smoker": ["yes", "no", "no"] * 8,
        "score": rng.normal(size=24).round(3),
    }
)
EXPECTED = CLEAN[["Größe", "income", "count"]].assign(
    **{f"city={city}": CLEAN["city"] == city for city in ["Oslo", "São Paulo"]},
    smoker=CLEAN["smoker"] == "yes",
)
CSV = CLEAN.to_csv(index=False)


def assert_clean(data):
    assert data.X.columns.tolist() == EXPECTED.columns.tolist()
    assert_allclose(data.X, EXPECTED.astype(float))
    assert_allclose(data.y, CLEAN["score"])


def as_bytes(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def as_spss(frame, folder):
    pyreadstat.write_sav(frame, folder / "table.sav")
    return (folder / "table.sav").read_bytes()


def as_ods(frame):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = [frame.columns, *frame.itertuples(index=False)]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{body}</table:table>')
    return buffer.getvalue()


def binary_forms(folder):
    needs("pyarrow")
    labelled = CLEAN.astype({"city": "category"})
    return {
        "xlsx": as_bytes(CLEAN.to_excel, index=False),
        "ods": as_ods(CLEAN),
        "stata": as_bytes(labelled.to_stata, write_index=False, version=118),
        "spss": as_spss(CLEAN, folder),
        "parquet": as_bytes(
            labelled.astype({"score": "float32"})[::-1][::-1].to_parquet, index=True
        ),
    }
