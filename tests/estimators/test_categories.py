"""A categorical column is never fitted as a number in silence."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import FAMILIES, OptionalModule, fit_and_listen, make_outcome, tuned
from sklearn import compose
from sklearn.linear_model import Lasso
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from kappalib import Grouped, KappaRegressor, KappaSearch, SelectionWarning, fit_path

pl = OptionalModule("polars")


def wards(labels):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(300, 5))).add_prefix("x")
    X["ward"] = pd.Categorical(rng.choice(labels, 300))
    return X, 2 * X["x0"] + 3 * (X["ward"] == labels[len(labels) // 2]) + rng.normal(size=300)


def test_whole_number_labels_are_named_and_the_advice_finds_the_factor():
    X, y = wards([1, 2, 3, 4, 5])
    said = fit_and_listen(KappaRegressor(random_state=0), X, y)["categories"]
    assert said.columns == ("ward",)
    encoding, penalty = re.search(r"with (X = .*), and pass (penalty=.*)\.$", said).groups()
    names = {"X": X, "pandas": pd, "Grouped": Grouped, "KappaRegressor": KappaRegressor}
    exec(f"{encoding}; model = KappaRegressor({penalty}, rule='guarded', random_state=0)", names)
    assert not fit_and_listen(names["model"], names["X"], y)
    chosen = names["model"].get_feature_names_out()
    assert chosen.tolist() == ["x0", "ward=2", "ward=3", "ward=4", "ward=5"]


def test_two_levels_need_no_warning():
    assert "categories" not in fit_and_listen(KappaRegressor(random_state=0), *wards([1, 5]))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_warns(family):
    X, _ = wards([1, 2, 3])
    assert "categories" in fit_and_listen(tuned(family), X, make_outcome(family, 300)[1])


def test_a_path_warns():
    with pytest.warns(SelectionWarning, match="'ward'"):
        fit_path(*wards([1, 2, 3]))


def test_a_search_warns_until_it_encodes_as_advised():
    X, y = wards([1, 2, 3])

    def search(*steps):
        grid = {"lasso__alpha": [1, 0.1, 0.001]}
        return KappaSearch(make_pipeline(*steps, Lasso()), grid, n_splits=3, random_state=0)

    assert "categories" in fit_and_listen(search(StandardScaler()), X, y)
    advice = re.search("make_column_transformer.*\\)", fit_and_listen(search(), X, y)["categories"])
    encoded = search(eval(advice[0], vars(compose) | {"OneHotEncoder": OneHotEncoder}))
    assert "categories" not in fit_and_listen(encoded, X, y)
    assert encoded.best_estimator_[-1].n_features_in_ == 8
    assert len(encoded.get_support()) == 6


@pytest.mark.parametrize("labels", [["1", "2", "3"], ["a", "b", "c"]])
@pytest.mark.parametrize("kind", ["Categorical", "Enum"])
def test_polars_categories_are_named(labels, kind):
    X, y = wards(labels)
    frame = pl.DataFrame({name: X[name].tolist() for name in X})
    frame = frame.cast({"ward": pl.Enum(labels) if kind == "Enum" else pl.Categorical})
    with pytest.raises(ValueError, match=r"'ward' is not numeric.*Grouped"):
        KappaRegressor().fit(frame, y.to_numpy())
