"""Whatever the sample, a call gives valid parameters or our own named error, and nothing else happens."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

from llfit import ExpLogLogistic, FitWarning, LogLogistic, expllogis, llogis

from .samples import METHODS

OUR_ERRORS = (
    "Too few values", "are constant", "at or below loc", "non-finite values", "on the same side", "no spread",
    "has no maximum", "has no solution", "is not positive", "range of floating-point", "cannot use censored",
    "have no estimate", "need a regular maximum", "not available with", "nothing to test",
    "does not reach the upper quantile", "needs at least two failures",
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
    return low, high


def hostile_samples(count, seed):
    """Two in three are writeable, where working in place would change them. On the rest it would raise."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        low, high = hostile_sample(rng)
        low.flags.writeable = high.flags.writeable = index % 3 > 0
        yield low, high


def attempt(function, *args, **keywords):
    """The result, or None after one of our errors, and the text of our warnings. Any other warning fails."""
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="warn", under="ignore"):
        warnings.simplefilter("always", FitWarning)
        try:
            result = function(*args, **keywords)
        except (ValueError, stats.FitError) as error:
            assert any(phrase in str(error) for phrase in OUR_ERRORS), repr(error)
            result = None
    return result, " ".join(str(warning.message) for warning in caught)


VARIANTS = [(llogis, method, {"floc": 0}) for method in METHODS]
VARIANTS += [(llogis, m, {"published": True}) for m in ("cmle", "aml", "csa", "caml", "rm", "sm_mad", "hl_shamos")]
VARIANTS += [(llogis, method, {}) for method in ("mle", "mps", "mm", "lmom")]
VARIANTS += [
    (llogis, "mle", fixed) for fixed in ({"fc": 2}, {"fscale": 1}, {"floc": 0, "fc": 2}, {"floc": 0, "fscale": 1})
]
VARIANTS += [(expllogis, method, {"floc": 0}) for method in ("mle", "cmle", "boot", "mps", "mm")]
VARIANTS += [(expllogis, m, {"floc": 0, key: 2}) for m in ("mle", "cmle") for key in ("fc", "fd", "fscale")]
VARIANTS += [(expllogis, method, {}) for method in ("mle", "mps", "mm")]


@pytest.mark.slow
@pytest.mark.parametrize(("dist", "method", "keywords"), VARIANTS, ids=lambda v: getattr(v, "name", str(v)))
def test_fit(dist, method, keywords):
    if method == "boot":
        keywords = {**keywords, "n_resamples": 30, "rng": 0}
    rounds = 150 if dist is llogis else 50 if keywords else 20
    fitted = 0
    for low, high in hostile_samples(rounds, seed=6):
        complete = (low == high).all()
        data = low if complete else stats.CensoredData.interval_censored(low, high)
        before = pickle.dumps(data)
        params, _ = attempt(dist.fit, data, method=method, **keywords)
        assert pickle.dumps(data) == before
        if method == "mm":
            check_moment_fit(dist, low, complete, keywords, params)
        if params is not None:
            fitted += 1
            assert np.isfinite(params).all() and min(*params[:-2], params[-1]) > 0
    assert fitted > rounds // 5


def check_moment_fit(dist, x, complete, keywords, params):
    """Every complete sample that is large enough and not constant has a fit, and that has the sample's mean."""
    free_count = dist.numargs + 2 - len(keywords)
    assert (params is not None) == (complete and len(x) >= free_count and np.ptp(x) > 0)
    if params is not None:
        assert dist.mean(*params) == pytest.approx(x.mean(), rel=1e-6, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "keywords", "method"),
    [(LogLogistic, {}, "mle"), (LogLogistic, {}, "cmle"), (LogLogistic, {}, "rm"), (LogLogistic, {"floc": None}, "mle"),
     (ExpLogLogistic, {}, "mle")],
)  # fmt: skip
def test_inference(model, keywords, method):
    two_parameter = model is LogLogistic and not keywords
    fitted = 0
    for low, high in hostile_samples(40 if two_parameter else 16, seed=7):
        before = pickle.dumps((low, high))
        res, caveats = attempt(fit_model, model, low, high, keywords, method)
        if res is not None:
            fitted += 1
            check_results(res, caveats, two_parameter)
        assert pickle.dumps((low, high)) == before
    assert fitted > 5


def fit_model(model, low, high, keywords, method):
    return model(low, upper=high, **keywords).fit(method=method)


def check_results(res, caveats, two_parameter):
    summary, _ = attempt(res.summary)
    assert summary.as_text()
    test, _ = attempt(res.gof, n_resamples=20, rng=0)
    assert test is None or 0 < test.pvalue <= 1
    on_boundary = "boundary" in caveats
    assert on_boundary or np.isfinite(res.bse).all()
    regular = not on_boundary and "no interior maximum" not in caveats
    for interval in ("log", "profile", "cpb", "pivot"):
        options = {"n_resamples": 40, "rng": 0} if interval in ("cpb", "pivot") else {}
        table, _ = attempt(res.sf, res.dist.median(), method=interval, **options)
        if table is None:
            assert (interval == "pivot" and not two_parameter) or (interval == "profile" and not regular)
            continue
        lower, upper = table[["lower", "upper"]].iloc[0]
        if interval == "log" and np.isnan(res.bse).all():
            assert table.attrs["interval"] == "posterior"
        assert 0 <= lower <= upper <= 1
