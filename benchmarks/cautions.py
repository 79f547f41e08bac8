"""How often the checks speak on clean data and on faults, and what stopping the seeds early loses.

Usage: python benchmarks/cautions.py [N_SETS]. A false alarm is a check's warning about a selection
that is exactly right, and the target is under 2% in each design.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import everyday
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from timing import show

from kappalib import KappaClassifier, KappaCoxRegressor, KappaPoissonRegressor, KappaRegressor
from kappalib.analysis import N_SEEDS, analyse
from kappalib.datafiles.dataset import read_dataset
from kappalib.datafiles.options import ReadOptions

FAMILIES = ["gaussian", "binomial", "poisson", "cox"]
ESTIMATORS = [KappaRegressor, KappaClassifier, KappaPoissonRegressor, KappaCoxRegressor]
CHECKS = [
    "missed",
    "wild value",
    "serial",
    "repeated rows",
    "matched",
    "unchecked",
    "lost outcomes",
]

# The designs whose point is the noise are for least squares alone.
CLEAN = {
    everyday.plain: FAMILIES,
    everyday.skewed_columns: FAMILIES,
    everyday.rare_columns: FAMILIES,
    everyday.mostly_zero_columns: FAMILIES,
    everyday.heavy_tailed_columns: FAMILIES,
    everyday.correlated_items: FAMILIES,
    everyday.sorted_by_a_column: FAMILIES,
    everyday.sorted_by_site: FAMILIES,
    everyday.site_columns: FAMILIES,
    everyday.high_group: FAMILIES,
    everyday.tenfold_doses: FAMILIES,
    everyday.attempts_until_success: ["binomial"],
    everyday.skewed_noise: ["gaussian"],
    everyday.heavy_tailed_noise: ["gaussian"],
    everyday.unequal_variance: ["gaussian"],
    everyday.few_rows: ["gaussian"],
    everyday.wide: ["gaussian"],
    everyday.exact_response: ["gaussian"],
}
# Half of each clean design's sets are put in an order, which is by the response unless named here.
ORDER_OF = {
    everyday.sorted_by_a_column: None,
    everyday.sorted_by_site: everyday.within_sites,
    everyday.site_columns: everyday.within_sites,
}
COARSE_ORDERS = [everyday.by_centre, everyday.by_band]
# Each fault, with the check that should name it, and the variables whose selection it can spoil.
FAULTS = {
    everyday.opposed_pair: ("missed", {6: True, 7: True}, FAMILIES),
    everyday.other_units: ("wild value", {0: True}, FAMILIES),
    everyday.codes_for_missing: ("wild value", {0: True}, FAMILIES),
    everyday.influential_row: ("wild value", {5: False}, ["gaussian"]),
    everyday.drift_beside_a_time: ("serial", {}, ["gaussian"]),
    everyday.sorted_clusters: ("serial", {}, ["gaussian"]),
}


def listen(family, number, X, y, rng, groups=None):
    """Give a fit's selection, and the checks that spoke."""
    rule = ["ratio", "guarded"][number % 2]
    model = ESTIMATORS[FAMILIES.index(family)](rule=rule, n_splits=10, random_state=rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selected = set(model.fit(X, y, groups).get_support(indices=True))
    return selected, {getattr(each.message.args[0], "kind", "") for each in caught} & set(CHECKS)


def one_fit(draw, family, number, order):
    rng = np.random.default_rng([FAMILIES.index(family), number])
    if draw is everyday.attempts_until_success:
        X, y, person = draw(rng)
        return listen(family, number, X, y, rng, person)
    X, eta, noise = draw(rng)
    y = everyday.response_of(family, eta, noise, rng)
    if order is None and draw in CLEAN and number % 4 > 1:
        order = ORDER_OF.get(draw, everyday.by_response)
    rows = order(X, y.reshape(len(y), -1)[:, 0], rng) if order else slice(None)
    return listen(family, number, X[rows], y[rows], rng)


def fits_of(draw, family, n_sets, order=None):
    n_sets *= 5 if family == "gaussian" else 1  # which is that much quicker, and more
    return Parallel(-1)(delayed(one_fit)(draw, family, number, order) for number in range(n_sets))


def false_alarms(draw, family, n_sets, order=None):
    fits = fits_of(draw, family, n_sets, order)
    on_right = [said for selected, said in fits if selected == {0, 1, 2}]
    return f"{sum(map(bool, on_right))} of {len(on_right)}"


def catches(draw, family, n_sets):
    """Count the warnings in the fits that a fault has spoilt; in all, if it is about the rows."""
    check, belongs, _ = FAULTS[draw]
    needed = [
        said
        for selected, said in fits_of(draw, family, n_sets)
        if not belongs or any((j in selected) != belongs[j] for j in belongs)
    ]
    return f"{sum(check in said for said in needed)} of {len(needed)}"


def clean_table(family, rng):
    """Draw normal, skewed and yes/no columns, a factor, and a few gaps that fall at random."""
    n = rng.choice([100, 200, 500, 1000])
    p = rng.choice([8, 20, 110] if family == "gaussian" else [8, 20])
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = 0.4 * X[:, j - 1] + 0.84**0.5 * X[:, j]
    kinds = rng.choice(["normal", "skewed", "yes/no"], p, p=[0.5, 0.25, 0.25])
    X = np.where(kinds == "skewed", np.exp(X), X)
    X = np.where(kinds == "yes/no", rng.uniform(0, 1.5, p) < X, X)
    true = rng.choice(p, rng.integers(1, 6), replace=False)
    effects = rng.choice([-1, 1], len(true)) * rng.uniform(0.3, 1, len(true))
    eta = (X[:, true] - X[:, true].mean(axis=0)) / X[:, true].std(axis=0).clip(0.2) @ effects
    table = pd.DataFrame(X).add_prefix("x").assign(site=rng.choice(list("abcd"), n))
    table["x0"] = table["x0"].mask(rng.random(n) < 0.05)
    if family == "gaussian":
        return table.assign(y=eta + rng.standard_normal(n))
    if family == "binomial":
        return table.assign(y=1 * (rng.logistic(size=n) < eta))
    if family == "poisson":
        return table.assign(y=rng.poisson(np.exp(0.5 + eta / 3)))
    time = rng.exponential(np.exp(-eta))
    censoring = rng.exponential(3, n)
    return table.assign(y=np.minimum(time, censoring), died=1 * (time < censoring))


def one_set(family, number):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([FAMILIES.index(family), number])
    options = ReadOptions(
        family=family, event="died" if family == "cox" else None, drop_missing=True
    )
    with tempfile.TemporaryDirectory() as folder:
        clean_table(family, rng).to_csv(file := Path(folder, "table.csv"), index=False)
        data = read_dataset(file, "y", options)
    found = Counter(sets=1)
    for rule in ("guarded", "ratio"):
        early, in_full = (analyse(data, None, rule, n_jobs=1, n_seeds=n) for n in (None, N_SEEDS))
        kinds = {notice.kind for notice in early.cautions}
        if rule == "guarded":
            found.update(kinds & set(CHECKS))
            found["any of these"] = bool(kinds & set(CHECKS))
        depends = any(notice.kind == "seed" for notice in in_full.cautions)
        found["stopped early"] += 0 < early.n_seeds_run < N_SEEDS
        found["seed caution with ten"] += depends
        found["lost by stopping"] += depends and "seed" not in kinds
    return found


if __name__ == "__main__":
    n_sets = int(sys.argv[1]) if sys.argv[1:] else 200
    n_tables = n_sets // 2  # for the command, which takes far longer
    show({d.__name__: {f: false_alarms(d, f, n_sets) for f in CLEAN[d]} for d in CLEAN})
    show(
        {
            order.__name__: {f: false_alarms(everyday.plain, f, n_sets, order) for f in FAMILIES}
            for order in COARSE_ORDERS
        }
    )
    show({d.__name__: {f: catches(d, f, n_sets) for f in FAULTS[d][-1]} for d in FAULTS})
    totals = {
        family: sum(Parallel(-1)(delayed(one_set)(family, k) for k in range(n_tables)), Counter())
        for family in FAMILIES
    }
    totals["all"] = sum(totals.values(), Counter())
    for columns in (
        ["sets", *CHECKS, "any of these"],  # under the default rule
        ["stopped early", "seed caution with ten", "lost by stopping"],  # under both rules
    ):
        show({name: {key: str(found[key]) for key in columns} for name, found in totals.items()})
