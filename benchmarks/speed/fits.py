"""One sample at a time, through scipy's interface."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special, stats

from llfit import expllogis, glo, llogis

from . import check_fits as check
from . import samples
from .check_fits import Params
from .samples import Censored
from .timing import Case, Peer


def _logistic_of_log(x: np.ndarray) -> Params:
    mu, sigma = stats.logistic.fit(np.log(x))
    return 1 / sigma, 0, np.exp(mu)


def _same_mle(x: np.ndarray, ours: Params, theirs: Params) -> bool:
    return check.close(ours, theirs)


def _same_corrected(x: np.ndarray, ours: Params, theirs: Params) -> bool:
    return check.close(ours, check.corrected(theirs, len(x)))


def single_fits() -> Iterator[Case]:
    for n in (20, 1000, 1_000_000):
        fisk = Peer("fisk.fit", partial(stats.fisk.fit, floc=0), 100, at_most=2 if n > 1000 else None)
        logistic = Peer("logistic.fit(log x)", _logistic_of_log, 3)
        for method, agrees in (("mle", _same_mle), ("cmle", _same_corrected)):
            fisk.agrees = agrees
            logistic.agrees = agrees
            ours = partial(llogis.fit, method=method, floc=0)
            yield Case(f"{method}, n = {n:,}", partial(samples.complete, size=n), ours, [fisk, logistic])


def free_loc() -> Iterator[Case]:
    for n, c, floor in ((30, 0.8, 12), (30, 1.5, 20), (30, 3, 40), (30, 10, 40), (100, 3, 20), (1000, 3, 20)):
        fisk = Peer("fisk.fit", stats.fisk.fit, floor, check.as_likely_with_free_loc, worst_floor=1)
        yield Case(f"free loc, n = {n:,}, c = {c}", partial(samples.complete, size=n, c=c), llogis.fit, [fisk])
    fisk = Peer("fisk.fit", stats.fisk.fit, 20, check.as_likely_with_free_loc, worst_floor=1)
    yield Case("free loc, either skew, n = 100", partial(samples.either_skew, size=100), llogis.fit, [fisk])


def either_skew() -> Iterator[Case]:
    for n in (30, 1000):
        peer = Peer("llogis.fit", llogis.fit, 1, check.glo_as_likely)
        yield Case(f"glo, either skew, n = {n:,}", partial(samples.either_skew, size=n), glo.fit, [peer])
        same_work = replace(peer, floor=None)
        yield Case(f"glo, right skew only, n = {n:,}", partial(samples.complete, size=n), glo.fit, [same_work])


def _censored_case(work: str, n: int, floor: float, by_event: bool, c: float | None = None, **fixed: float) -> Case:
    agrees = check.as_likely if fixed else check.as_likely_with_free_loc

    def draw(seed: int) -> tuple[Censored, stats.CensoredData]:
        sample = samples.censored(seed, n, c)
        return sample, sample.for_scipy()

    def ours(forms: tuple[Censored, stats.CensoredData]) -> Params:
        sample, data = forms
        return llogis.fit(sample.time, event=sample.event, **fixed) if by_event else llogis.fit(data, **fixed)

    fisk = Peer(
        "fisk.fit",
        lambda forms: stats.fisk.fit(forms[1], **fixed),
        floor,
        lambda forms, ours, theirs: agrees(forms[0], ours, theirs),
    )
    return Case(f"right-censored, {work}, n = {n:,}", draw, ours, [fisk])


def censored() -> Iterator[Case]:
    for n in (20, 1000):
        yield _censored_case("floc=0, a CensoredData", n, 150, by_event=False, floc=0)
        yield _censored_case("floc=0, event=", n, 150, by_event=True, floc=0)
    yield _censored_case("free loc, c = 3", 1000, 30, by_event=False, c=3)


def exponentiated() -> Iterator[Case]:
    for n, shapes, floor in ((20, None, 15), (50, (3, 2), 20), (200, (3, 2), 20), (1000, (3, 2), 20)):
        burr = Peer("burr.fit", partial(stats.burr.fit, floc=0), floor, check.as_likely)
        work = f"expllogis, floc=0, n = {n:,}" + (", c = 3, d = 2" if shapes else "")
        yield Case(work, partial(samples.exponentiated, size=n, shapes=shapes), partial(expllogis.fit, floc=0), [burr])
    for n in (30, 300):
        burr = Peer("burr.fit", stats.burr.fit, 5, check.as_likely_with_free_loc)
        yield Case(f"expllogis, free loc, n = {n}", partial(samples.exponentiated, size=n), expllogis.fit, [burr])


def robust() -> Iterator[Case]:
    logits = special.logit(np.arange(1, 10_001) / 10_001)

    def siegel(x: np.ndarray) -> float:
        return stats.siegelslopes(logits, np.sort(np.log(x[:10_000]))).slope

    def same_slope(x: np.ndarray, ours: Params, slope: float) -> bool:
        return check.close(llogis.fit(x[:10_000], method="rm")[0], slope, 1e-10)

    peer = Peer("3 siegelslopes at n = 10,000", siegel, 1, same_slope, multiple=3, at_most=2)
    for method, is_right in (("rm", check.is_repeated_median), ("hl_shamos", check.is_hodges_lehmann_and_shamos)):
        ours = partial(llogis.fit, method=method)
        yield Case(f"{method}, n = 100,000", partial(samples.complete, size=100_000), ours, [peer], is_right)


def scalar_moments() -> Iterator[Case]:
    def shape(seed: int) -> float:
        return float(np.random.default_rng(seed).uniform(5.5, 15))  # every moment that is timed exists

    def same_moments(c: float, ours: object, theirs: object) -> bool:
        return bool(np.allclose(ours, theirs, rtol=1e-8))

    calls = {
        "mean": lambda dist, shapes: dist.mean(*shapes, scale=10),
        "stats": lambda dist, shapes: dist.stats(*shapes, scale=10, moments="mvsk"),
        "moment": lambda dist, shapes: dist.moment(2, *shapes, scale=10),
    }
    for ours, theirs, others in ((llogis, stats.fisk, ()), (expllogis, stats.burr, (0.7,))):
        for name, call in calls.items():
            peer = Peer(theirs.name, partial(_at_shapes, call, theirs, others), 1, same_moments)
            yield Case(f"{ours.name}.{name}, one value", shape, partial(_at_shapes, call, ours, others), [peer])


def _at_shapes(call: Callable, dist: stats.rv_continuous, others: tuple[float, ...], c: float) -> object:
    return call(dist, (c, *others))


def functions() -> Iterator[Case]:
    def probabilities(seed: int) -> np.ndarray:
        return np.random.default_rng(seed).random(1_000_000)

    def same_values(points: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> bool:
        return bool(np.allclose(ours, theirs, rtol=1e-7, atol=1e-15))  # scipy's sf is 1 - cdf

    times = partial(samples.complete, size=1_000_000, c=3)
    for name, draw in (("pdf", times), ("cdf", times), ("sf", times), ("ppf", probabilities)):
        fisk = Peer("fisk", partial(getattr(stats.fisk, name), c=3.3, scale=10), 1, same_values)
        yield Case(f"{name}, 1,000,000 points", draw, partial(getattr(llogis, name), c=3.3, scale=10), [fisk])


GROUPS = (single_fits, free_loc, either_skew, censored, exponentiated, robust, scalar_moments, functions)
