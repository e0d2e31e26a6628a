"""E[min(X, tau)], against quadrature of scipy's distributions."""

import numpy as np
import pytest
from scipy import integrate, stats

from llfit import expllogis, glo, llogis
from llfit._distributions.classes import _llogis_cure

from ..asserts import assert_allclose


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (llogis(0.7, 1, 3), stats.fisk(0.7, 1, 3)),
        (expllogis(3, 0.4, -2, 5), stats.burr(3, 0.4, -2, 5)),
        (glo(-0.25, 4, 1), stats.fisk(4, 0, 4)),
        (glo(0, 2, 3), stats.logistic(2, 3)),
    ],
)
def test_against_quadrature(ours, theirs):
    taus = [2.0, 9.0]
    expected = [theirs.expect(ub=tau) + tau * theirs.sf(tau) for tau in taus]
    assert_allclose(ours.rmst(taus), expected, rtol=1e-8)


def test_the_cured_live_to_tau():
    area = integrate.quad(lambda t: 0.3 + 0.7 * stats.fisk.sf(t, 2, scale=5), 0, 8)[0]
    assert_allclose(_llogis_cure(2, 0.3, scale=5).rmst([8, np.inf]), [area, np.inf])
    assert_allclose(_llogis_cure(2, 0.0, scale=5).rmst(np.inf), stats.fisk.mean(2, scale=5))


def test_the_ends_and_invalid_arguments():
    assert_allclose(llogis.rmst([-1, 0, np.inf], 2), [-1, 0, np.pi / 2])
    assert llogis.rmst(np.inf, 0.9) == np.inf
    assert_allclose(glo.rmst(100, 0.25), glo.mean(0.25))
    assert np.isnan(
        [llogis.rmst(np.nan, 2), llogis.rmst(1, -2), llogis.rmst(1, 2, scale=0), glo.rmst(np.nan, 0.1)]
    ).all()
    assert llogis.rmst([[1], [2]], [2, 3, 4], scale=2).shape == (2, 3)
    assert isinstance(llogis.rmst(tau=1, c=2), float)
