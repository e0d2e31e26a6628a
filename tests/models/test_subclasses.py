"""A subclass's own likelihood is the one that is maximized.

The references maximize the same likelihoods, written with ``scipy.stats.fisk``, by ``scipy.optimize``.
"""

import copy
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.base._penalized import PenalizedMixin
from statsmodels.base._penalties import L2
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import P30

RNG = np.random.default_rng(4)
D = pd.DataFrame({"x": RNG.normal(size=60), "g": list("abc") * 20, "w": RNG.integers(0, 4, 60)})
LIFE = stats.fisk.rvs(3, scale=np.exp(1 + 0.4 * D["x"]), random_state=RNG)
D = D.assign(t=np.minimum(LIFE, 5), e=LIFE < 5, s=RNG.uniform(1, 9, 60), id=np.arange(60) // 4)
X, T, E = (D[name].to_numpy() for name in "xte")
PENALTY = 150.0
SLOPE_ONLY = {"penal": L2(weights=np.array([0, 1.0, 0])), "pen_weight": PENALTY}


def plain_rows(params):
    dist = params[2], 0, np.exp(params[0] + params[1] * X)
    return np.where(E, stats.fisk.logpdf(T, *dist), stats.fisk.logsf(T, *dist))


def tilt(params):
    """A change to each row's likelihood that moves every estimate."""
    return 0.2 * X * params[1] - 0.05 * T * params[0] ** 2 - 0.1 * params[2]


def ridge(params):
    return PENALTY * params[1] ** 2


@cache
def reference(tilted, penalized):
    def loglike(params):
        return (plain_rows(params) + tilted * tilt(params)).sum() - penalized * ridge(params)

    params = optimize.minimize(lambda p: -loglike(p), [1, 0.1, 2], jac="3-point", tol=1e-10).x
    return params, np.linalg.inv(-approx_hess3(params, loglike, 1e-4)), loglike(params)


class Total(LogLogisticAFT):
    def loglike(self, params):
        return super().loglike(params) - ridge(params)


class Rows(LogLogisticAFT):
    def loglikeobs(self, params):
        return super().loglikeobs(params) + tilt(params)


class NegativeRows(LogLogisticAFT):
    def nloglikeobs(self, params):
        return super().nloglikeobs(params) - tilt(params)


class FromScratch(LogLogisticAFT):
    def nloglikeobs(self, params):
        return -plain_rows(params) - tilt(params)


class TotalAndRows(Total):
    def loglike(self, params):
        return LogLogisticAFT.loglike(self, params) - ridge(params)

    def loglikeobs(self, params):
        return super().loglikeobs(params) - ridge(params) / 60


class TotalAndScore(LogLogisticAFT):
    def loglike(self, params):
        return super().loglike(params) - ridge(params)

    def score(self, params):
        return super().score(params) - np.array([0, 2 * PENALTY * params[1], 0])


class TotalOverRows(Total, Rows):
    pass


class RowsOverTotal(NegativeRows, Total):
    pass


class Penalized(PenalizedMixin, LogLogisticAFT):
    pass


class PenalizedOverRows(PenalizedMixin, NegativeRows):
    pass


class RowsOverPenalized(PenalizedMixin, LogLogisticAFT):
    def loglikeobs(self, params):
        return super().loglikeobs(params) + tilt(params)


def model_of(cls, formula="t ~ x", data=D, **kwargs):
    penalty = SLOPE_ONLY if issubclass(cls, PenalizedMixin) else {}
    return cls.from_formula(formula, data, event="e", **penalty, **kwargs)


@pytest.mark.parametrize(
    ("cls", "tilted", "penalized"),
    [
        *((cls, False, True) for cls in (Total, TotalAndRows, TotalAndScore, Penalized)),
        *((cls, True, False) for cls in (Rows, NegativeRows, FromScratch)),
        *((cls, True, True) for cls in (TotalOverRows, RowsOverTotal, PenalizedOverRows, RowsOverPenalized)),
    ],
)
def test_every_way_to_state_a_likelihood(cls, tilted, penalized):
    params, covariance, loglike = reference(tilted, penalized)
    model = model_of(cls)
    res = model.fit()
    assert res.mle_retvals["converged"] and not res.caveats
    assert_allclose(res.params, params, rtol=1e-6)
    assert_allclose(res.cov_params(), covariance, rtol=1e-4, atol=1e-8)
    assert_allclose([res.llf, res.aic, model.loglike(params)], [loglike, 6 - 2 * loglike, loglike], rtol=1e-10)
    assert_allclose(model.score(params), 0, atol=1e-4)


def test_a_likelihood_set_on_the_instance():
    model = model_of(LogLogisticAFT)
    built_in = model.loglike
    model.loglike = lambda params: built_in(params) - ridge(params)
    assert_allclose(model.fit().params, reference(False, True)[0], rtol=1e-6)


def test_a_subclass_that_leaves_the_likelihood_alone_keeps_everything():
    class Named(LogLogisticAFT):
        def describe(self):
            return "mine"

    ours, built_in = model_of(Named).fit(method="cmle"), model_of(LogLogisticAFT).fit(method="cmle")
    assert_allclose(ours.conf_int(method="profile"), built_in.conf_int(method="profile"))


@pytest.mark.parametrize("method", ["newton", "nm", "lbfgs", "powell", "cg", "ncg", "minimize"])
def test_every_optimiser(method):
    res = model_of(Penalized).fit(method=method)
    assert res.mle_settings["optimizer"] == method
    assert_allclose(res.params, reference(False, True)[0], rtol=1e-5)


def doubled(cls):
    """The subclass whose likelihood counts every row twice: the same estimates, and half the covariance."""
    return type("Doubled", (cls,), {"loglikeobs": lambda self, params: 2 * cls.loglikeobs(self, params)})


HEART = datasets.heart_failure()[::3]
CURED = pd.concat([D, D[:25].assign(t=90.0, e=False)], ignore_index=True)
YEARS = D.assign(t=D["t"] * 1e9, x=2000 + D["x"])
KINDS = {
    "one sample": (LogLogistic, lambda cls: cls(T * 1e-7, event=E)),
    "a large c": (LogLogistic, lambda cls: cls(stats.fisk.ppf(P30, 500))),
    "free loc": (LogLogistic, lambda cls: cls(stats.fisk.ppf(P30, 4, 1000, 5), floc=None)),
    "fixed c": (LogLogistic, lambda cls: cls(T, fc=2)),
    "brackets and counts": (LogLogistic, lambda cls: cls(np.floor(T), D["w"] * 1e6, upper=np.floor(T) + 1)),
    "truncated": (LogLogistic, lambda cls: cls(T, entry=T / 3, rtrunc=20)),
    "cure": (LogLogistic, lambda cls: cls(CURED["t"], event=CURED["e"], cure=True)),
    "exponentiated": (ExpLogLogistic, lambda cls: cls(stats.burr.ppf(P30, 4, 0.7))),
    "glo": (GeneralizedLogistic, lambda cls: cls(-stats.fisk.ppf(P30, 6))),
    "years and seconds": (LogLogisticAFT, lambda cls: cls.from_formula("t ~ x + g", YEARS, event="e", shape="x")),
    "glo regression": (GeneralizedLogistic.regression_class, lambda cls: cls.from_formula("t ~ x", D, scale="x")),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_model_in_any_units(kind):
    cls, build = KINDS[kind]
    built_in = build(cls).fit()
    res = build(doubled(cls)).fit(start_params=built_in.params + built_in.bse * 1e-2 * (kind != "years and seconds"))
    assert_allclose((res.params - built_in.params) / built_in.bse, 0, atol=1e-3)
    assert_allclose(res.bse * np.sqrt(2), built_in.bse, rtol=1e-3)
    assert res.llf == pytest.approx(2 * built_in.llf)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"weights": "w"}, {"cov_type": "HC1"}),
        ({"sampling_weights": "s"}, {}),
        ({"weights": "w"}, {"cov_type": "cluster", "cov_kwds": {"groups": "id"}, "use_t": True}),
    ],
)
def test_a_sandwich_does_not_change_when_each_row_is_doubled(columns, options):
    built_in = model_of(LogLogisticAFT, **columns).fit(**options)
    res = model_of(doubled(LogLogisticAFT), **columns).fit(**options)
    assert_allclose(res.conf_int(), built_in.conf_int(), rtol=1e-5)


