"""The value labels of Stata and SPSS."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import OptionalModule
from numpy.testing import assert_array_equal

pyreadstat = OptionalModule("pyreadstat")
rng = np.random.default_rng(0)
TABLE = pd.DataFrame(rng.normal(size=(60, 3)).round(3), columns=["a", "b", "score"])


@pytest.fixture(params=["stata", "spss"])
def labelled(request, tmp_path):
    """Give a file's bytes. Each new column comes as its codes and their labels."""

    def labelled(**columns):
        frame = TABLE.assign(**{name: np.resize(c, 60) for name, (c, _) in columns.items()})
        labels = {name: labels for name, (_, labels) in columns.items()}
        file = tmp_path / "labelled"
        if request.param == "stata":
            frame.to_stata(file, write_index=False, value_labels=labels)
        else:
            pyreadstat.write_sav(frame, file, variable_value_labels=labels)
        return file.read_bytes()

    return labelled


@pytest.mark.parametrize("event", [None, "died=1", "died=died"])
def test_labels_do_not_flip_the_event(read, labelled, event):
    content = labelled(died=([0, 0, 1], {0: "survived", 1: "died"}))
    assert_array_equal(read(content, "died", family="binomial", event=event).y, [0, 0, 1] * 20)


def test_a_repeated_label_merges_nothing_and_harms_no_other_column(read, labelled):
    race = ([1, 1, 2, 3], {1: "white", 2: "black", 3: "asian"})
    job = ([1, 1, 1, 2, 3], {1: "clerk", 2: "other", 3: "other"})
    columns = list(read(labelled(race=race, job=job)).X)
    assert columns[2:] == ["race=asian", "race=black", "job=other (2)", "job=other (3)"]


@pytest.mark.parametrize("labels", [{0: "none"}, {0: "no pain", 10: "worst"}])
def test_a_partly_labelled_scale_keeps_its_numbers(read, labelled, labels):
    pain = rng.integers(0, 11, 60)
    assert_array_equal(read(labelled(pain=(pain, labels)), impute=True).X["pain"], pain)


@pytest.mark.parametrize("word", ["9", "refused"])
def test_a_missing_value_is_named_by_its_code_or_its_label(read, labelled, word):
    content = labelled(pain=([1, 2, 9], {1: "low", 2: "high", 9: "refused"}))
    assert len(read(content, missing=[word], drop_missing=True).y) == 40


def test_a_refusal_among_measurements_is_doubted(read, labelled):
    content = labelled(pain=([1, 2, 3, 4, 5, 9], {9: "refused"}))
    assert any("--missing 9 --impute" in text for text in read(content).cautions)
    assert read(None, missing=["9"], impute=True).X["pain"].max() == 5


def test_scales_with_labelled_ends(read):
    data = read((Path(__file__).parents[1] / "data" / "troubles" / "end_labels.sav").read_bytes())
    assert len(data.y) == 400 and set(data.X["q1"]) == set(range(1, 8))
