"""The live figures, in a real Chromium with no network. Run `make book` first."""

import nbformat
import numpy as np
import pytest
from helpers import needs
from numpy.testing import assert_allclose, assert_array_equal
from pages import DESKTOP, PHONE, SITE, assert_rendered

from kappalib import KappaRegressor, compare_criteria, fit_path, kappa
from kappalib.publishing.page import to_html
from kappalib.publishing.sources import ROOT

expect = needs("playwright.sync_api").expect
pytestmark = [pytest.mark.browser, pytest.mark.filterwarnings("ignore::kappalib.SelectionWarning")]


def drive_the_halves(page):
    figure = page.locator("[data-figure=halves]")
    expect(figure.locator("xpath=ancestor::*[contains(@class, 'cell_output')]//img")).to_be_hidden()
    slider = figure.locator("input[name=lambda]")

    def check_the_table():
        first, second = (
            {int(name[1:]) - 1 for name in half.locator(".lit").all_inner_texts()}
            for half in figure.locator(".half").all()
        )
        counts = [len(first & second), len(first - second), len(second - first)]
        assert figure.locator("td").all_inner_texts()[1:] == [*map(str, [*counts, 8 - sum(counts)])]
        shown = float(figure.locator(".kappa b").inner_text().replace("\N{MINUS SIGN}", "-"))
        assert shown == pytest.approx(kappa(first, second, 8), abs=0.006)
        return first, second, figure.locator(".plot .cursor").get_attribute("x1")

    seen = [check_the_table()]
    for key in ["Home", "PageUp", "PageUp", "PageUp", "End", "Home", "PageUp", "PageUp"]:
        slider.press(key)
        seen.append(check_the_table())
    assert len(seen[1][0]) > len(seen[5][0]) and float(seen[1][2]) < float(seen[5][2])
    figure.get_by_role("button", name="New split").press("Enter")
    assert check_the_table() != seen[-1]

    peak, ratio = (figure.locator(f"[data-lane={name}]") for name in ["peak", "ratio"])
    expect(peak).to_contain_text("true model")
    figure.get_by_label("One dominant coefficient").press("Space")
    expect(peak).to_contain_text("2 false negatives")
    check_the_table()
    places = []
    for key in ["Home", "End"]:
        figure.locator("input[name=alpha]").press(key)
        places.append(float(ratio.locator("circle").get_attribute("cx")))
    assert places[1] < places[0] == float(peak.locator("circle").get_attribute("cx"))


def drive_the_regions(page):
    figure = page.locator(".live")
    figure.locator("input[name=n]").press("End")
    expect(figure.locator(".summary")).to_contain_text("α = 0.1, the fit to all 3200 rows")
    for name in ["all in", "noise flickers", "safe", "too few"]:
        expect(figure.locator("svg")).to_contain_text(name)

    def shares():
        return [int(text[:-1]) for text in figure.locator("li > :last-child").all_inner_texts()]

    fixed = shares()
    figure.get_by_label("Let α shrink").press("Space")
    expect(figure.locator(".summary")).to_contain_text("α = 0.013")
    assert shares()[2] > fixed[2] and sum(shares()) == pytest.approx(100, abs=2)
    figure.locator("input[name=n]").press("Home")
    expect(figure.locator(".summary")).to_contain_text("all 50 rows")


def drive_the_trials(page):
    figure = page.locator("[data-figure=trials]")
    tallies = figure.locator(".tally")

    def successes(trials):
        expect(tallies).to_contain_text([f"of {trials}"] * 4)
        return [int(text.split()[0]) for text in tallies.all_inner_texts()]

    before = successes(20)
    lanes = figure.locator("[data-lane]").evaluate_all("all => all.map(one => one.dataset.lane)")
    tally = dict(zip(lanes, before, strict=True))
    assert min(tally["ratio"], tally["refit_bic"]) > max(tally["bic"], tally["cv"]) + 5
    curve = figure.locator("polyline.mean").get_attribute("points")
    figure.get_by_role("button", name="New data").press("Enter")
    outcomes = figure.locator("[data-lane] b").all_inner_texts()
    gains = [after - earlier for after, earlier in zip(successes(21), before, strict=True)]
    assert gains == ["true model" in outcome for outcome in outcomes]
    assert figure.locator("polyline.mean").get_attribute("points") != curve

    figure.locator("input[name=lambda]").press("Home")
    assert figure.locator(".lit").count() > 12 and successes(21)
    figure.get_by_label("One dominant coefficient").press("Space")
    assert successes(20)[0] <= 10 < before[0]  # the switch alone shows the weak spot
    figure.get_by_label("One dominant coefficient").press("Space")
    figure.locator("input[name=sigma]").press("End")
    expect(figure.locator("output[name=sigma]")).to_have_text("8")
    assert successes(20)[0] < before[0]


LIVE = {
    "book/welcome": drive_the_trials,
    "notebooks/algorithm": drive_the_halves,
    "notebooks/theory": drive_the_regions,
}


