"""A product of spacings that only rounding stops is no estimate."""

import numpy as np
import pytest
from scipy import stats

from llfit import FitWarning, glo, llogis

TIMES = np.array([9.2, -2738.8, -1359.1, 6.7, -892.1, -252.8, -1333.5, -1029.2])
EVENTS = np.array([0, 1, 0, 0, 1, 0, 0, 0])


@pytest.mark.parametrize("dist", [glo, llogis], ids=["glo", "llogis"])
@pytest.mark.parametrize("method", ["mle", "mps"])
@pytest.mark.parametrize("unit", [1, 1 / 365.25])
def test_two_events_do_not_determine_three_parameters(dist, method, unit):
    with pytest.raises(stats.FitError, match="no maximum"):
        dist.fit(TIMES * unit, event=EVENTS, method=method)


def test_nor_do_they_in_the_mirror_image():
    with pytest.raises(stats.FitError, match="no maximum"):
        glo.fit(np.where(EVENTS, -TIMES, -np.inf), upper=-TIMES)


def test_a_sample_that_crowds_at_its_end_is_still_fitted():
    with pytest.warns(FitWarning):
        c, loc, _ = llogis.fit(stats.fisk.rvs(0.08, loc=5, size=60, random_state=0))
    assert c < 0.2
    assert loc == pytest.approx(5)