def test_the_sandwich_has_the_subclass_s_scores():
    params, bread, _ = reference(True, False)
    scores = approx_fprime(params, lambda p: plain_rows(p) + tilt(p), centered=True)
    assert_allclose(model_of(Rows).fit(cov_type="HC0").cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-4)
    with pytest.raises(ValueError, match="do not add up"):
        model_of(Total).fit(cov_type="HC0")


@pytest.mark.slow
def test_a_penalty_gives_a_maximum_to_a_group_without_events():
    data = D.assign(x=(~D["e"]).astype(float))
    with pytest.raises(ValueError, match="no events"):
        model_of(LogLogisticAFT, data=data).fit()
    model = model_of(Total, data=data)
    res = model.fit()
    expected = optimize.minimize(lambda p: -model.loglike(p), [1, 0, 2], jac="3-point", tol=1e-10).x
    assert_allclose(res.params, expected, rtol=1e-5)
    with pytest.warns(FitWarning, match="did not converge"):
        model_of(doubled(LogLogisticAFT), data=data).fit()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cls", "arguments"), [(ExpLogLogistic, {"data": P30}), (LogLogistic, {"data": T, "event": E, "cure": True})]
)
def test_a_supremum_on_a_boundary_is_not_called_a_maximum(cls, arguments):
    with pytest.warns(FitWarning, match="boundary"):
        supremum = cls(**arguments).fit().llf
    with pytest.warns(FitWarning, match="did not converge"):
        assert doubled(cls)(**arguments).fit().llf == pytest.approx(2 * supremum, abs=0.01)


