"""Each estimate beside its independent recomputation and the number that its paper prints."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import llfit
from llfit import ExpLogLogistic, LogLogistic, datasets, llogis

FLUID, DEVICE = datasets.insulating_fluid(), datasets.electronic_device()
FLOOD, INSULATION = datasets.scotland_flood(), datasets.electrical_insulation()
PUBLISHED, ORDERS = {"published": True}, {"orders": (0.75, 0.35)}

# data, method, options, (c, scale) recomputed, (c, scale) as printed
CASES = [
    (FLUID, "mle", {}, (1.1734600, 6.2537339), (1.173462, 6.253730)),
    (FLUID, "cmle", {}, (1.0946293, 5.8951915), (1.094631, 5.895189)),
    (FLUID, "gm", ORDERS, (1.4994206, 6.5853900), (1.499451, 6.585568)),
    (FLUID, "pe3", {}, (1.9373971, 5.8957158), (1.9374, 5.8957)),
    (FLUID, "pe", {}, (1.9373971, 5.8957158), (1.9374, 5.8957)),
    (FLUID, "ls", {}, (0.9828835, 5.9678859), None),
    (FLUID, "rm", {}, (1.1428688, 5.7809254), None),
    (FLUID, "rm", PUBLISHED, (1.0152969, 6.0318455), (1.0153, 6.0318)),
    (FLUID, "sm_mad", {}, (1.2934723, 6.5), None),
    (FLUID, "sm_mad", PUBLISHED, (0.7941235, 6.5), (0.7941, 6.5)),
    (FLUID, "hl_shamos", {}, (1.0291383, 5.9705527), None),
    (FLUID, "hl_shamos", PUBLISHED, (0.6013985, 6.0428890), (0.6014, 6.0429)),
    (DEVICE, "mle", {}, (1.4190757, 122.26342), (1.419075, 122.263427)),
    (DEVICE, "cmle", {}, (1.3184490, 117.20396), (1.318449, 117.203965)),
    (DEVICE, "gm", ORDERS, (1.9479172, 111.97145), (1.947895, 111.970504)),
    (FLOOD, "mle", {}, (4.8148192, 128.59299), (4.815, 128.598)),
    (FLOOD, "aml", {}, (4.6960558, 129.06711), None),
    (FLOOD, "aml", PUBLISHED, (4.1200207, 134.03169), (4.120, 134.032)),
    (FLOOD, "sa", {}, (4.7702256, 133.74953), (4.770, 133.750)),
    (FLOOD, "csa", PUBLISHED, (4.5909601, 126.98328), (4.591, 126.981)),
    (FLOOD, "caml", PUBLISHED, (4.3204304, 114.00010), (4.321, 113.996)),
    (INSULATION, "sa", {}, (2.2862478, 52.367617), (2.286, 52.368)),
    (INSULATION, "csa", PUBLISHED, (2.0660966, 45.988459), (2.066, 45.988)),
    (INSULATION, "caml", PUBLISHED, (2.0610407, 43.857118), (2.061, 43.856)),
]


@pytest.mark.parametrize(("data", "method", "options", "recomputed", "printed"), CASES)
def test_estimates(data, method, options, recomputed, printed):
    c, loc, scale = llogis.fit(data, method=method.upper(), floc=0, **options)
    assert loc == 0
    assert_allclose((c, scale), recomputed, rtol=1e-7)
    if printed:
        assert_allclose((c, scale), printed, rtol=2e-4)


def test_bootstrap_limit():
    """Reath prints 1.094750 and 5.936168, from 10,000 resamples."""
    c, _, scale = llogis.fit(FLUID, method="boot", n_resamples=400_000, rng=0)
    assert c == pytest.approx(1.092, abs=2e-3)
    assert scale == pytest.approx(5.89, abs=0.02)


def test_chaudhary_table_2():
    x = datasets.repair_times()
    res = ExpLogLogistic(x, fscale=1).fit()
    assert_allclose(res.params, [1.3297253, 1.8380972], rtol=1e-7)
    assert (round(res.llf, 5), round(res.aic, 1), round(res.bic, 1)) == (-100.47370, 204.9, 208.6)
    assert_allclose(res.bse, [0.15382, 0.27185], atol=4e-4)
    assert_allclose(res.conf_int(), [[1.0282, 1.6312], [1.3053, 2.3709]], atol=7e-4)
    test = res.gof("ks", n_resamples=99, rng=0)
    assert_allclose([test.statistic, test.naive_pvalue], [0.0899, 0.8514], atol=2e-4)

    # The printed 0.27185 is off in its fourth decimal: this is the exact Hessian.
    def loglik(c, d):
        return sum(mp.log(c * d) + (c * d - 1) * mp.log(v) - (d + 1) * mp.log(1 + mp.mpf(v) ** c) for v in x)

    hessian = [[float(mp.diff(loglik, tuple(res.params), (2 - i - j, i + j))) for j in (0, 1)] for i in (0, 1)]
    assert_allclose(res.cov_params(), -np.linalg.inv(hessian), rtol=1e-9)


def test_ma_table_5():
    table = llfit.compare(FLUID, ["mle", "pe3", "rm", "sm_mad", "hl_shamos"], published=True)
    assert_allclose(table["ks"], [0.1337, 0.2263, 0.1069, 0.1492, 0.1999], atol=2e-4)
    assert_allclose(table["ks_naive_pvalue"], [0.8428, 0.2453, 0.9654, 0.7372, 0.3823], atol=1e-3)


def test_zheng_table_11():
    intervals = {"aml": "pb", "mle": "wald", "sa": "cpb", "csa": "cpb", "caml": "cpb"}
    table = llfit.compare(FLOOD, list(intervals), rng=0, published=True, interval=intervals)
    assert_allclose(table["ks_naive_pvalue"], [0.465, 0.779, 0.396, 0.840, 0.097], atol=1e-3)
    limits = table[["c_lower", "c_upper", "scale_lower", "scale_upper"]]
    assert_allclose(limits.loc["mle"], [3.389, 6.240, 112.233, 144.963], rtol=1e-4)
    assert_allclose(limits.loc["sa"], [3.407, 6.454, 115.240, 152.314], rtol=0.03)
    assert_allclose(LogLogistic(FLOOD).fit().bse, [0.72732, 8.34890], rtol=1e-5)
    assert llogis.fit(FLOOD, method="cmle")[0] == pytest.approx(4.6166, abs=5e-5)  # printed: 4.810


def test_zheng_table_13():
    """The printed 0.0102 for SA is not the hazard at the printed 2.286 and 52.368, which is 0.0109."""
    found = [
        LogLogistic(INSULATION).fit(method=method, published=True).hazard(200)["estimate"].item()
        for method in ("sa", "csa", "caml")
    ]
    printed_sa = stats.fisk(2.286, scale=52.368)
    assert_allclose(found, [printed_sa.pdf(200) / printed_sa.sf(200), 0.0099, 0.0099], atol=5e-5)


def test_data_sets():
    sizes = [len(getattr(datasets, name)()) for name in datasets.__all__]
    assert sizes == [12, 18, 19, 46, 31]
    assert_allclose(np.quantile(datasets.repair_times(), [0, 0.25, 0.5, 0.75, 1]), [0.2, 0.8, 1.75, 4.375, 24.5])
    datasets.insulating_fluid()[:] = 0
    assert datasets.insulating_fluid().min() == 0.19
