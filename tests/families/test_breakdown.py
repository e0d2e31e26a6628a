import numpy as np
import pytest

from llfit import llogis
from llfit._estimation.robust import breakdown_point

from ..asserts import assert_allclose

N = 400


def breaks(low, high, share, column):
    """Whether that share of tiny, huge or tied values moves an estimate by a factor of 30."""
    clean = np.sort(llogis.rvs(3, size=N, random_state=1))
    count = round(share * N)
    samples = np.tile(clean, (3, 1))
    samples[0, -count:] = 1e-150 * clean[:count]
    samples[1, :count] = 1e150 * clean[:count]
    first = int(low * N) - 1
    samples[2, first : first + count] = clean[first] * (1 + 1e-12 * np.arange(N - first)[:count])
    estimates = llogis.fit(samples, method="pe", quantiles=(low, high), axis=1)[column]
    return np.abs(np.log(estimates / (3, 0, 1)[column])).max() > np.log(30)


@pytest.mark.parametrize(
    ("low", "high"), [(0.05, 0.95), (1 / 3, 2 / 3), (0.1, 0.6), (0.4, 0.9), (0.45, 0.55), (0.2, 0.5)]
)
@pytest.mark.parametrize(("parameter", "column"), [("c", 0), ("scale", 2)])
def test_matches_simulation(low, high, parameter, column):
    point = breakdown_point(low, high, parameter=parameter)
    assert not breaks(low, high, point - 0.02, column)
    assert breaks(low, high, point + 0.02, column)


def test_the_published_formulas():
    high = np.array([0.95, 0.9, 2 / 3, 0.6])
    proposition = np.minimum(1 - high, 2 * high - 1)
    assert_allclose(breakdown_point(1 - high, high), proposition)
    assert_allclose(breakdown_point(1 - high, high, published=True), proposition)
    assert_allclose(breakdown_point(0.1, 0.6, published=True), 0.4)
    assert_allclose(breakdown_point(1 / 3, 2 / 3, parameter="scale", published=True), 2 / 3)


def test_bad_input():
    for pair in ((25, 75), (0.7, 0.3), (0, 0.5), (np.nan, 0.5)):
        with pytest.raises(ValueError, match="0 < low < high < 1"):
            breakdown_point(*pair)
    with pytest.raises(ValueError, match="'c' or 'scale'"):
        breakdown_point(0.2, 0.8, parameter="d")
