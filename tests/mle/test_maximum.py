"""Maximum likelihood: that it finds the maximum, and what it does where there is none."""

from functools import partial
from itertools import combinations

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, stats

from llfit import FitWarning, datasets, expllogis, llogis
from llfit._estimation.likelihood import mle
from llfit._families.exponentiated import EXPONENTIATED

from ..asserts import assert_allclose
from ..samples import P30, R_FITS, G, caveats_allowed, censored_data, quiet_peer, sample, scipy_loglik
from .likelihoods import batch_of, fit


def root_of_score(x, c, scale):
    with mp.workdps(40):
        z = [mp.log(mp.mpf(v) / mp.mpf(scale)) * mp.mpf(c) for v in x]

        def score(a, b):
            t = [mp.tanh((a * v - b) / 2) for v in z]
            return mp.fsum(t), mp.fdot(t, z) - len(z) / a

        a, b = mp.findroot(score, (1, 0))
        return float(a * c), float(scale * mp.exp(b / (a * c)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "x",
    [G * 1e-9, [1.0, 2.0], sample(20, 1e5, 1e150), sample(20, 0.05, 1e-150), np.append(sample(400, 50), 1e200),
     [1.0] * 99 + [2.0], [1e-300, 1.0, 1e300], sample(9000)],
)  # fmt: skip
def test_two_parameter_maximum_to_1e_9(x):
    c, _, scale = llogis.fit(x, floc=0)
    assert_allclose((c, scale), root_of_score(x, c, scale), rtol=1e-9)
    assert_allclose(np.array(llogis.fit([x] * 3, floc=0, axis=1))[:, 0], (c, 0, scale), rtol=1e-9)


def test_values_on_which_scipy_fails():
    assert llogis.fit(G * 1e-9, floc=0)[0] == pytest.approx(3.05116, abs=5e-6)
    # From Nelder-Mead on fisk.nnlf with tolerances of 1e-10.
    for data in (G, G * 1e-3, 10 * G - 100):
        assert llogis.fit(data)[0] == pytest.approx(2.8174206, abs=1e-7)


@pytest.mark.parametrize("name", ["genfan", "salinity", "turbine", "cracks"])
def test_censored_data_match_survreg(name):
    expected = R_FITS[name]["c"], 0, np.exp(R_FITS[name]["coef"][0])
    assert_allclose(llogis.fit(censored_data(name), floc=0), expected, rtol=1e-8)


def mixed_censoring(x):
    low, high = x.copy(), x.copy()
    low[::4], high[::4] = np.floor(x[::4]), np.floor(x[::4]) + 1
    low, high = np.where(x < 5, -np.inf, np.minimum(low, 25)), np.where(x > 25, np.inf, np.maximum(high, 5))
    return low, high


SUBSETS = [
    (dist, fixed)
    for dist, names in ((llogis, ("c", "loc", "scale")), (expllogis, ("c", "d", "loc", "scale")))
    for size in range(len(names))
    for fixed in combinations(names, size)
]


@pytest.mark.parametrize(("dist", "fixed"), SUBSETS)
@pytest.mark.parametrize("censored", [False, True])
def test_any_subset_of_fixed_parameters(dist, fixed, censored):
    """A generic search on scipy's own density, started at our answer, finds nothing higher."""
    truth = {"c": 3.2, "d": 1.3, "loc": -0.5, "scale": 9.5}
    names = [*dist.shapes.split(", "), "loc", "scale"]
    x = sample(300, seed=2)
    low, high = mixed_censoring(x) if censored else (x, x)
    data = stats.CensoredData.interval_censored(low, high)
    with caveats_allowed():  # with all four free, this sample runs to the Fréchet limit
        params = np.array(dist.fit(data, **{f"f{name}": truth[name] for name in fixed}))
    free = np.array([name not in fixed for name in names])
    assert params[~free].tolist() == [truth[name] for name in fixed]
    peer = stats.fisk if dist is llogis else stats.burr if params[1] < 1e6 else expllogis

    def loss(values):
        trial = params.copy()
        trial[free] = values
        return -scipy_loglik(peer(*trial), low, high).sum()

    best = optimize.minimize(loss, params[free], method="Nelder-Mead", options={"maxfev": 150})
    assert loss(params[free]) <= best.fun + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("n", [8, 30, 200])
@pytest.mark.parametrize(
    ("dist", "fixed"), [(llogis, {}), (llogis, {"floc": 0}), (expllogis, {"floc": 0}), (expllogis, {})]
)
def test_never_less_likely_than_a_regular_scipy_fit(dist, fixed, n):
    peer, compared = (stats.fisk if dist is llogis else stats.burr), 0
    for seed in range(14):
        x = stats.burr.rvs(2 + seed % 5, (0.5, 1, 2)[seed % 3], size=n, random_state=seed)
        with quiet_peer():
            theirs = peer.fit(x, **fixed)
            # Where the density is unbounded at loc, or loc sits on the minimum, scipy has found no maximum.
            if not fixed and (np.prod(theirs[:-2]) < 1.02 or x.min() - theirs[-2] < 1e-5):
                continue
            assert dist.nnlf(dist.fit(x, **fixed), x) <= dist.nnlf(theirs, x) + 2e-5
        compared += 1
    assert compared >= (14 if fixed else 7)


@pytest.mark.parametrize("x", [[501, 503, 520, 600, 900], datasets.insulating_fluid(), sample(200, c=0.3)])
def test_no_interior_maximum_gives_the_spacings_estimate(x):
    with pytest.warns(FitWarning, match=r"no interior maximum.*mps"):
        found = llogis.fit(x)
    assert found == llogis.fit(x, method="mps")
    assert found[1] < min(x)


def test_no_interior_maximum_with_censoring_or_ties_at_the_minimum():
    x = sample(60, c=0.6)
    for data in (stats.CensoredData.right_censored(np.minimum(x, 50), x > 50), np.append(x, [0.0] * 20)):
        with pytest.warns(FitWarning, match="no interior maximum"):
            c, loc, scale = llogis.fit(data)
        assert 0.1 < c < 1.2 and -5 < loc < x.min() and 0 < scale < 50


@pytest.mark.parametrize("method", ["mle", "mps", "mm", "lmom"])
def test_left_skew_gives_the_logistic_limit(method):
    x = 50 - 40 * stats.fisk.ppf(P30, 5)
    with pytest.warns(FitWarning, match="skewed to the left"):
        params = llogis.fit(x, method=method)
    limit = stats.logistic.cdf(x, *stats.logistic.fit(x))
    assert_allclose(llogis.cdf(x, *params), limit, atol=1e-5 if method == "mle" else 0.05)


@pytest.mark.parametrize(
    ("limit", "name"), [(stats.invweibull, "Fréchet"), (stats.powerlaw, "power law")], ids=["frechet", "power"]
)
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_expllogis_names_its_limiting_family(limit, name, unit):
    x = limit.ppf(P30, 3)
    with pytest.warns(FitWarning, match=name):
        params = expllogis.fit(x * unit, floc=0)
    with quiet_peer():
        expected = limit.cdf(x, *limit.fit(x, floc=0))
    assert_allclose(expllogis.cdf(x * unit, *params), expected, atol=1e-3)


@pytest.mark.slow
def test_expllogis_finds_the_higher_of_two_maxima_in_d():
    """These samples include two whose first maximum, near d = 1, is not the highest."""
    x = stats.burr.rvs(3, 0.1, size=(4000, 35), random_state=36)

    def loglik(**fixed):
        params, _ = fit(batch_of(EXPONENTIATED, x, fixed={"loc": 0.0, **fixed}), partial(mle, allowance=0.0))
        return expllogis.logpdf(x, *params.T[:, :, None]).sum(axis=1)

    assert (loglik() >= loglik(d=0.13) - 1e-8).all()


def test_the_power_law_limit_with_intervals():
    x = stats.powerlaw.ppf(P30, 3)
    low = np.floor(x * 7.5) / 7.5
    data = stats.CensoredData.interval_censored(low, low + 1 / 7.5)
    with pytest.warns(FitWarning, match="power law"):
        params = expllogis.fit(data, floc=0)
    with quiet_peer():
        limit = stats.powerlaw(*stats.powerlaw.fit(data, 3, floc=0, scale=1))
    assert_allclose(expllogis.cdf(x, *params), limit.cdf(x), atol=1e-3)


def test_a_far_fixed_scale_has_a_true_maximum_at_huge_d():
    x = stats.invweibull.ppf(P30, 3, scale=1000)
    c, d, _, _ = expllogis.fit(x, floc=0, fscale=1)
    assert_allclose([c, d ** (1 / c)], np.array(stats.invweibull.fit(x, 3, floc=0, scale=1000))[::2], rtol=1e-4)


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (stats.CensoredData(right=[1, 2, 3]), ValueError, "same side"),
        (stats.CensoredData(left=[1, 2, 3]), ValueError, "same side"),
        (stats.CensoredData([5], right=[1, 2, 5]), ValueError, "no spread"),
        (stats.CensoredData(left=[5, 6], right=[1, 2]), ValueError, "no spread"),
        (stats.CensoredData(interval=[[1, 3], [2, 4], [1, 5]]), ValueError, "no spread"),
        (stats.CensoredData(left=[1, 2, 6], right=[3, 5, 7]), stats.FitError, "no maximum"),
    ],
)
@pytest.mark.parametrize("dist", [llogis, expllogis])
def test_censored_data_without_a_maximum(dist, data, error, message):
    with pytest.raises(error, match=message):
        dist.fit(data, floc=0)