def test_what_follows_the_subclass():
    params, covariance, _ = reference(False, True)
    errors = np.sqrt(np.diag(covariance))
    res = model_of(Total).fit()
    assert_allclose(res.conf_int()[1], params + 1.959964 * errors, rtol=1e-5)
    assert_allclose(res.time_ratios()["lower"], np.exp(params[1] - 1.959964 * errors[1]), rtol=1e-5)
    assert_allclose(res.median({"x": [0]})["upper"], np.exp(params[0] + 1.959964 * errors[0]), rtol=1e-5)
    chi2 = (params[1] / errors[1]) ** 2
    assert res.wald_test("x", scalar=True).statistic == pytest.approx(chi2, rel=1e-4)
    assert res.anova(method="wald")["chi2"].item() == pytest.approx(chi2, rel=1e-4)
    text = " ".join(res.summary().as_text().split())
    assert f"Wald chi2(1): {chi2:.3f}" in text and "likelihood of Total" in text


def test_what_rests_on_the_built_in_likelihood_refuses():
    model = model_of(Total)
    res = model.fit()
    calls = [res.anova, res.gof, res.compare_families, res.outliers, lambda: res.evaluate(D)]
    calls += [lambda name=name: getattr(res, name) for name in ("llr", "llr_pvalue", "llnull", "concordance")]
    calls += [lambda method=method: res.conf_int(method=method) for method in ("profile", "rstar", "pb", "posterior")]
    calls += [lambda: model.fit(method="cmle"), lambda: model.fit(method=np.median)]
    for call in calls:
        with pytest.raises(ValueError, match="Total overrides"):
            call()
    with pytest.raises(ValueError, match="cannot add any"):
        model.fit(start_params=[1, 0, 2, 1])
    with pytest.raises(NotImplementedError, match="trim"):
        model_of(Penalized).fit(trim=0.5)
    with pytest.raises(TypeError, match="Subclass the regression"):
        doubled(LogLogistic).from_formula("t ~ x", D)


def test_a_search_that_does_not_converge_says_so():
    seen = []
    with pytest.warns(FitWarning, match="did not converge"):
        res = model_of(Total).fit(maxiter=1, callback=seen.append)
    assert not res.mle_retvals["converged"] and "did not converge" in " ".join(res.summary().as_text().split())
    assert_allclose(seen, [res.params])
    assert model_of(Total).fit(maxiter=1, warn_convergence=False).caveats == res.caveats

    class WrongScore(Total):
        def score(self, params):
            return LogLogisticAFT.score(model_of(LogLogisticAFT), params)

    with pytest.warns(FitWarning, match="may not belong to it"):
        model_of(WrongScore).fit(method="newton")


def test_likelihoods_that_cannot_be_maximized():
    def with_total(function):
        return model_of(type("Mine", (LogLogisticAFT,), {"loglike": lambda self, params: function(params)}))

    with pytest.raises(stats.FitError, match="not finite at the start"):
        with_total(lambda params: np.nan).fit()
    with pytest.raises(ValueError, match="must return one number"):
        with_total(plain_rows).fit()
    with pytest.warns(FitWarning, match="standard errors are nan"):
        assert with_total(lambda params: -(params[1] ** 2)).fit().bse.isna().all()


def test_a_total_that_disagrees_with_its_rows_is_questioned():
    class Both(LogLogisticAFT):
        def loglike(self, params):
            return super().loglike(params) - ridge(params)

        def loglikeobs(self, params):
            return plain_rows(params) + tilt(params)

    with pytest.warns(FitWarning, match="they disagree"):
        model_of(Both).fit()


class WithState(LogLogisticAFT):
    def __init__(self, *args, strength, **kwargs):
        super().__init__(*args, **kwargs)
        self._strength = strength

    def loglike(self, params):
        return super().loglike(params) - self._strength * params[1] ** 2


@pytest.mark.parametrize("build", [lambda: model_of(Penalized), lambda: model_of(WithState, strength=PENALTY)])
def test_pickles_and_copies_keep_the_likelihood(build):
    res = build().fit()
    for twin in (pickle.loads(pickle.dumps(res)), copy.deepcopy(res)):
        assert twin.summary().as_text() == res.summary().as_text()
        assert_allclose(twin.model.fit().params, reference(False, True)[0], rtol=1e-6)
        twin.remove_data()
        assert_allclose(pickle.loads(pickle.dumps(twin)).bse, res.bse)
