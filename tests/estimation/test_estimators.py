import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import special, stats

from llfit import FitWarning, expllogis, llogis

from ..asserts import assert_allclose
from ..samples import METHODS, G, caveats_allowed, options, quiet_peer, sample


@pytest.mark.parametrize("method", METHODS)
def test_consistent(method):
    c, _, scale = llogis.fit(sample(200_000 if method != "boot" else 50_000, c=6), **options(method))
    assert_allclose([c, scale], [6, 10], rtol=0.012)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-150, 1e-9, 7.0, 1e150])
def test_independent_of_units(method, unit):
    x = sample(23)
    c, _, scale = llogis.fit(x, **options(method))
    assert_allclose(llogis.fit(x * unit, **options(method)), (c, 0, scale * unit), rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_floc_is_honoured(method):
    x = sample(23)
    c, _, scale = llogis.fit(x, **options(method))
    assert_allclose(llogis.fit(x - 50, **{**options(method), "floc": -50}), (c, -50, scale), rtol=1e-9)


@pytest.mark.parametrize("method", ["mle", "mps", "mm", "lmom"])
@pytest.mark.parametrize(("unit", "offset"), [(1e-3, 0), (10, -100), (1e120, 3e121), (1, 1e6)])
def test_free_loc_is_equivariant(method, unit, offset):
    c, loc, scale = llogis.fit(G, method=method)
    found = llogis.fit(G * unit + offset, method=method)
    assert_allclose([found[0], (found[1] - offset) / unit, found[2] / unit], [c, loc, scale], rtol=1e-7)


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"cmle", "aml", "csa", "caml", "rm", "sm_mad", "hl_shamos"}))
def test_published_changes_nothing_where_it_is_the_default(method):
    assert llogis.fit(G, published=True, **options(method)) == llogis.fit(G, **options(method))


@pytest.mark.slow
@pytest.mark.parametrize("c", [1, 2, 5])
@pytest.mark.parametrize(("method", "base"), [("cmle", "mle"), ("boot", "mle"), ("csa", "sa"), ("caml", "aml")])
def test_corrections_reduce_bias(method, base, c):
    x = sample((4000 if method == "boot" else 40_000, 20), c=c, scale=1)
    x = np.vstack([x, 1 / x])  # antithetic pairs, so that the noise in the scale is below its small bias
    with caveats_allowed():
        after, before = (
            np.abs(np.mean(llogis.fit(x, axis=-1, **options(m)), axis=1)[::2] / [c, 1] - 1) for m in (method, base)
        )
    assert (after < 0.5 * before).all()
    assert method == "boot" or (after < 0.02).all()  # the bootstrap overcorrects the scale at c = 1


def stratified(count, n):
    """Uniform samples in a Latin hypercube, which removes the first-order noise from the mean of an estimator."""
    return stats.qmc.LatinHypercube(n, rng=1).random(count)


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [{"fc": 2.0}, {"fscale": 1.0}])
def test_cmle_with_a_parameter_fixed_reduces_bias(fixed):
    x = stats.fisk.ppf(stratified(20_000, 10), 2)
    x = np.vstack([x, 1 / x])
    after, before = (
        np.abs(np.mean(llogis.fit(x, method=m, floc=0, axis=-1, **fixed), axis=1) - [2, 0, 1]).sum()
        for m in ("cmle", "mle")
    )
    assert after < 0.2 * before


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [{"fscale": 1}, {"fd": 2}, {"fc": 3}, {"fc": 3, "fscale": 1}, {}])
def test_expllogis_cmle_reduces_bias(fixed):
    n = {0: 400, 1: 300 if "fc" in fixed else 25, 2: 25}[len(fixed)]
    truth = np.array([3, 2 if fixed else 0.7, 0, 1])
    x = stats.burr.ppf(stratified(2000, n), *truth)
    with caveats_allowed():
        after, before = (
            np.abs(np.mean(expllogis.fit(x, method=m, floc=0, axis=-1, **fixed), axis=1) - truth).sum()
            for m in ("cmle", "mle")
        )
    assert after < 0.35 * before


def test_expllogis_cmle_reduces_to_reaths_at_d_1():
    for fixed in ({}, {"fc": 2}, {"fscale": 9}):
        c, _, loc, scale = expllogis.fit(sample(12), method="cmle", fd=1, **fixed)
        assert_allclose((c, loc, scale), llogis.fit(sample(12), method="cmle", **fixed), rtol=1e-9)


@pytest.mark.slow
def test_expllogis_boot_agrees_with_cox_snell():
    x = stats.burr.rvs(3, 2, size=60, random_state=0)
    mle, cmle = (np.array(expllogis.fit(x, method=m, floc=0, fscale=1)) for m in ("mle", "cmle"))
    boot = expllogis.fit(x, method="boot", fscale=1, parametric=True, n_resamples=20_000, rng=0)
    assert_allclose(boot - mle, cmle - mle, rtol=0.2)


