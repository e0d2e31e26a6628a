"""Resamples of a cure model start from the parameters that drew them."""

import numpy as np
import pytest

from llfit import LogLogistic, llogis
from llfit._estimation.plan import plan_for
from llfit._mle.regression import cure
from llfit._resampling.samplers import resamples

from ..asserts import assert_allclose


@pytest.mark.parametrize("fraction", [0.4, 0.0])
def test_the_hint_changes_no_estimate_and_spares_the_other_starts(fraction, monkeypatch):
    rng = np.random.default_rng(1)
    lives = np.where(rng.random(400) < 0.4, np.inf, llogis.rvs(3, loc=5, size=400, random_state=rng))
    ends = rng.uniform(6, 12, 400)
    batch = LogLogistic(np.minimum(lives, ends), event=lives < ends, floc=5, cure=True)._data.batch
    plan = plan_for("mle", {}, batch)
    params = plan(batch).params
    ((_, drawn),) = resamples(batch, params, 5, 0, parametric=True)
    expected = plan(drawn)

    params[:, batch.spec.slots["cure"]] = fraction  # from zero nothing is reached, so the other starts are needed
    if fraction:
        monkeypatch.setattr(cure, "_starts", None)
    found = plan.near(params)(drawn)
    assert_allclose(found.params, expected.params, rtol=1e-6)
    assert (found.status == expected.status).all()