def test_a_fixed_shape_rescues_data_without_spread():
    assert_allclose(llogis.fit([4.0, 4.0], fc=2, floc=0), (2, 0, 4))
    assert_allclose(llogis.fit([1.0, 3.0, 100.0], fc=1e6, floc=0), (1e6, 0, 3))


def test_the_callers_optimizer_is_used_only_when_given():
    starts = []

    def optimizer(func, x0, args=(), disp=0):
        starts.append(list(x0))
        return optimize.fmin(func, x0, args=args, disp=disp, xtol=1e-9)

    assert_allclose(llogis.fit(G, 2.0, scale=4.0, floc=0, optimizer=optimizer), llogis.fit(G, floc=0), rtol=1e-6)
    assert starts == [[2.0, 4.0]]
    assert_allclose(
        llogis.fit(censored_data("genfan"), floc=0, optimizer="powell")[0], R_FITS["genfan"]["c"], rtol=1e-4
    )


def test_fitstart_covers_the_data():
    with caveats_allowed():
        for data in (G - 5, datasets.insulating_fluid(), -G):
            assert np.isfinite(llogis.nnlf(llogis._fitstart(data), data))
            assert np.isfinite(expllogis.nnlf(expllogis._fitstart(data), data))
    assert len(llogis._fitstart(censored_data("salinity"))) == 3