def test_cmle_stays_positive_where_the_paper_does_not():
    x = [0.001, 0.1, 1, 30, 900]
    c, _, scale = llogis.fit(x, floc=0)
    bias = 1.5 / 5 / c**2
    assert bias > 1
    with pytest.warns(FitWarning, match="damped"):
        assert_allclose(llogis.fit(x, method="cmle")[2], scale / (4 * bias))
    with pytest.raises(stats.FitError, match="not positive"):
        llogis.fit(x, method="cmle", published=True)


def test_boot_survives_constant_resamples_and_overshoot():
    with pytest.warns(FitWarning):
        c, _, scale = llogis.fit(sample((300, 3), c=0.5), method="boot", n_resamples=200, rng=0, axis=-1)
    assert (np.minimum(c, scale) > 0).all()


def test_rng_is_honoured_and_global_state_untouched():
    before = np.random.get_state()[1].copy()  # noqa: NPY002

    def fit(rng):
        return llogis.fit(G, method="boot", n_resamples=50, rng=rng)

    assert fit(0) == fit(0) == fit(np.random.default_rng(0)) != fit(1)
    assert fit(np.random.RandomState(3)) == fit(np.random.RandomState(3))
    assert fit(None) != fit(None)
    assert_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize("method", ["csa", "caml"])
def test_bootstrap_factors_agree_with_the_tabulated(method):
    x = sample(15, c=2)
    resampled = llogis.fit(x, method=method, n_resamples=200_000, rng=0)
    assert_allclose(resampled, llogis.fit(x, method=method), rtol=3e-3)


@pytest.mark.parametrize(("orders", "c"), [((0.5, -0.5), 0.8), ((2, 1), 5), ((-0.1, 0.02), 0.3), ((0.5, -0.5), 1e5)])
def test_gm_matches_its_moments(orders, c):
    x = sample(200, c=c)
    c_hat, _, scale = llogis.fit(x, method="gm", orders=orders)
    with mp.workdps(40):
        for k in orders:
            t = mp.pi * k / mp.mpf(c_hat)
            found = mp.fsum((mp.mpf(v) / mp.mpf(scale)) ** k for v in x) / len(x)
            assert abs(found / (t / mp.sin(t)) - 1) < 1e-9 * t**2 + 1e-15


@pytest.mark.parametrize("method", ["gm", "mm"])
def test_moment_methods_warn_when_the_tail_is_too_heavy(method):
    with pytest.warns(FitWarning, match="true c may be much smaller"):
        llogis.fit(sample(500, c=0.15), method=method, floc=0)


@pytest.mark.parametrize(
    ("dist", "fixed"),
    [(llogis, f) for f in ({}, {"floc": 0}, {"fc": 7}, {"fscale": 9}, {"floc": 0, "fc": 7}, {"floc": 0, "fscale": 9},
                           {"fc": 7, "fscale": 9})]
    + [(expllogis, f) for f in ({}, {"floc": 0}, {"fd": 0.8}, {"fc": 12}, {"fscale": 9}, {"floc": 0, "fscale": 9},
                                {"floc": 0, "fc": 9})],
)  # fmt: skip
def test_mm_matches_the_first_moments(dist, fixed):
    x = stats.burr.ppf((np.arange(5000) + 0.5) / 5000, 12, 0.7, scale=10)
    with caveats_allowed():
        params = dist.fit(x, method="MM", **fixed)
    peer = stats.fisk if dist is llogis else stats.burr
    orders = range(1, dist.numargs + 3 - len(fixed))
    assert_allclose([peer.moment(k, *params) for k in orders], [np.mean(x**k) for k in orders], rtol=1e-9)
    assert all(params[[*dist.shapes.split(", "), "loc", "scale"].index(k[1:])] == v for k, v in fixed.items())


@pytest.mark.slow
def test_mm_finds_a_root_on_the_far_side_of_the_fold():
    for x in stats.burr.rvs(10.5, 4.3, size=(6, 500), random_state=0):
        with caveats_allowed():
            params = expllogis.fit(x, method="mm")
        assert_allclose(stats.burr.stats(*params, moments="sk"), [stats.skew(x), stats.kurtosis(x)], rtol=1e-7)


@pytest.mark.slow
def test_mm_without_a_solution_says_so():
    with pytest.raises(stats.FitError, match="moments"):
        llogis.fit(G, method="mm", floc=0, fscale=5)
    x = np.r_[np.linspace(1, 2, 15), np.linspace(8, 9, 15)]  # too little kurtosis for any member
    with pytest.warns(FitWarning, match="nearest"):
        params = expllogis.fit(x, method="mm")
    assert_allclose(expllogis.stats(*params), [x.mean(), x.var()])


def test_lmom_matches_the_sample_l_moments():
    x = sample(40)
    c, loc, scale = llogis.fit(x, method="lmom")
    mean = scale * np.pi / c / np.sin(np.pi / c)
    assert_allclose([loc + mean, mean / c, 1 / c], stats.lmoment(x, [1, 2, 3]))
    assert list(llogis.lmom_fit(x).items()) == [("c", c), ("loc", loc), ("scale", scale)]
    assert_allclose(list(llogis.lmom_fit(lmom_ratios=stats.lmoment(x)).values()), (c, loc, scale))


