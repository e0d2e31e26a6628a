"""What `speed` times: each case is our call, a peer's, and a check that the two agree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import special, stats

from llfit import LogLogistic, LogLogisticAFT, expllogis, llogis


@dataclass
class Case:
    work: str
    peer: str
    floor: float | None  # the least acceptable ratio of the peer's time to ours
    ours: Callable
    theirs: Callable
    agree: Callable[..., bool]
    repeats: float = 1  # how many times the peer's call would have to run to do the same work


def sample(size, c=3.0, seed=0):
    return stats.fisk.rvs(c, scale=10, size=size, random_state=np.random.default_rng(seed))


def close(ours, theirs, rtol=2e-3):
    return np.allclose(ours, theirs, rtol=rtol, atol=0)


def as_likely(dist, data):
    """Our fit is at least as likely as the peer's, by the peer's own density, and not far above it."""

    def check(ours, theirs):
        gain = dist.nnlf(theirs, data) - dist.nnlf(ours, data)
        return -1e-6 < gain < 0.05

    return check


def corrected(params, n):
    """Reath's correction, applied to a peer's MLE."""
    c, loc, scale = params
    return c * (1 - 1.2763815 / n), loc, scale * (1 - 1.5 / n / c**2)


def logistic_of_log(x):
    mu, sigma = stats.logistic.fit(np.log(x))
    return 1 / sigma, 0, np.exp(mu)


def single_fits() -> Iterator[Case]:
    for n in (20, 1000, 1_000_000):
        x = sample(n)
        for method, agree in (("mle", close), ("cmle", lambda a, b, n=n: close(a, corrected(b, n)))):
            ours = partial(llogis.fit, x, method=method, floc=0)
            yield Case(f"{method}, n = {n:,}", "fisk.fit", 100, ours, partial(stats.fisk.fit, x, floc=0), agree)
            yield Case(f"{method}, n = {n:,}", "logistic.fit(log x)", 3, ours, partial(logistic_of_log, x), agree)


def other_packages() -> Iterator[Case]:
    import surpyval
    from lifelines import LogLogisticFitter
    from reliability.Fitters import Fit_Loglogistic_2P

    x = sample(1000)
    peers = {
        "lifelines": lambda: ((f := LogLogisticFitter().fit(x)).beta_, f.alpha_),
        "surpyval": lambda: surpyval.LogLogistic.fit(x).params[::-1],
        "reliability": lambda: (
            (f := Fit_Loglogistic_2P(x, show_probability_plot=False, print_results=False)).beta,
            f.alpha,
        ),
    }
    for name, theirs in peers.items():
        yield Case(
            "mle with standard errors, n = 1,000", name, None, lambda: LogLogistic(x).fit().params, theirs, close
        )


def batch(work, floor, grid, **keywords) -> Case:
    """A batch against a loop of fisk.fit over its first series."""
    looped = 10

    def agree(ours, theirs):
        rows = zip(grid, np.transpose(ours), theirs, strict=False)
        return all(as_likely(stats.fisk, x)(a, b) for x, a, b in rows)

    return Case(
        work,
        "a fisk.fit loop",
        floor,
        partial(llogis.fit, grid, axis=-1, **keywords),
        lambda: [stats.fisk.fit(x, **keywords) for x in grid[:looped]],
        agree,
        len(grid) / looped,
    )


def batches() -> Iterator[Case]:
    yield batch("100,000 series of n = 20", 10_000, sample((100_000, 20)), floc=0)


def free_loc() -> Iterator[Case]:
    for n in (30, 100, 1000):
        x = sample(n)
        ours, theirs = partial(llogis.fit, x), partial(stats.fisk.fit, x)
        yield Case(f"free loc, n = {n:,}", "fisk.fit", 20, ours, theirs, as_likely(stats.fisk, x))
        yield batch(f"free loc, 2,000 series of n = {n:,}", 300, sample((2000, n)))


def censored() -> Iterator[Case]:
    x, limit = sample(1000), sample(1000, seed=1) * 1.5
    data = stats.CensoredData.right_censored(np.minimum(x, limit), x > limit)
    for name, keywords in (("floc=0", {"floc": 0}), ("free loc", {})):
        ours, theirs = partial(llogis.fit, data, **keywords), partial(stats.fisk.fit, data, **keywords)
        yield Case(f"right-censored, {name}, n = 1,000", "fisk.fit", 30, ours, theirs, partial(close, rtol=5e-3))


def exponentiated() -> Iterator[Case]:
    """Ten samples of each size, since the time depends on whether the fit runs to a limiting family."""
    for n in (50, 200, 1000):
        grid = stats.burr.rvs(3, 2, scale=10, size=(10, n), random_state=np.random.default_rng(0))

        def agree(ours, theirs, grid=grid):
            return all(as_likely(stats.burr, x)(a, b) for x, a, b in zip(grid, ours, theirs, strict=True))

        def loop(dist, grid=grid):
            return [dist.fit(x, floc=0) for x in grid]

        yield Case(
            f"expllogis, 10 fits of n = {n:,}",
            "burr.fit",
            20,
            partial(loop, expllogis),
            partial(loop, stats.burr),
            agree,
        )


@cache
def standard_fits(n, count):
    """The MLEs of c and log(scale) from `count` samples with c = 1 and scale 1, by Fisher scoring."""
    logs = np.random.default_rng(1).logistic(size=(n, count))
    mu = np.zeros(count)
    sigma = np.ones(count)
    for _ in range(25):
        z = (logs - mu) / sigma
        score = np.tanh(z / 2)
        mu += 3 * sigma * score.mean(axis=0)
        sigma *= np.exp(9 / (3 + np.pi**2) * ((z * score).mean(axis=0) - 1))
    return 1 / sigma, mu


def reference_limits(kind, mle, n):
    """95% limits for c and the scale, from a peer's MLE and 200,000 resamples that llfit has no part in."""
    c, _, scale = mle
    ratio, shift = standard_fits(n, 200_000)
    tails = np.array([0.025, 0.975])
    if kind == "pivot":
        return np.quantile([c / ratio, scale * np.exp(-shift * ratio / c)], tails, axis=1).T
    limits = []
    for estimate, resampled in ((c, c * ratio), (scale, scale * np.exp(shift / c))):
        median_bias = special.ndtri(np.mean(resampled <= estimate))
        limits.append(np.quantile(resampled, special.ndtr(2 * median_bias + special.ndtri(tails))))
    return np.array(limits)


