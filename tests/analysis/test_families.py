"""``select --family``."""

import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import OptionalModule, make_outcome

from kappalib import fit_path
from kappalib.resampling import draw_folds

sm = OptionalModule("statsmodels.api")
pytestmark = pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")
TRUE = [0, 1, 4]


def as_frame(X, **columns):
    return pd.DataFrame(X).add_prefix("v").assign(**columns)


@pytest.mark.parametrize(
    ("yes", "no", "flags"),
    [
        ("1", "0", []),
        ("Y", "no", []),
        ("10", "9", []),
        ("ill", "healthy", []),
        ("case", "control", []),
        ("absent", "present", ["--event", "y=Absent"]),
        ("a", "b", ["--event", "a"]),
    ],
)
def test_odds_ratios_of_the_level_that_is_named(select, yes, no, flags):
    X, y = make_outcome("binomial", 400, rho=0)
    result = select(
        as_frame(X, y=np.where(y, yes, no)), "--family", "binomial", "--seeds", "1", *flags
    )
    theirs = sm.Logit(y, sm.add_constant(X[:, TRUE])).fit(disp=0).params
    assert result["ratios"] == pytest.approx(
        dict(zip(["v0", "v1", "v4"], np.exp(theirs[1:]), strict=True))
    )
    assert (result["event"], result["n_events"]) == (f"y={yes}", y.sum())


def test_rate_ratios_with_an_exposure(select):
    X, _ = make_outcome("poisson", 300, rho=0)
    years = np.exp(X[:, 7]).round(3)
    y = np.random.default_rng(0).poisson(years * np.exp(1 + 0.5 * X[:, 0]))
    arguments = (as_frame(X, years=years, y=y), "--family", "poisson", "--exposure", "years")
    theirs = sm.GLM(y, sm.add_constant(X[:, 0]), sm.families.Poisson(), exposure=years).fit().params
    assert select(*arguments)["ratios"] == pytest.approx({"v0": np.exp(theirs[1])})
    text = " ".join(select(*arguments, text=True).split())
    assert (
        "rate ratios" in text and "each unit of years" in text and "dispersion is estimated" in text
    )


def test_a_likely_exposure_is_pointed_out(select):
    X, y = make_outcome("poisson", 100)
    frame = as_frame(X, person_years=np.linspace(1, 2, 100), y=y)
    advice = "pass --exposure person_years"
    assert advice in str(select(frame, "--family", "poisson")["cautions"])
    assert advice not in str(select(frame, "--family", "poisson", "--exposure", "person_years"))


def test_a_ratio_that_overflows_is_not_shown_as_a_number(select):
    X, y = make_outcome("binomial", 200)
    arguments = (as_frame(X / 1e4, y=y), "--family", "binomial")
    assert select(*arguments)["ratios"]["v0"] is None
    assert "out of range" in select(*arguments, text=True)


@pytest.mark.parametrize("flags", [["--force", "DIED,v0"], ["--drop", "died", "--force", "v0"]])
def test_the_advised_command_frees_the_event_column(select, flags):
    X, y = make_outcome("cox", 100)
    frame = as_frame(X, died=y[:, 1].astype(int), time=y[:, 0])
    advice = next(text for text in select(frame, *flags)["cautions"] if "--family cox" in text)
    result = select(frame, *shlex.split(advice.partition("--response time")[2]))
    assert (result["event"], result["forced"]) == ("died=1", ["v0"])


def test_hazard_ratios_and_the_deviance_of_whole_folds(select, tmp_path):
    X, y = make_outcome("cox", 200, rho=0)
    status = np.where(y[:, 1], 2, np.arange(200) % 2)
    flags = ["--family", "cox", "--event", "a=b=2.0", "--html", str(tmp_path / "page.html")]
    result = select(as_frame(X, **{"a=b": status, "time": y[:, 0]}), *flags)

    def model(rows, columns):
        return sm.PHReg(y[rows, 0], X[rows][:, columns], y[rows, 1], ties="breslow")

    def deviance(rows, columns, coef):
        ties = np.unique(y[rows & (y[:, 1] > 0), 0], return_counts=True)[1]
        return -2 * (model(rows, columns).loglike(coef) + ties @ np.log(ties))

    everyone = np.ones(200, bool)
    assert list(result["ratios"].values()) == pytest.approx(
        np.exp(model(everyone, TRUE).fit().params)
    )
    assert result["event"] == "a=b=2" and "a=b" not in result["selection_frequency"]
    choice, total = result["alternatives"]["bic"], 0
    for _, train in draw_folds(200, np.random.default_rng(0), None, y[:, 1]) > 0:
        kept = fit_path(X[train], y[train], lambdas=[choice["lambda"]], family="cox").coef[0] != 0
        coef = model(train, kept).fit().params
        total += deviance(everyone, kept, coef) - deviance(train, kept, coef)
    assert choice["cv_error"] == pytest.approx(total / 200)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "hazard ratio" in page and "(intercept)" not in page


ROW = np.arange(60)


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"y": np.where(ROW % 2, "yes", "no")}, "", "--response y --family binomial"),
        ({"y": ROW % 3}, "--family binomial", "3 classes: '0', '1', '2'. Say which"),
        ({"y": ROW % 2}, "--family binomial --event y=2", "never '2'"),
        ({"y": ROW % 2}, "--family binomial --event v0=1", "names a level of 'y'"),
        ({"y": 1 * (ROW < 2)}, "--family binomial", "Too few events"),
        ({"y": ROW % 5 - 1}, "--family poisson", "'y' is negative in rows 2, 7"),
        ({"t": ROW % 9, "y": ROW % 5}, "--family poisson --exposure t", "'t' is not positive"),
        ({"y": ROW % 5}, "--exposure v0", "Pass --family poisson"),
        ({"y": ROW % 5}, "--family logit", "must be one of"),
        ({"s": ROW % 2, "y": ROW}, "--event s", "--event needs --family"),
        ({"s": ROW % 2, "y": ROW}, "--family cox", "needs --event"),
        ({"s": ROW % 2, "y": ROW}, "--family cox --event y", "'y' is the time"),
        ({"s": ROW % 2, "y": ROW}, "--family cox --event z=1", "names no column"),
        ({"s": ROW % 2, "y": ROW}, "--family cox --event s --drop s", "both --event and --drop"),
        ({"s": 0 * ROW, "y": ROW}, "--family cox --event s", "No events"),
        ({"s": ROW % 2 + 1, "y": ROW}, "--family cox --event s", "s=1 (30 rows) or --event s=2"),
        ({"censored": ROW % 2, "y": ROW}, "--family cox --event censored", "Say which"),
        ({"alive": ROW % 2, "y": ROW}, "--family cox --event alive", "--event alive=0 (30 rows)"),
    ],
)
def test_what_is_unclear_is_refused_with_its_remedy(select, columns, flags, message):
    assert message in select(as_frame(make_outcome("cox", 60)[0], **columns), *flags.split())
