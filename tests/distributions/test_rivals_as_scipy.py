"""Each family of ``compare_families``, frozen, is the distribution whose likelihood was maximized."""

import pickle

import numpy as np
import pytest
from scipy import stats

from llfit._distributions.rivals import frozen_member
from llfit._families import compared

from ..asserts import assert_allclose

ROWS = compared(is_anchored=True) | compared(is_anchored=False)
VALUES = {"c": 2.5, "d": 0.6, "k": 0.3, "loc": 1.0, "scale": 3.0}


@pytest.mark.parametrize("name", ROWS)
def test_the_density_is_that_of_the_fitted_family(name):
    family, held = ROWS[name]
    params = [np.float64({**VALUES, **held}[parameter]) for parameter in family.parameters]
    x = np.array([2.0, 3.0, 9.0])
    frozen = pickle.loads(pickle.dumps(frozen_member(name, *params)))
    assert_allclose(frozen.logpdf(x), family.logpdf(x, *params), rtol=1e-12)
    assert np.isnan(frozen_member(name, *np.full((len(params), 2), np.nan)).median()).all()


@pytest.mark.parametrize("k", [-0.4, 0.0, 0.4])
def test_the_generalized_normal_is_a_lognormal_or_its_mirror_image(k):
    ours = frozen_member("gno", k, 0.0, 2.0)
    image = stats.lognorm(abs(k), loc=-2 / abs(k), scale=2 / abs(k)) if k else stats.norm(0, 2)
    sign = -1 if k > 0 else 1
    x = np.array([-7.0, -1.0, 0.0, 3.0, 7.0])
    below, above = (image.sf(-x), image.cdf(-x)) if k > 0 else (image.cdf(x), image.sf(x))
    assert_allclose([ours.pdf(x), ours.cdf(x), ours.sf(x)], [image.pdf(sign * x), below, above], rtol=1e-12)
    assert_allclose(np.exp([ours.logcdf(x), ours.logsf(x)]), [below, above], rtol=1e-12)
    assert_allclose([ours.cdf(ours.ppf(0.1)), ours.sf(ours.isf(0.1))], 0.1, rtol=1e-12)
    assert_allclose(ours.stats("mvsk"), np.multiply(image.stats("mvsk"), [sign, 1, sign, 1]), rtol=1e-12)
    assert_allclose(ours.support(), np.sort(sign * np.array(image.support())))
    assert_allclose(ours.entropy(), image.entropy())