def same_limits(kind, n):
    """Each limit is within 4% of the interval's width: about four Monte Carlo errors at 10,000 resamples."""

    def check(ours, mle):
        expected = reference_limits(kind, mle, n)
        return bool((np.abs(ours - expected) < 0.04 * np.diff(expected)).all())

    return check


def resampling() -> Iterator[Case]:
    x = sample(20)
    options = {"n_resamples": 10_000, "rng": 0}

    calls = {
        "boot": (partial(llogis.fit, x, method="boot", **options), lambda a, b: close(a, corrected(b, 20), 0.05)),
        "cpb": (lambda: LogLogistic(x).fit().conf_int(method="cpb", **options), same_limits("cpb", 20)),
        "pivot": (lambda: LogLogistic(x).fit().conf_int(method="pivot", **options), same_limits("pivot", 20)),
    }
    for name, (ours, agree) in calls.items():
        theirs = partial(stats.fisk.fit, x, floc=0)
        yield Case(f"{name}, 10,000 resamples, n = 20", "3 fisk.fit calls", 1, ours, theirs, agree, 3)


def regression_data(n):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n, 10)), columns=[f"x{i}" for i in range(10)])
    time, limit = np.exp(frame @ np.linspace(0.1, 0.5, 10)) * sample(n), sample(n, seed=1) * 2
    return frame.assign(time=np.minimum(time, limit), event=time <= limit)


def fit_regression(frame):
    formula = "time ~ " + " + ".join(frame.columns[:10])
    return LogLogisticAFT.from_formula(formula, frame, event="event").fit()


def regression() -> Iterator[Case]:
    from lifelines import LogLogisticAFTFitter

    frame = regression_data(100_000)
    yield Case(
        "AFT, 100,000 rows, 10 covariates",
        "lifelines",
        10,
        partial(fit_regression, frame),
        lambda: LogLogisticAFTFitter().fit(frame, "time", "event"),
        lambda ours, theirs: close(ours.params[:-1], theirs.params_["alpha_"][ours.params.index[:-1]]),
    )


def robust() -> Iterator[Case]:
    small, large = np.sort(sample(10_000)), sample(100_000)
    theirs = partial(stats.siegelslopes, stats.logistic.ppf(np.arange(1, 10_001) / 10_001), np.log(small))

    def agree(ours, line):
        return close(llogis.fit(small, method="rm")[0], line.slope, 1e-10) and close(ours, (3, 0, 10), 0.02)

    for method in ("rm", "hl_shamos"):
        ours = partial(llogis.fit, large, method=method)
        yield Case(f"{method}, n = 100,000", "3 siegelslopes at n = 10,000", 1, ours, theirs, agree, 3)


def functions() -> Iterator[Case]:
    x, q = sample(1_000_000), np.random.default_rng(0).random(1_000_000)
    for name, points in (("pdf", x), ("cdf", x), ("sf", x), ("ppf", q)):
        ours, theirs = (partial(getattr(dist, name), points, 3.3, scale=10) for dist in (llogis, stats.fisk))
        yield Case(f"{name}, 1,000,000 points", "fisk", 1, ours, theirs, partial(close, rtol=1e-7))


GROUPS = (
    single_fits, batches, free_loc, censored, exponentiated, resampling, regression, robust, functions, other_packages,
)  # fmt: skip
