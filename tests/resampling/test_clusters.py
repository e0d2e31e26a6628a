import numpy as np
import pytest

from llfit import FitWarning, LogLogistic, LogLogisticAFT

from ..asserts import assert_allclose
from ..samples import caveats_allowed, sample

SIZES = np.arange(60) % 5 + 2
GROUPS = np.repeat(np.arange(60), SIZES)
X = sample(60, c=4)[GROUPS] * sample(len(GROUPS), c=12, scale=1, seed=1)
CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": GROUPS}}
EXOG = np.column_stack([np.ones(len(X)), GROUPS % 2])


@pytest.mark.parametrize(
    "model",
    [
        LogLogistic(X),
        LogLogistic(np.minimum(X, 14), np.arange(len(X)) % 3, event=X < 14),
        LogLogisticAFT(np.minimum(X, 14), EXOG, event=X < 14),
    ],
)
def test_the_bootstrap_agrees_with_the_clustered_sandwich(model):
    res = model.fit(**CLUSTERED)
    assert (res.bse > 1.3 * model.fit().bse).all()
    assert_allclose(res.bootstrap(600, rng=0)[1], res.bse, rtol=0.15)


@pytest.mark.parametrize(("method", "floc"), [("mle", 0), ("sm_mad", 0), ("mle", None)])
def test_every_resample_is_made_of_whole_clusters(method, floc):
    first = sample(9)
    second = sample(14, seed=1)
    groups = np.repeat([0, 1], [9, 14])
    with caveats_allowed():
        res = LogLogistic(np.append(first, second), floc=floc).fit(cov_type="cluster", cov_kwds={"groups": groups})
        estimates = res.bootstrap(20, method, rng=0)[2]
        possible = [
            LogLogistic(np.concatenate(pair), floc=floc).fit(method=method).params
            for pair in ((first, first), (first, second), (second, second))
        ]
    matches = np.isclose(estimates[:, None], possible, rtol=1e-4).all(axis=2)
    assert matches.any(axis=1).all()
    assert matches.any(axis=0).all()


def test_clusters_do_not_change_an_estimate():
    options = {"method": "boot", "n_resamples": 50, "rng": 0}
    assert_allclose(LogLogistic(X).fit(**options, **CLUSTERED).params, LogLogistic(X).fit(**options).params)


@pytest.mark.parametrize("options", [{}, CLUSTERED])
@pytest.mark.parametrize("keyword", ["weights", "sampling_weights"])
def test_weights_that_count_nothing_are_refused(options, keyword):
    with pytest.raises(ValueError, match="Fractional or sampling weights"):
        LogLogistic(X, **{keyword: np.full(len(X), 1000.5)}).fit(**options).bootstrap()


def test_gof_warns_of_clusters():
    with pytest.warns(FitWarning, match="does not hold under clusters"):
        LogLogistic(X).fit(**CLUSTERED).gof(n_resamples=9, rng=0)
