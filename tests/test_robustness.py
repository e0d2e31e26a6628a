"""Whatever the sample, a call gives valid parameters or our own named error, and nothing else happens."""

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import stats

from llfit import ExpLogLogistic, LogLogistic, expllogis, llogis

from .samples import METHODS, caveats_allowed

OUR_ERRORS = (
    "Too few values", "are constant", "at or below loc", "non-finite values", "on the same side", "no spread",
    "has no maximum", "has no solution", "is not positive", "range of floating-point", "cannot use censored",
    "have no estimate", "need a regular maximum", "not available with", "gof needs",
)  # fmt: skip


def hostile_sample(rng):
    n = int(rng.choice([2, 3, 4, 5, 7, 12, 30, 90]))
    c, scale = 10 ** rng.uniform(np.log10(0.05), 5), 10 ** rng.uniform(-150, 150)
    if rng.random() < 0.5:
        c = 10 ** rng.uniform(-1.3, 1)
    u = rng.logistic(size=n)
    if rng.random() < 0.3:
        u = np.round(u / (step := rng.choice([0.5, 2, 5]))) * step
    x = scale * np.exp(u / c)
    if rng.random() < 0.3:
        x[: 1 + n // 10] *= 10.0 ** rng.choice([-30, -3, 2, 30])
    low, high = x.copy(), x.copy()
    if rng.random() < 0.35:
        kind = rng.choice(4, n, p=rng.dirichlet([2, 1, 0.5, 0.5]))
        width = np.exp(rng.exponential(size=n) / c)
        low = np.select([kind == 0, kind == 2], [x, -np.inf], x / width)
        high = np.select([kind == 0, kind == 1], [x, np.inf], x * width)
    low.flags.writeable = high.flags.writeable = False  # so that any write to the input raises
    return low, high


def attempt(call):
    try:
        with caveats_allowed(), np.errstate(all="warn", under="ignore"):
            return call()
    except (ValueError, stats.FitError) as error:
        assert any(phrase in str(error) for phrase in OUR_ERRORS), repr(error)


VARIANTS = [(llogis, method, {"floc": 0}) for method in METHODS]
VARIANTS += [(llogis, m, {"published": True}) for m in ("cmle", "aml", "csa", "caml", "rm", "sm_mad", "hl_shamos")]
VARIANTS += [(llogis, method, {}) for method in ("mle", "mps", "mm", "lmom")]
VARIANTS += [
    (llogis, "mle", fixed) for fixed in ({"fc": 2}, {"fscale": 1}, {"floc": 0, "fc": 2}, {"floc": 0, "fscale": 1})
]
VARIANTS += [(expllogis, method, {"floc": 0}) for method in ("mle", "cmle", "boot", "mps", "mm")]
VARIANTS += [(expllogis, m, {"floc": 0, key: 2}) for m in ("mle", "cmle") for key in ("fc", "fd", "fscale")]
VARIANTS += [(expllogis, method, {}) for method in ("mle", "mps", "mm")]


@pytest.mark.parametrize(("dist", "method", "keywords"), VARIANTS, ids=lambda v: getattr(v, "name", str(v)))
def test_fit(dist, method, keywords):
    rng, fitted = np.random.default_rng(6), 0
    if method == "boot":
        keywords = {**keywords, "n_resamples": 30, "rng": 0}
    rounds = 150 if dist is llogis else 50 if keywords else 20
    for _ in range(rounds):
        low, high = hostile_sample(rng)
        before = low.copy()
        data = low if (low == high).all() else stats.CensoredData.interval_censored(low, high)
        params = attempt(lambda data=data: dist.fit(data, method=method, **keywords))
        assert_equal(low, before)
        if params is not None:
            fitted += 1
            assert np.isfinite(params).all() and min(*params[:-2], params[-1]) > 0
    assert fitted > 0 if method == "mm" else fitted > rounds // 5


@pytest.mark.parametrize(
    ("model", "keywords", "method"),
    [(LogLogistic, {}, "mle"), (LogLogistic, {}, "cmle"), (LogLogistic, {}, "rm"), (LogLogistic, {"floc": None}, "mle"),
     (ExpLogLogistic, {}, "mle")],
)  # fmt: skip
def test_inference(model, keywords, method):
    rng, fitted = np.random.default_rng(7), 0
    for _ in range(40 if not keywords and model is LogLogistic else 16):
        low, high = hostile_sample(rng)
        res = attempt(lambda low=low, high=high: model(low, upper=high, **keywords).fit(method=method))
        if res is None:
            continue
        fitted += 1
        assert attempt(lambda res=res: res.summary().as_text())
        attempt(lambda res=res: res.gof(n_resamples=20, rng=0))
        for interval in ("log", "profile", "cpb", "pivot"):
            choice = {"method": interval, **({"n_resamples": 40, "rng": 0} if interval in ("cpb", "pivot") else {})}
            table = attempt(lambda res=res, choice=choice: res.sf(res.dist.median(), **choice))
            if table is not None:
                assert not ((table["lower"] < 0) | (table["upper"] > 1) | (table["lower"] > table["upper"])).any()
    assert fitted > 5
