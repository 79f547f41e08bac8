"""Data as people have them, which no check should accuse; and faults, which one should name.

Each function draws X, the linear predictor, and the noise that least squares gets.
"""

import numpy as np

N = 200
BETA = np.array([1.0, -0.8, 0.8])


def chain(rng, n=N, p=12):
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = 0.4 * X[:, j - 1] + 0.84**0.5 * X[:, j]
    return X


def with_signal(rng, X, noise=None):
    true = X[:, :3]
    eta = (true - true.mean(axis=0)) / true.std(axis=0) @ BETA
    return X, eta, rng.standard_normal(len(X)) if noise is None else noise


def skewed_columns(rng):
    return with_signal(rng, np.exp(chain(rng)))


def rare_columns(rng):
    X = np.column_stack([chain(rng, p=3), rng.random((N, 30)) < 0.02])
    return with_signal(rng, X, rng.exponential(size=N))


def mostly_zero_columns(rng):
    return with_signal(rng, np.exp(chain(rng) / 2) * (rng.random((N, 12)) < 0.2))


def heavy_tailed_noise(rng):
    return with_signal(rng, chain(rng), rng.standard_t(3, N))


def heavy_tailed_columns(rng):
    return with_signal(rng, rng.standard_t(3, (N, 12)))


def unequal_variance(rng):
    X = chain(rng)
    X[:, 5] = np.exp(X[:, 5])
    return with_signal(rng, X, X[:, 5] ** 0.5 * rng.standard_normal(N))


def correlated_items(rng):
    latent = 0.6**0.5 * rng.standard_normal((2 * N, 1)) + 0.4**0.5 * rng.standard_normal(
        (2 * N, 16)
    )
    return with_signal(rng, 1.0 * (latent > 0))


def sorted_by_a_column(rng):
    X = chain(rng)
    return with_signal(rng, X[X[:, 0].argsort()])


def sorted_by_site(rng):
    return with_signal(rng, np.column_stack([chain(rng), np.sort(rng.integers(8, size=N))]))


def skewed_noise(rng):
    return with_signal(rng, chain(rng), rng.lognormal(size=N) / 2)


def few_rows(rng):
    X, eta, noise = with_signal(rng, chain(rng, 40, 8))
    return X, 2 * eta, noise


def wide(rng):
    return with_signal(rng, chain(rng, p=500))


def plain(rng):
    return with_signal(rng, chain(rng))


def high_group(rng):
    X = chain(rng)
    X[:, 0] = np.where(rng.random(N) < 0.15, 20, 1) * np.exp(0.2 * X[:, 0])
    return with_signal(rng, X)


def tenfold_doses(rng):
    X = chain(rng)
    X[:, 0] = rng.choice([0, 0.1, 1, 10, 100, 1000], N)
    return with_signal(rng, X)


def site_columns(rng):
    """Give each of twenty sites a 0/1 column, and let the first column be one of two regions."""
    site = np.sort(rng.integers(20, size=2 * N))
    X = chain(rng, 2 * N, 6)
    X[:, 0] = site >= 10
    return with_signal(rng, np.column_stack([X, np.eye(20)[site, 1:-1]]))


def exact_response(rng):
    X = chain(rng, 60, 8)
    X[:, 1:3] = rng.permuted(np.tile(np.arange(60) < 3, (2, 1)), axis=1).T
    return with_signal(rng, X, np.zeros(60))


def opposed_pair(rng):
    X, eta, noise = plain(rng)
    X[:, 7] = 0.9 * X[:, 6] + 0.19**0.5 * rng.standard_normal(N)
    return X, eta + 2.5 * (X[:, 7] - X[:, 6]), noise


def other_units(rng):
    X, eta, noise = plain(rng)
    X += 6
    X[: N // 10, 0] *= 1000
    return X, eta, noise


def codes_for_missing(rng):
    X, eta, noise = plain(rng)
    X[rng.choice(N, N // 5, replace=False), 0] = -999
    return X, eta, noise


def influential_row(rng):
    X, eta, noise = with_signal(rng, chain(rng, 60, 8))
    X[0, 5] = 2.5 * abs(X[1:, 5]).max()
    noise[0] = 8
    return X, eta, noise


def drift_beside_a_time(rng):
    X, eta, noise = plain(rng)
    for i in range(1, N):
        noise[i] = 0.8 * noise[i - 1] + 0.6 * noise[i]
    return np.column_stack([X, np.arange(N)]), eta, noise


def sorted_clusters(rng):
    X, eta, noise = plain(rng)
    cluster = np.arange(N) // 10
    return np.column_stack([X, cluster]), eta, noise + 1.5 * rng.standard_normal(N // 10)[cluster]


def by_response(X, y, rng):
    return np.argsort(y, kind="stable")


def by_centre(X, y, rng):
    """Sort the response within five centres, which have no effect and no column."""
    return np.lexsort([y, rng.integers(5, size=len(y))])


def by_band(X, y, rng):
    return np.argsort(np.digitize(y, np.quantile(y, [0.25, 0.5, 0.75]), right=True), kind="stable")


def within_sites(X, y, rng):
    """Sort the response within the stretches that the columns with few values mark."""
    marks = X[:, [len(np.unique(column)) <= 8 for column in X.T]]
    stretch = np.cumsum(np.diff(marks, axis=0, prepend=marks[:1]).any(axis=1))
    return np.lexsort([y, stretch])


def attempts_until_success(rng):
    """Draw a row for each of a person's attempts, with its number; give X, y and the persons."""
    people, eta, _ = with_signal(rng, chain(rng, N, 8))
    attempts = rng.geometric(1 / (1 + np.exp(1 - eta.clip(-2))))
    person = np.repeat(np.arange(N), attempts)
    number = np.concatenate([np.arange(count) for count in attempts])
    return np.column_stack([people[person], number]), number + 1 == attempts[person], person


def response_of(family, eta, noise, rng):
    if family == "gaussian":
        return eta + noise
    if family == "binomial":
        return 1.0 * (rng.logistic(size=len(eta)) < 1.5 * eta)
    if family == "poisson":  # with more than Poisson's variance
        return rng.poisson(np.exp(1 + eta.clip(max=8) / 2) * rng.gamma(4, 1 / 4, len(eta)))
    time, censoring = rng.exponential(np.exp(-eta)), rng.exponential(3, len(eta))
    return np.column_stack([np.minimum(time, censoring), time < censoring])
