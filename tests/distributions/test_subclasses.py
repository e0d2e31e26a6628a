"""Subclasses that override scipy's hooks, against the same subclasses of `fisk` and `burr`, and against quadrature."""

import copy
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import llfit
from llfit import expllogis, glo, llogis

from ..asserts import assert_allclose

PAIRS = pytest.mark.parametrize(
    ("ours", "theirs", "shapes"),
    [(llogis, stats.fisk, (6.0,)), (expllogis, stats.burr, (6.0, 0.7))],
    ids=["fisk", "burr"],
)
X = np.array([1.5, 2.6, 3.1, 4.9])
CALLS = {
    **dict.fromkeys(("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"), (X,)),
    **{name: ([0.1, 0.6],) for name in ("ppf", "isf")},
    **dict.fromkeys(("mean", "var", "std", "median", "entropy", "support"), ()),
    "interval": (0.9,),
    "stats": ("mvsk",),
    "moment": (5,),
    "rvs": (3, 0),
}
FUNCTIONS = ("_pdf", "_logpdf", "_cdf", "_logcdf", "_sf", "_logsf", "_ppf", "_isf", "_munp")
OTHER_HOOKS = {
    "_stats": lambda self, *shapes: (1.0, 2.0, 3.0, 4.0),
    "_entropy": lambda self, *shapes: 7.0,
    "_rvs": lambda self, *shapes, size=None, random_state=None: random_state.uniform(size=size),
    "_argcheck": lambda self, *shapes: shapes[0] > 10,
    "_get_support": lambda self, *shapes: (0.5, 1.5),
}


def overriding(dist, hook):
    """An instance of a subclass in which one hook differs. A function is that of a larger c."""

    def of_larger_c(self, x, c, *others):
        return getattr(dist, hook)(x, c + 1, *others)

    subclass = type("Changed", (type(dist),), {hook: OTHER_HOOKS.get(hook, of_larger_c)})
    return subclass(a=0.0, name="changed", shapes=dist.shapes)


@PAIRS
@pytest.mark.parametrize("hook", [*FUNCTIONS, *OTHER_HOOKS])
def test_each_hook_acts_as_in_scipys_subclass(ours, theirs, shapes, hook):
    changed, expected, plain = overriding(ours, hook), overriding(theirs, hook), ours
    differences = 0
    for name, args in CALLS.items():
        if hook == "_argcheck" and name == "rvs":
            with pytest.raises(ValueError, match="Domain error"):
                changed.rvs(*shapes)
            continue
        found, wanted, before = (
            getattr(dist(*shapes, loc=1.0, scale=2.0), name)(*args) for dist in (changed, expected, plain)
        )
        assert_allclose(found, wanted, rtol=1e-8, equal_nan=hook == "_argcheck", err_msg=name)
        differences += not np.allclose(found, before)
    assert differences


@PAIRS
def test_fit_is_scipys(ours, theirs, shapes):
    data = theirs.rvs(*shapes, size=30, random_state=0)
    found, wanted = (overriding(dist, "_logpdf").fit(data, floc=0) for dist in (ours, theirs))
    assert_allclose(found, wanted, rtol=1e-3)
    assert_allclose(found[0], ours.fit(data, floc=0)[0] - 1, rtol=1e-3)


@PAIRS
def test_the_ends_of_the_support_are_honoured(ours, theirs, shapes):
    found, wanted = (type(dist)(a=0.5, b=1.5, shapes=dist.shapes)(*shapes) for dist in (ours, theirs))
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(found, name)([0.4, 1.0, 1.6]), getattr(wanted, name)([0.4, 1.0, 1.6]))


class Truncated(type(llogis)):
    """Below its scale, where half of the probability lies."""

    def _pdf(self, x, c):
        return 2 * super()._pdf(x, c)

    def _cdf(self, x, c):
        return 2 * super()._cdf(x, c)


class Kumaraswamy(type(llogis)):
    def _cdf(self, x, c, a, b):
        return 1 - (1 - super()._cdf(x, c) ** a) ** b

    def _pdf(self, x, c, a, b):
        base = super()._cdf(x, c)
        return a * b * super()._pdf(x, c) * base ** (a - 1) * (1 - base**a) ** (b - 1)


class SquaredGlo(type(glo)):
    def _cdf(self, x, k, power):
        return super()._cdf(x, k) ** power


truncated = Truncated(a=0.0, b=1.0, name="truncated")
kumaraswamy = Kumaraswamy(a=0.0, name="kumaraswamy")