@pytest.mark.parametrize(("name", "width"), list(zip(LIVE, [PHONE, DESKTOP, DESKTOP], strict=True)))
def test_a_live_figure_works_by_keyboard(visit, name, width):
    LIVE[name](visit(SITE / f"{name}.html", width))


def test_after_back_the_settings_and_the_results_agree(visit):
    page = visit(SITE / "book" / "welcome.html")
    switch, tally = page.get_by_label("One dominant coefficient"), page.locator(".tally").first

    def settled():
        expect(tally).to_contain_text("of 20")
        return tally.inner_text()

    shown = {False: settled()}
    switch.check()
    shown[True] = settled()
    assert shown[True] != shown[False]
    page.goto((SITE / "book" / "glossary.html").as_uri())
    page.go_back()
    page.wait_for_timeout(400)  # the browser restores a form after the page has loaded
    assert settled() == shown[switch.is_checked()]


@pytest.mark.parametrize("name", ["algorithm", "theory"])
def test_a_live_figure_works_in_a_single_page(visit, name, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4)
    (tmp_path / "page.html").write_text(to_html(notebook, name), "utf-8")
    page = visit(tmp_path / "page.html", PHONE)
    LIVE[f"notebooks/{name}"](page)
    assert_rendered(page)


@pytest.mark.parametrize("name", LIVE)
def test_without_scripts_there_is_a_still_picture(browser, name):
    with browser.new_context(offline=True, java_script_enabled=False) as context:
        page = context.new_page()
        page.goto((SITE / f"{name}.html").as_uri())
        expect(page.locator(".cell_output:has(.live) img").first).to_be_visible()
        expect(page.locator(".live").first).to_be_empty()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"n": "Home", "correlation": "End"},
        {"n": "Home", "sigma": "End", "correlation": "Home"},
        {"n": "End", "sigma": "Home", "correlation": "End", "dominant": "Space"},
    ],
)
def test_the_browser_selects_as_the_library_does(visit, keys):
    figure = visit(SITE / "book" / "welcome.html").locator(".live")
    for name, key in keys.items():
        figure.locator(f"input[name={name}]").press(key)
    for _ in range(10):
        figure.get_by_role("button", name="New data").click()
        shown = figure.evaluate("figure => figure.shown")
        X, y = np.array(shown["X"]), np.array(shown["y"])
        path = fit_path(X, y)  # the library's grid falls, and the figure's rises
        assert_allclose(shown["lambdas"][::-1], path.lambdas)
        assert_array_equal(shown["selections"][::-1], path.coef != 0)
        model = KappaRegressor(resampling=shown["splits"]).fit(X, y)
        assert_allclose(shown["kappas"], model.split_kappas_[:, ::-1], atol=1e-12)

        errors = 0
        for test in shown["folds"]:
            fit = fit_path(np.delete(X, test, 0), np.delete(y, test), lambdas=path.lambdas)
            errors += np.sum((y[test, None] - X[test] @ fit.coef.T - fit.intercept) ** 2, axis=0)
        expected = {
            "ratio": model.lambda_,
            "cv": path.lambdas[errors.argmin()],
            **compare_criteria(X, y, criteria=["bic", "refit_bic"])["lambda"],
        }
        chosen = {name: shown["lambdas"][at] for name, at in shown["choices"].items()}
        assert chosen == pytest.approx(expected)


def test_the_browser_draws_the_design_that_it_shows(visit):
    figure = visit(SITE / "book" / "welcome.html").locator(".live")
    for name in ("n", "sigma"):
        figure.locator(f"input[name={name}]").press("End")
    samples = []
    for _ in range(25):
        figure.get_by_role("button", name="New data").click()
        samples.append(figure.evaluate("({ shown }) => [shown.X, shown.y]"))
    X, y = map(np.concatenate, zip(*samples, strict=True))
    assert_allclose(np.cov(X.T), 0.5 ** abs(np.arange(8) - np.arange(8)[:, None]), atol=0.05)
    assert np.std(y - X @ [3, 1.5, 0, 0, 2, 0, 0, 0]) == pytest.approx(8, rel=0.03)


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
@pytest.mark.parametrize("name", ["book/welcome", "notebooks/algorithm"])
def test_a_dot_is_plainly_nearer_its_own_label_than_the_next(visit, name, width):
    lanes = visit(SITE / f"{name}.html", width).locator(".lanes").first
    expect(lanes.locator("circle").first).to_be_visible()
    # In one call, since the figure is drawn afresh while its tally fills.
    boxes = lanes.evaluate("""lanes => ["small", "circle"].map(part =>
        [...lanes.querySelectorAll(`[data-lane] ${part}`)].map(n => n.getBoundingClientRect()))""")
    labels, dots = boxes
    assert len(dots) > 1
    for label, dot, next_label in zip(labels, dots, labels[1:], strict=False):
        above, below = dot["top"] - label["bottom"], next_label["top"] - dot["bottom"]
        assert above >= 3 and below > 2 * above
