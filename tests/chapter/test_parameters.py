"""What a reader may type into a notebook's first cell."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import needs_memory_size

from kappalib.chapter import begin
from kappalib.chapter.parameters import read_parameters

SWEEP = {"sweep": "sample_size", "signal": 1.0}


def read(**given):
    return read_parameters(given, given)


@pytest.mark.parametrize(
    "sizes",
    [
        np.array([50, 100, 200]),
        np.geomspace(50, 200, 3),
        np.array([200, 100, 50], np.float32),
        pd.Series([50, 100, 200]),
        (size for size in [50, 100, 200]),
        {np.int16(50), 100, 200},
        dict.fromkeys([50, 100, 200]).keys(),
    ],
)
def test_any_sequence_is_a_list(sizes):
    assert repr(read(**SWEEP, values=sizes)["values"]) == "[50, 100, 200]"


def test_every_list_takes_one_and_every_number_numpys():
    given = {
        "coefficients": np.r_[3, 1.5, np.zeros(2)],
        "sample_sizes": range(50, 101, 50),
        "penalties": np.array(["lasso", "mcp"]),
        "sigmas": np.float32(2),
        "lambda_range": np.array([1, 0.5]),
        "n_splits": np.float32(5),
        "n_jobs": np.int64(2),
        "alpha": np.array(0.25),
        "corrected": np.False_,
        "data_path": None,
        "response": "y",
        "categorical": [],
        "skip_rows": [],
        "drop": pd.Index(["a", "b"]),
    }
    lists = [[3.0, 1.5, 0.0, 0.0], [50, 100], ["lasso", "mcp"], [2.0], [0.5, 1.0]]
    assert repr(list(read(**given).values())) == repr(
        [*lists, 5, 2, 0.25, False, None, "y", [], [], ["a", "b"]]
    )


@pytest.mark.parametrize("values", [np.array([50.5]), [np.inf], np.zeros((2, 2)), range(0)])
def test_a_bad_value_is_refused_under_its_own_name(values):
    with pytest.raises(ValueError, match=r"^values: sample_size"):
        read(**SWEEP, values=values)


@needs_memory_size
@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"sample_size": 10**12}, "sample_size = 1,000,000,000,000"),
        ({"sample_sizes": [40, 10**12]}, "sample_sizes = 1,000,000,000,000"),
        ({"sample_sizes": 10**7, "sigmas": 1}, "sample_sizes = 10,000,000"),
        ({"n_splits": 10**11}, "n_splits = "),
        ({"n_lambdas": 10**11}, "n_lambdas = "),
        ({"n_replicates": 10**11}, "n_replicates = "),
        (SWEEP | {"values": [10**6], "n_variables": 10**6}, "with n_variables = 1,000,000"),
    ],
)
def test_a_size_beyond_the_memory_is_refused_by_its_name(given, named):
    with pytest.raises(ValueError, match=f"{named}.* would need"):
        read(**given)


@pytest.mark.parametrize("described", [False, True])
def test_an_older_copy_keeps_its_own_variables_of_the_newer_names(described):
    own = {"structure": "toeplitz", "n_train": 0.5, "n_variables": "8", "output_dir": Path("x")}
    namespace = own | {"sigmas": [1.0], "sample_sizes": [200, 100]}
    begin(namespace, dict(namespace) if described else None)
    assert namespace == own | {"sigmas": [1.0], "sample_sizes": [100, 200]}


def test_each_sample_size_keeps_its_number_of_variables():
    namespace = {"sigmas": 1, "sample_sizes": "[200, 100]", "n_variables": "[50, 20]"}
    begin(namespace, also=["n_variables"])
    assert (namespace["sample_sizes"], namespace["n_variables"]) == ([200, 100], [50, 20])


@pytest.mark.parametrize(("name", "value"), [("n_train", 97), ("n_train", 50.5), ("structure", 1)])
def test_a_newer_parameter_is_checked_on_request(name, value):
    with pytest.raises(ValueError, match=name):
        begin({name: value}, also=[name])