def test_a_loc_above_the_data_is_not_silent():
    with pytest.warns(FitWarning, match="at or above the smallest"):
        llogis.fit(np.append(10 + G**3, 9), method="lmom")


@pytest.mark.parametrize(("dist", "peer"), [(llogis, stats.fisk), (expllogis, stats.burr)])
@pytest.mark.parametrize("fixed", [{}, {"floc": 0}])
def test_mps_maximises_scipys_product_of_spacings(dist, peer, fixed):
    x = sample(80, seed=3)
    params = dist.fit(x, method="mps", **fixed)
    bounds = [(0.7 * p - 1e-9, 1.4 * p)[:: 1 if p > 0 else -1] if p else (0, 0) for p in params]
    with quiet_peer():
        theirs = stats.fit(peer, x, bounds, guess=np.mean(bounds, axis=1), method="mse").params

    def objective(p):
        return np.log(np.diff(peer.cdf(np.r_[-np.inf, np.sort(x), np.inf], *p))).sum()

    assert 0 <= objective(params) - objective(theirs) + 1e-10 < 0.02


def test_mps_handles_rounding_and_censoring():
    x = sample(20_000)
    assert_allclose(llogis.fit(np.maximum(np.round(x), 1) + 5, method="mps", floc=5), (3, 5, 10), rtol=0.02)
    censored = stats.CensoredData.right_censored(np.minimum(x, 12), x > 12)
    assert_allclose(llogis.fit(censored, method="mps", floc=0), (3, 0, 10), rtol=0.02)


def test_asymmetric_percentiles():
    x = stats.fisk.ppf(np.arange(1, 100_000) / 100_000, 2.5, scale=4)
    assert_allclose(llogis.fit(x, method="pe", quantiles=(0.1, 0.6)), (2.5, 0, 4), rtol=1e-3)


def test_shamos_constant():
    c = llogis.fit([1, np.e], method="hl_shamos")[0]  # the only pair distance is 1
    share = mp.quad(lambda u: mp.sech(u / 2) ** 2 / 4 / (1 + mp.exp(-u - c)), [-60, -5, 0, 5, 60])
    assert float(share) == pytest.approx(0.75, abs=1e-13)


def awkward(kind, n):
    x = sample(n, seed=n)
    return {
        "smooth": x,
        "rounded": np.ceil(x),
        "coarse": 2.0 ** np.round(np.log2(x)),
        "three values": np.resize([1.0, 2.0, 7.0], n),
        "geometric": 1.01 ** np.arange(n),
        "on the line": np.exp(special.logit(np.arange(1, n + 1) / (n + 1)) / 2),
        "outliers": np.where(np.arange(n) % 4, x, x * 1e100),
    }[kind]


@pytest.mark.parametrize(
    "kind", ["smooth", "rounded", "coarse", "three values", "geometric", "on the line", "outliers"]
)
@pytest.mark.parametrize("n", [30, 201, 202, 501, 900, 1203])
def test_pair_methods_and_sa_match_brute_force(kind, n):
    x = awkward(kind, n)
    z, y = np.sort(np.log(x)), special.logit(np.arange(1, n + 1) / (n + 1))
    line = stats.siegelslopes(y, z)
    assert_allclose(llogis.fit(x, method="rm")[::2], (line.slope, np.exp(-line.intercept / line.slope)), rtol=1e-11)
    i, j = np.triu_indices(n, 1)
    expected = 1.63230659271748 / np.median(z[j] - z[i]), np.exp(np.median(z[i] + z[j]) / 2)
    assert_allclose(llogis.fit(x, method="hl_shamos")[::2], expected, rtol=1e-11)
    i, j = np.triu_indices(n)
    assert_allclose(
        llogis.fit(x, method="hl_shamos", published=True)[2], np.exp(np.median(z[i] + z[j]) / 2), rtol=1e-11
    )
    k = n * 3 // 10
    weights = [rest[-k:].mean() - rest[:k].mean() for rest in (np.delete(z, i) for i in range(n))]
    assert_allclose(llogis.fit(x, method="sa", trim=0.3)[2], np.exp(np.average(z, weights=weights)), rtol=1e-11)


BREAKDOWN = {"pe1": 0.05, "pe2": 0.1, "pe3": 0.33, "hl_shamos": 0.29, "sm_mad": 0.5, "rm": 0.5}


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"pe"}))
def test_breakdown_points(method):
    """An estimator has broken down when moving the outliers further away keeps moving the estimate."""

    def drift(count):
        fits = []
        for far in (1e30, 1e120):
            x = sample(200)
            x[:count] = far ** np.linspace(1, 2, count)
            try:
                with caveats_allowed():
                    fits.append(llogis.fit(x, **options(method))[::2])
            except stats.FitError:
                assert method == "lmom"  # whose L-skewness reaches one
                return np.inf
        return np.abs(np.log(np.divide(*fits))).max()

    point = BREAKDOWN.get(method, 0)
    if point:
        assert drift(round(200 * point) - 3) < 0.05
    assert drift(round(200 * point) + (3 if point else 1)) > 0.5
