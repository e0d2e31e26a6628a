"""The distributions under scipy's and statsmodels' own tools."""

import multiprocessing
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from scipy import stats

import llfit
from llfit import expllogis, llogis

from ..samples import G, caveats_allowed, quiet_peer, sample

BOTH = pytest.mark.parametrize(
    ("dist", "peer", "shapes"), [(llogis, stats.fisk, (5.0,)), (expllogis, stats.burr, (5.0, 2.0))]
)
X = sample(100, c=5)


@BOTH
def test_stats_fit(dist, peer, shapes):
    bounds = {"c": (1, 20), "scale": (1, 30), **({"d": (0.2, 5)} if len(shapes) == 2 else {})}
    with quiet_peer():
        found = stats.fit(dist, X, bounds)
    assert_allclose(found.params, dist.fit(X, floc=0), rtol=5e-3)


@BOTH
def test_goodness_of_fit(dist, peer, shapes):
    options = {"known_params": {"loc": 0}, "n_mc_samples": 19, "rng": 0}
    with quiet_peer():
        ours, theirs = (stats.goodness_of_fit(d, X, **options) for d in (dist, peer))
    assert_allclose(ours.statistic, theirs.statistic, rtol=1e-3)
    # The median, because scipy's own fit goes astray in some resamples.
    assert np.median(np.abs(ours.null_distribution / theirs.null_distribution - 1)) < 1e-3
    with caveats_allowed():  # with loc free many resamples have no regular fit, and none may end the run
        assert 0 < stats.goodness_of_fit(dist, X[:12], n_mc_samples=19, rng=0).pvalue <= 1


def test_goodness_of_fit_with_another_estimator():
    test = stats.goodness_of_fit(llogis.using("cmle"), G, n_mc_samples=99, rng=0)
    assert_allclose(test.fit_result.params, llogis.fit(G, method="cmle"))


@BOTH
def test_kstest_probplot_and_qqplot(dist, peer, shapes):
    llfit.register()
    expected = stats.kstest(X, peer.name, args=(*shapes, 0, 10)).pvalue
    assert stats.kstest(X, dist.name, args=(*shapes, 0, 10)).pvalue == pytest.approx(expected)
    assert_allclose(stats.probplot(X, shapes, dist.name)[1], stats.probplot(X, shapes, peer)[1])
    with caveats_allowed():
        figure = sm.qqplot(X, dist, fit=True)
        params = dist.fit(X)
    assert_allclose(figure.axes[0].lines[0].get_xdata(), dist.ppf(np.arange(1, 101) / 101, *params[:-2]))
    plt.close(figure)


@BOTH
def test_bootstrap(dist, peer, shapes):
    def shape(x, axis):
        return dist.fit(x, floc=0, fscale=10, axis=axis)[0]

    interval = stats.bootstrap((X,), shape, n_resamples=500, rng=0).confidence_interval
    assert interval.low < shape(X, 0) < interval.high < 1.6 * interval.low


@BOTH
def test_make_distribution(dist, peer, shapes):
    variable = stats.make_distribution(dist)(**dict(zip("cd", shapes, strict=False)))
    frozen, x = peer(*shapes), np.array([0, 0.5, 2, np.inf])
    assert_allclose([variable.pdf(x), variable.cdf(x), variable.ccdf(x)], [frozen.pdf(x), frozen.cdf(x), frozen.sf(x)])
    assert_allclose(variable.icdf([0, 0.3, 1]), frozen.ppf([0, 0.3, 1]))
    found = variable.mean(), variable.variance(), variable.skewness(), variable.entropy()
    assert_allclose(found, [*frozen.stats("mvs"), frozen.entropy()])
    assert variable.sample(3, rng=0).shape == (3,)


def test_using():
    robust = llogis.using("PE", quantiles=(0.2, 0.8), floc=-1, nan_policy="omit")
    expected = llogis.fit(G, method="pe", quantiles=(0.2, 0.8), floc=-1)
    for dist in (
        robust,
        robust(2).dist,
        pickle.loads(pickle.dumps(robust)),
        pickle.loads(pickle.dumps(robust(2))).dist,
    ):
        assert dist.fit([*G, np.nan]) == dist.fit(G, method="MLE") == expected
        assert dist.name == "llogis"
    assert robust.fit(G, floc=0)[1] == 0
    assert robust.fit(G, method="mm") == llogis.fit(G, method="mm", floc=-1)
    assert llogis.fit(G) == llogis.using("mle").fit(G) != expected
    with pytest.raises(TypeError, match="does not take trim"):
        llogis.using("cmle", trim=0.1)


def test_through_multiprocessing():
    calls = [
        llogis.fit,
        llogis.using("cmle").fit,
        expllogis.using("mps", floc=0).fit,
        llogis(3).hazard,
        expllogis(3, 2).sf,
    ]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for call in calls:
            assert_allclose(pool.apply(call, (G,)), call(G))
