import pickle

import numpy as np
import pytest

from llfit import FitWarning, expllogis, llogis

from ..samples import G


@pytest.mark.parametrize("dist", [llogis, expllogis], ids=lambda dist: dist.name)
@pytest.mark.parametrize(
    ("data", "cause"), [([1.0], "too few"), ([2.0] * 9, "constant"), ([-1, 1, 2, 3, 4], "below loc")]
)
def test_a_sample_that_cannot_be_fitted_is_nan(dist, data, cause):
    lenient = pickle.loads(pickle.dumps(dist.using("mle", floc=0, on_failure="nan")))
    with pytest.warns(FitWarning, match=cause):
        params = lenient.fit(data)
    assert len(params) == dist.numargs + 2
    assert np.isnan(params).all()


def test_it_holds_for_a_method_asked_for_by_name():
    with pytest.warns(FitWarning, match="too few"):
        assert np.isnan(llogis.using("mle", on_failure="nan").lmom_fit([1.0, 2.0])["c"])


def test_good_samples_and_mistakes_are_as_ever():
    lenient = llogis.using("cmle", on_failure="nan")
    assert lenient.fit(G) == llogis.fit(G, method="cmle")
    with pytest.raises(TypeError, match="Unknown arguments"):
        lenient.fit(G, flock=0)
    with pytest.raises(ValueError, match="Unknown on_failure"):
        llogis.using("mle", on_failure="skip")
