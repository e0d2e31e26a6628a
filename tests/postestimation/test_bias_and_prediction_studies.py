"""A few seeded cells of the studies of bias and of prediction limits."""

import numpy as np
import pytest

from benchmarks.calibration import bias, prediction


@pytest.mark.slow
def test_cmle_removes_the_bias_of_a_censored_regression():
    found = bias.estimates(bias.REGRESSIONS[1], 120)
    mle, corrected = (found[method][:, -1].mean() / 2 - 1 for method in bias.METHODS)
    assert mle > 0.15
    assert abs(corrected) < 0.05  # 2.5 Monte Carlo errors


def test_cmle_inflates_a_high_quantile():
    c, scale = bias.estimates(bias.ONE_SAMPLE[0], 10_000)["cmle"].T
    assert abs(c.mean() / 2 - 1) < 0.02
    assert 1.45 < np.mean(scale * 99 ** (1 / c)) / np.sqrt(99) < 1.65


@pytest.mark.slow
def test_calibrated_limits_miss_half_as_often_as_fitted_quantiles():
    below, above, *fitted = prediction.misses(prediction.CELLS[3], 60, 100).mean(axis=0)
    assert 0.005 < below < 0.015
    assert 0.005 < above < 0.015
    assert sum(fitted) > 1.7 * (below + above)
