import numpy as np
import pytest
from helpers import make_data
from numpy.testing import assert_allclose

from kappalib.engine import Data
from kappalib.engine.moments import MomentSource
from kappalib.engine.threads import Runner
from kappalib.resampling import draw_splits


@pytest.mark.parametrize("resampling", ["halves", "bootstrap", "weights"])
@pytest.mark.parametrize(("n", "outlier"), [(601, 1e10), (20_001, 1e10), (20_001, 1)])
def test_moments_survive_cancellation(resampling, n, outlier):
    X, y = make_data(n, 5)
    X[:, 0] += 1e9
    X[0, 1], X[7, 2], y[300] = 100 * outlier, -outlier, 10 * outlier
    X[:, 3] = np.arange(n) < (1 if outlier > 1 else n // 2)
    weights = draw_splits(resampling, n, 4, np.random.default_rng(0)).reshape(8, n)
    moments = MomentSource(Data(X, y), Runner(X.shape, 1, None)).of_splits(weights.reshape(4, 2, n))
    for rows, sd, corr in zip(weights, moments.sd, moments.corr, strict=True):
        data = np.column_stack([X - [1e9, 0, 0, 0, 0], y])
        covariance = np.cov(data.T, aweights=rows.astype(float), ddof=0)
        assert_allclose(sd**2, np.diag(covariance), rtol=1e-10)
        spread = np.where(sd > 0, sd, 1)
        assert_allclose(corr, covariance / np.outer(spread, spread), atol=1e-10)
