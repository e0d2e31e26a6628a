"""Each estimate beside its independent recomputation and the number that its paper prints.

reference/make_published.py does the recomputing.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import llfit
from llfit import ExpLogLogistic, LogLogistic, LogLogisticAFT, datasets, llogis

from ..asserts import assert_allclose
from ..samples import G, caveats_allowed

REFERENCE = Path(__file__).parents[1] / "reference"
RECOMPUTED = json.loads((REFERENCE / "published.json").read_text())
FLUID = datasets.insulating_fluid()
FLOOD = datasets.scotland_flood()
INSULATION = datasets.electrical_insulation()
PUBLISHED = {"published": True}
ORDERS = {"orders": (0.75, 0.35)}

# data, method, options, (c, scale) as printed
CASES = [
    ("insulating_fluid", "mle", {}, (1.173462, 6.253730)),
    ("insulating_fluid", "cmle", {}, (1.094631, 5.895189)),
    ("insulating_fluid", "gm", ORDERS, (1.499451, 6.585568)),
    ("insulating_fluid", "pe3", {}, (1.9374, 5.8957)),
    ("insulating_fluid", "pe", {}, (1.9374, 5.8957)),
    ("insulating_fluid", "ls", {}, None),
    ("insulating_fluid", "rm", {}, None),
    ("insulating_fluid", "rm", PUBLISHED, (1.0153, 6.0318)),
    ("insulating_fluid", "sm_mad", {}, None),
    ("insulating_fluid", "sm_mad", PUBLISHED, (0.7941, 6.5)),
    ("insulating_fluid", "hl_shamos", {}, None),
    ("insulating_fluid", "hl_shamos", PUBLISHED, (0.6014, 6.0429)),
    ("electronic_device", "mle", {}, (1.419075, 122.263427)),
    ("electronic_device", "cmle", {}, (1.318449, 117.203965)),
    ("electronic_device", "gm", ORDERS, (1.947895, 111.970504)),
    ("scotland_flood", "mle", {}, (4.815, 128.598)),
    ("scotland_flood", "cmle", {}, None),  # printed: 4.810 and 128.330; see docs/papers.md
    ("scotland_flood", "aml", {}, None),
    ("scotland_flood", "aml", PUBLISHED, (4.120, 134.032)),
    ("scotland_flood", "sa", {}, (4.770, 133.750)),
    ("scotland_flood", "csa", PUBLISHED, (4.591, 126.981)),
    ("scotland_flood", "caml", PUBLISHED, (4.321, 113.996)),
    ("electrical_insulation", "sa", {}, (2.286, 52.368)),
    ("electrical_insulation", "csa", PUBLISHED, (2.066, 45.988)),
    ("electrical_insulation", "caml", PUBLISHED, (2.061, 43.856)),
]


@pytest.mark.parametrize(("name", "method", "options", "printed"), CASES)
def test_estimates(name, method, options, printed):
    c, loc, scale = llogis.fit(getattr(datasets, name)(), method=method.upper(), floc=0, **options)
    label = f"{method} published" if options == PUBLISHED else method
    assert loc == 0
    assert_allclose((c, scale), RECOMPUTED["estimates"][name][label], rtol=1e-8)
    if printed:
        assert_allclose((c, scale), printed, rtol=2e-4)


@pytest.mark.slow
def test_bootstrap_limit():
    """Reath prints 1.094750 and 5.936168, from 10,000 resamples."""
    c, _, scale = llogis.fit(FLUID, method="boot", n_resamples=400_000, rng=0)
    limit_c, limit_scale = RECOMPUTED["bootstrap_limit"]
    assert c == pytest.approx(limit_c, abs=2e-3)
    assert scale == pytest.approx(limit_scale, abs=0.02)


def test_quantile_sample():
    expected = RECOMPUTED["quantile_sample"]
    assert_allclose(llogis.fit(G, floc=0)[0], expected["fixed loc"], rtol=1e-8)
    assert_allclose(llogis.fit(G)[0], expected["free loc"], rtol=1e-8)


def test_chaudhary_table_2():
    x = datasets.repair_times()
    res = ExpLogLogistic(x, fscale=1).fit()
    assert_allclose(res.params, RECOMPUTED["chaudhary_table_2"]["params"], rtol=1e-8)
    assert (round(res.llf, 5), round(res.aic, 1), round(res.bic, 1)) == (-100.47370, 204.9, 208.6)
    assert_allclose(res.bse, [0.15382, 0.27185], atol=4e-4)
    assert_allclose(res.conf_int(), [[1.0282, 1.6312], [1.3053, 2.3709]], atol=7e-4)
    test = res.gof("ks", n_resamples=99, rng=0)
    assert_allclose([test.statistic, test.naive_pvalue], [0.0899, 0.8514], atol=2e-4)
    # The printed 0.27185 is off in its fourth decimal: these are from the exact Hessian.
    assert_allclose(res.cov_params(), RECOMPUTED["chaudhary_table_2"]["cov"], rtol=1e-9)


def test_ma_table_5():
    table = llfit.compare(FLUID, ["mle", "pe3", "rm", "sm_mad", "hl_shamos"], published=True)
    assert_allclose(table["ks"], [0.1337, 0.2263, 0.1069, 0.1492, 0.1999], atol=2e-4)
    assert_allclose(table["ks_naive_pvalue"], [0.8428, 0.2453, 0.9654, 0.7372, 0.3823], atol=1e-3)


def test_zheng_table_11():
    intervals = {"aml": "pb", "mle": "wald", "sa": "cpb", "csa": "cpb", "caml": "cpb"}
    with caveats_allowed():
        table = llfit.compare(FLOOD, list(intervals), rng=0, published=True, interval=intervals)
    assert_allclose(table["ks_naive_pvalue"], [0.465, 0.779, 0.396, 0.840, 0.097], atol=1e-3)
    limits = table[["c_lower", "c_upper", "scale_lower", "scale_upper"]]
    assert_allclose(limits.loc["mle"], np.ravel(RECOMPUTED["zheng_table_11"]["mle"]["wald"]), rtol=1e-8)
    assert_allclose(limits.loc["mle"], [3.389, 6.240, 112.233, 144.963], rtol=1e-4)
    assert_allclose(limits.loc["sa"], [3.407, 6.454, 115.240, 152.314], rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pb", "cpb"])
@pytest.mark.parametrize("method", ["aml", "sa", "csa", "caml"])
def test_zheng_table_11_bootstrap_intervals(method, kind):
    """Those of aml, csa and caml are not the printed ones: see docs/papers.md."""
    res = LogLogistic(FLOOD).fit(method=method, published=True)
    with caveats_allowed():
        limits = np.ravel(res.conf_int(method=kind, n_resamples=199_999, rng=0))
    recomputed = RECOMPUTED["zheng_table_11"][method]
    # Ours has a fifth of the reference's resamples, and so five times its variance.
    error = np.sqrt(1 + 5) * np.ravel(recomputed[f"{kind} se"])
    z = (limits - np.ravel(recomputed[kind])) / error
    stable = slice(3 if (method, kind) == ("caml", "cpb") else 4)  # the next test has the fourth
    assert_allclose(z[stable], 0, atol=4)


def test_zheng_table_11_caml_scale_ends_at_the_largest_resample():
    """Eq. 33 puts this limit further out than any practical number of resamples reaches."""
    recomputed = RECOMPUTED["zheng_table_11"]["caml"]
    with caveats_allowed():
        limits = LogLogistic(FLOOD).fit(method="caml", published=True).conf_int(method="cpb", n_resamples=10_000, rng=0)
    least, most = recomputed["largest"][1]
    assert least < limits[1, 1] < most


def test_flood_standard_errors():
    assert_allclose(LogLogistic(FLOOD).fit().bse, RECOMPUTED["zheng_table_11"]["mle"]["se"], rtol=1e-8)


def test_zheng_table_13():
    """The printed 0.0102 for SA is not the hazard at the printed 2.286 and 52.368, which is 0.0109."""
    found = [
        LogLogistic(INSULATION).fit(method=method, published=True).hazard(200)["estimate"].item()
        for method in ("sa", "csa", "caml")
    ]
    printed_sa = stats.fisk(2.286, scale=52.368)
    assert_allclose(found, [printed_sa.pdf(200) / printed_sa.sf(200), 0.0099, 0.0099], atol=5e-5)


@pytest.mark.parametrize(
    ("method", "c", "scale"), [("aml", 1.85, 1.05), ("sm_mad", 0.61 * 2, 1), ("hl_shamos", 0.58 * 2, 1)]
)
def test_limits_of_the_inconsistent_published_forms(method, c, scale):
    """The figures of docs/papers.md, at c = 2 and scale 1."""
    x = stats.fisk.ppf((np.arange(20_000) + 0.5) / 20_000, 2)
    assert_allclose(llogis.fit(x, method=method, published=True), (c, 0, scale), atol=0.01)


def test_data_sets():
    sizes = [len(getattr(datasets, name)()) for name in datasets.__all__]
    assert sizes == [12, 18, 299, 19, 46, 31]
    assert_allclose(np.quantile(datasets.repair_times(), [0, 0.25, 0.5, 0.75, 1]), [0.2, 0.8, 1.75, 4.375, 24.5])
    datasets.insulating_fluid()[:] = 0
    assert datasets.insulating_fluid().min() == 0.19


def test_heart_failure():
    """The counts and ranges are those of Chicco and Jurman (2020), and the fit is survreg's."""
    patients = datasets.heart_failure()
    assert patients.notna().all(axis=None)
    assert patients["died"].sum() == 96
    assert patients["sex"].value_counts().to_dict() == {"male": 194, "female": 105}
    ranges = patients[["time", "age", "ejection_fraction", "creatinine"]].agg(["min", "max"])
    assert_allclose(ranges, [[4, 40, 14, 0.5], [285, 95, 80, 9.4]])

    cases = json.loads((REFERENCE / "regression.json").read_text())["cases"]
    expected = next(case["expected"] for case in cases if case["id"] == "concordance-1")
    res = LogLogisticAFT.from_formula("time ~ age + ejection_fraction + creatinine", patients, event="died").fit()
    assert_allclose(res.params, [*expected["coef"], *np.exp(expected["log_c"])], rtol=1e-7)