@pytest.mark.parametrize("stored", [copy.copy, copy.deepcopy, lambda dist: pickle.loads(pickle.dumps(dist))])
def test_a_density_and_a_cdf_define_all_the_rest(stored):
    life = stored(truncated(3, scale=2))
    whole = stats.fisk(3, scale=2)
    assert_allclose([life.ppf(0.99), life.isf(0.01)], whole.ppf(0.495))
    assert_allclose([life.sf(1.5), np.exp(life.logsf(1.5)), np.exp(-life.cumhazard(1.5))], 1 - 2 * whole.cdf(1.5))
    assert_allclose(life.logpdf(1.5), np.log(2 * whole.pdf(1.5)))
    assert_allclose(life.hazard([-1, 1.5, 3]), [0, whole.pdf(1.5) / (0.5 - whole.cdf(1.5)), np.inf])
    assert_allclose(life.expect(), whole.expect(ub=2, conditional=True))
    assert life.rvs(5, 0).max() < 2


@pytest.mark.slow
def test_moments_follow_the_subclass():
    whole = stats.fisk(3, scale=2)
    mean = whole.expect(ub=2, conditional=True)
    assert_allclose([truncated.mean(3, scale=2), *truncated.rmst([2, np.inf], 3, scale=2)], mean, rtol=1e-7)
    capped = integrate.quad(lambda t: 1 - 2 * whole.cdf(t), 0, 1.2)[0]
    assert_allclose(truncated(3, scale=2).rmst([-1, 1.2]), [-1, capped])
    assert np.isnan(truncated.rmst(1, -3))


def test_a_subclass_may_add_shapes():
    assert kumaraswamy.shapes == "c, a, b"
    # With b = 1 it is Burr's type III, and with a = 1 his type XII.
    for shapes, same in (((3, 2, 1), stats.burr(3, 2)), ((3, 1, 2), stats.burr12(3, 2))):
        life = kumaraswamy(*shapes)
        assert_allclose([life.sf(2), life.median()], [same.sf(2), same.median()])
        assert_allclose(life.rmst([1.5, 1e9]), [integrate.quad(same.sf, 0, 1.5)[0], same.mean()], rtol=1e-7)
    assert np.isnan(kumaraswamy.cdf(1, 3, -1, 1))
    squared = SquaredGlo(name="squared")
    assert_allclose(squared.ppf(0.25, -0.2, 2, loc=4), 4)
    assert_allclose(squared.support(0.5, 2), (-np.inf, 2))


def test_a_subclass_may_have_no_shape():
    class Quadratic(type(llogis)):
        def _cdf(self, x):
            return super()._cdf(x, 2.0)

    assert_allclose(Quadratic(a=0.0).ppf(0.9, scale=10), 30)


@pytest.mark.slow
def test_a_subclass_with_more_shapes_is_fitted():
    data = stats.burr12.rvs(3, 2, scale=50, size=200, random_state=0)
    assert kumaraswamy.fit(stats.CensoredData(data[:20], right=[60.0]), fa=1, fb=1, floc=0)[0] == pytest.approx(
        llogis.fit(stats.CensoredData(data[:20], right=[60.0]), floc=0)[0], rel=1e-3
    )
    c, _, b, _, scale = kumaraswamy.fit(data, fa=1, floc=0)
    expected = stats.burr12.fit(data, 3, 2, floc=0, scale=50)
    assert_allclose([c, b, 0, scale], expected, rtol=1e-3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: truncated.fit(X, method="cmle"),
        lambda: truncated.fit(X, method=np.median),
        lambda: truncated.fit(X, weights=[1, 2, 1, 1]),
        lambda: truncated.fit([X, X], axis=1),
        lambda: truncated.using("rm"),
        lambda: truncated.lmom_fit(X),
        lambda: truncated.moment(0.5, 3),
        lambda: llfit.compare(X, dist=truncated),
        lambda: llfit.simulate(["mle"], n=5, c=3, dist=truncated),
    ],
)
def test_what_presumes_the_log_logistic_refuses(call):
    with pytest.raises(ValueError, match="presumes the log-logistic distribution, and Truncated changes _pdf, _cdf"):
        call()


@pytest.mark.parametrize(
    ("name", "args"),
    {
        "mode": (),
        "gini": (),
        "fisher_information": (),
        "lorenz": (0.5,),
        "cf": (1,),
        "mgf": (-1,),
        "pwm": (1, 1),
    }.items(),
)
def test_closed_forms_refuse(name, args):
    with pytest.raises(NotImplementedError, match=f"{name} presumes"):
        getattr(truncated(3), name)(*args)


def test_a_subclass_that_changes_nothing_keeps_the_estimators():
    class Named(type(llogis)):
        def describe(self):
            return self.name

    assert Named(name="named").fit(X, method="cmle") == llogis.fit(X, method="cmle")
