"""The distributions under scipy's and statsmodels' own tools."""

import multiprocessing
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from matplotlib import pyplot as plt
from scipy import stats
from scipy.stats.tests import test_continuous_basic as basic

import llfit
from llfit import expllogis, glo, llogis

from ..asserts import assert_allclose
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_glo_in_scipys_tools():
    """-X is skewed to the left, and its fit is the mirror image of scipy's fisk with a free loc."""
    llfit.register()
    params = glo.fit(-X)
    with quiet_peer():
        searched = stats.fit(glo, -X, {"k": (-1, 1), "loc": (-20, 0), "scale": (0.1, 10)})
        peer = stats.fisk(*stats.fisk.fit(X, 5, loc=0, scale=10))
    assert_allclose(searched.params, params, rtol=5e-3)
    assert_allclose(glo.cdf(-X, *params), peer.sf(X), atol=1e-4)
    assert stats.kstest(-X, "glo", args=params).statistic == pytest.approx(stats.kstest(X, peer.cdf).statistic, 1e-3)
    assert stats.probplot(-X, params[:1], "glo")[1][2] == pytest.approx(stats.probplot(X, dist=peer)[1][2], 1e-4)
    for dist, method in ((glo, "mle"), (glo.using("lmom"), "lmom")):
        with caveats_allowed():  # many resamples of twelve have no regular fit, and none may end the run
            test = stats.goodness_of_fit(dist, -X[:12], n_mc_samples=19, rng=0)
            assert_allclose(test.fit_result.params, glo.fit(-X[:12], method=method))
        assert 0 < test.pvalue <= 1


@pytest.mark.parametrize("k", [-0.15, 0.1])
@pytest.mark.parametrize("method", ["MLE", "MM"])
def test_scipys_checks_of_glo_fit(k, method):
    rvs = glo.rvs(k, size=200, random_state=1)
    with quiet_peer():
        basic.check_fit_args(glo, (k,), rvs, method)
        basic.check_fit_args_fix(glo, (k,), rvs, method)


def test_glo_keeps_its_estimator_when_frozen_or_pickled():
    regional = glo.using("lmom", fk=0.1)
    expected = glo.fit(-X, method="lmom", fk=0.1)
    for dist in (
        regional(0.2).dist,
        pickle.loads(pickle.dumps(regional)),
        pickle.loads(pickle.dumps(regional(0))).dist,
    ):
        assert dist.fit(-X, method="MLE") == tuple(dist.lmom_fit(-X).values()) == expected
        assert dist.name == "glo"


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


@pytest.mark.slow
def test_through_multiprocessing():
    calls = [
        llogis.fit,
        llogis.using("cmle").fit,
        expllogis.using("mps", floc=0).fit,
        glo.using("lmom").fit,
        llogis(3).hazard,
        expllogis(3, 2).sf,
    ]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for call in calls:
            assert_allclose(pool.apply(call, (G,)), call(G))
