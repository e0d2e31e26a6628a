"""Intervals, errors, regressions and predictions. All but the last are timed with building and fitting the model."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate, special, stats

from llfit import ExpLogLogistic, GeneralizedLogistic, LogLogistic, LogLogisticAFT, llogis

from . import check_limits as check
from . import samples
from .check_fits import Params, close
from .samples import Censored
from .survreg import survreg
from .timing import Case, Peer

_BAND = np.linspace(0.01, 0.99, 50)
# How far the root deviance may be from 1.96 at a limit. "auto" moves it by a term of order 1 / sqrt(events).
_ROOT_TOLERANCE = {"profile": 1e-3, "auto": 0.5}


def _fisk_calls(count: int, agrees: Callable[..., bool]) -> Peer:
    def fit(sample: np.ndarray | Censored) -> Params:
        return stats.fisk.fit(sample.for_scipy() if isinstance(sample, Censored) else sample, floc=0)

    return Peer("1 fisk.fit call" if count == 1 else f"{count} fisk.fit calls", fit, 1, agrees, multiple=count)


def parameter_limits(sample: np.ndarray | Censored, method: str, n_resamples: int | None = None) -> np.ndarray:
    model = LogLogistic(sample.time, event=sample.event) if isinstance(sample, Censored) else LogLogistic(sample)
    return np.asarray(model.fit().conf_int(method=method, n_resamples=n_resamples, rng=0))[:, :2]


def band(sample: Censored, method: str) -> pd.DataFrame:
    return LogLogistic(sample.time, event=sample.event).fit().quantile(_BAND, method=method)


def resampling() -> Iterator[Case]:
    draw = partial(samples.complete, size=20)
    boot = partial(llogis.fit, method="boot", floc=0, n_resamples=10_000, rng=0)
    yield Case("boot, 10,000 resamples, n = 20", draw, boot, [_fisk_calls(3, check.same_bootstrap_correction)])
    for method in ("cpb", "pivot"):
        ours = partial(parameter_limits, method=method, n_resamples=10_000)
        peer = _fisk_calls(3, partial(check.same_limits, method))
        yield Case(f"{method}, 10,000 resamples, n = 20", draw, ours, [peer])


def _band_is_right(sample: Censored, table: pd.DataFrame, mle: Params, method: str) -> bool:
    limits = table[["lower", "upper"]].to_numpy()
    tolerance = _ROOT_TOLERANCE[method]
    return all(check.on_the_profile(sample, _BAND[at], limits[at], mle, tolerance) for at in (0, 16, 33, 49))


def _auto_is_right(sample: Censored, limits: np.ndarray, mle: Params) -> bool:
    tolerance = _ROOT_TOLERANCE["auto"]
    of_shape = check.on_the_profile(sample, None, limits[0], mle, tolerance)
    return of_shape and check.on_the_profile(sample, 0.5, limits[1], mle, tolerance)


def intervals() -> Iterator[Case]:
    draw = partial(samples.censored, size=40)
    for method, calls in (("profile", 3), ("auto", 5)):
        peer = _fisk_calls(calls, partial(_band_is_right, method=method))
        yield Case(f"censored, n = 40: a 50-point {method} band", draw, partial(band, method=method), [peer])
    auto = partial(parameter_limits, method="auto")
    yield Case("censored, n = 40: conf_int by auto", draw, auto, [_fisk_calls(1, _auto_is_right)])
    cpb = partial(parameter_limits, method="cpb", n_resamples=9999)
    yield Case("censored, n = 40: cpb, 9,999 resamples", draw, cpb, [_fisk_calls(3, check.same_censored_cpb)])


def _posterior_limits(x: np.ndarray, model: Callable[..., LogLogistic]) -> pd.DataFrame:
    return model(x).fit().quantile([0.05, 0.5, 0.95], method="posterior")


def _brackets_the_median(x: np.ndarray, table: pd.DataFrame, theirs: Params) -> bool:
    """The tests compare the limits with a sum over a grid, which takes too long for this check."""
    return bool(table["lower"].iloc[1] < np.median(x) < table["upper"].iloc[1])


def posterior() -> Iterator[Case]:
    for title, model, calls in (
        ("free loc", partial(LogLogistic, floc=None), 3),
        ("glo", GeneralizedLogistic, 3),
        ("expllogis", ExpLogLogistic, 3),
        ("expllogis, free loc", partial(ExpLogLogistic, floc=None), 10),
    ):
        peer = Peer(f"{calls} fisk.fit calls", stats.fisk.fit, 1, _brackets_the_median, multiple=calls, worst_floor=1)
        ours = partial(_posterior_limits, model=model)
        yield Case(f"{title}, n = 30: posterior limits", partial(samples.complete, size=30), ours, [peer])


def fit_regression(frame: pd.DataFrame, shape: str | None = None) -> np.ndarray:
    """The coefficients of log(scale) and log(c), and their standard errors, which are cached until asked for."""
    formula = "time ~ " + " + ".join(frame.columns[:10])
    res = LogLogisticAFT.from_formula(formula, frame, event="event", shape=shape).fit()
    table = np.array([res.params, res.bse])
    if shape is None:
        c, error = table[:, -1]
        table[:, -1] = np.log(c), error / c
    return table


def _by_lifelines(frame: pd.DataFrame, on_shape: list[str]) -> np.ndarray:
    from lifelines import LogLogisticAFTFitter

    fitter = LogLogisticAFTFitter().fit(frame, "time", "event", ancillary=frame[on_shape] if on_shape else False)
    order = [("alpha_", name) for name in ("Intercept", *frame.columns[:10])]
    order += [("beta_", name) for name in ("Intercept", *on_shape)]
    return np.array([fitter.params_[order], fitter.standard_errors_[order]])


def _log_likelihood(frame: pd.DataFrame, coefficients: np.ndarray) -> float:
    """That of the log times. Any coefficients after the first eleven are those of log(c)."""
    design = np.column_stack([np.ones(len(frame)), frame.iloc[:, :10]])
    of_scale, of_shape = np.split(coefficients, [11])
    log_c = design[:, : len(of_shape)] @ of_shape
    log_odds = np.exp(log_c) * (np.log(frame["time"]) - design @ of_scale)
    return float((frame["event"] * (log_c + special.log_expit(log_odds)) + special.log_expit(-log_odds)).sum())


def regression() -> Iterator[Case]:
    import lifelines  # noqa: F401, so that its import is not timed

    def agrees(frame: pd.DataFrame, ours: np.ndarray, theirs: np.ndarray) -> bool:
        """lifelines stops up to an eighth of a standard error from the maximum."""
        is_near = bool((np.abs(ours[0] - theirs[0]) < 0.25 * theirs[1]).all()) and close(ours[1], theirs[1])
        return is_near and _log_likelihood(frame, ours[0]) > _log_likelihood(frame, theirs[0]) - 1e-6

    for on_shape in ([], ["x0", "x1"]):
        name = "lifelines with ancillary" if on_shape else "lifelines"
        peer = Peer(name, partial(_by_lifelines, on_shape=on_shape), 10, agrees)
        draw = partial(samples.regression, rows=100_000, varying_shape=bool(on_shape))
        work = "AFT, 100,000 rows, 10 covariates" + (" and 2 on the shape" if on_shape else "")
        yield Case(work, draw, partial(fit_regression, shape=" + ".join(on_shape) or None), [peer])


def parameter_table(frame: pd.DataFrame, method: str = "auto") -> pd.DataFrame:
    """What ``summary`` prints, for a factor."""
    return LogLogisticAFT.from_formula("time ~ C(group)", frame, event="event").fit().parameter_table(method=method)


def many_coefficients() -> Iterator[Case]:
    def agrees(frame: pd.DataFrame, ours: pd.DataFrame, profile: pd.DataFrame) -> bool:
        """r* moves a coefficient's limits by a small part of their width."""
        change = (ours - profile)[["lower", "upper"]].abs().max(axis=1)
        return bool((change < 0.05 * (profile["upper"] - profile["lower"])).drop("c").all())

    peer = Peer("twice the profile", partial(parameter_table, method="profile"), 1, agrees, multiple=2)
    draw = partial(samples.with_factor, rows=2000, levels=20)
    yield Case("summary by auto, 2,000 rows and a factor of 20 levels", draw, parameter_table, [peer])


def _at_limit(seed: int, model: Callable[..., Any], draw_log_life: Callable[..., np.ndarray]) -> Any:
    """The fit to the first of a run of samples that has its maximum at a limit of the family."""
    rng = np.random.default_rng(seed)
    while True:
        frame = pd.DataFrame({"age": rng.normal(size=300), "arm": np.arange(300) % 2})
        life = np.exp(0.3 * frame["age"] + 0.5 * frame["arm"] + draw_log_life(rng, size=300) / 2)
        limit = np.exp(rng.normal(2, size=300))
        frame = frame.assign(time=np.minimum(life, limit), event=life <= limit)
        res = model("time ~ age + arm", frame, event="event").fit()
        if res.bse.isna().all():
            return res


def at_a_limit() -> Iterator[Case]:
    def medians(res: Any) -> pd.DataFrame:
        """The fit is repeated, since a result remembers a part of the work."""
        return res.model.fit().standardize("median", at={"arm": [0, 1]})

    def holds_the_estimate(res: Any, table: pd.DataFrame) -> bool:
        return bool(((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all())

    small = samples.complete(0, 20, c=3)
    peer = Peer("500 fisk.fit calls", lambda res: stats.fisk.fit(small, floc=0), 1, multiple=500)
    for title, model, draw_log_life in (
        ("a cure fraction of zero", partial(LogLogisticAFT.from_formula, cure=True), np.random.Generator.logistic),
        ("the Fréchet limit", ExpLogLogistic.from_formula, np.random.Generator.gumbel),
    ):
        draw = partial(_at_limit, model=model, draw_log_life=draw_log_life)
        yield Case(f"standardized medians of 300 rows, at {title}", draw, medians, [peer], holds_the_estimate)


class Fitted(NamedTuple):
    """The same regression by llfit and by lifelines, and new rows."""

    ours: Any
    theirs: Any
    new: pd.DataFrame


def _fitted(seed: int) -> Fitted:
    from lifelines import LogLogisticAFTFitter

    frame = samples.regression(seed, 1000)
    ours = LogLogisticAFT.from_formula("time ~ " + " + ".join(frame.columns[:10]), frame, event="event").fit()
    return Fitted(ours, LogLogisticAFTFitter().fit(frame, "time", "event"), samples.regression(seed + 1000, 20_000))


def _is_predicted(function: Callable[..., np.ndarray], fitted: Fitted, table: pd.DataFrame) -> bool:
    """Whether the last row has the estimates and errors of scipy's distribution, with limits on either side."""
    row = np.append(1, fitted.new.iloc[-1, :10].to_numpy(dtype=float))
    params = np.asarray(fitted.ours.params)

    def value(params: np.ndarray) -> np.ndarray:
        return np.atleast_1d(function(stats.fisk(params[-1], scale=np.exp(row @ params[:-1]))))

    steps = 1e-2 * np.linalg.cholesky(fitted.ours.cov_params()).T
    errors = np.linalg.norm([(value(params + step) - value(params - step)) / 2e-2 for step in steps], axis=0)
    estimate, error, lower, upper = table.iloc[-len(errors) :].to_numpy().T
    is_close = np.allclose(estimate, value(params), rtol=1e-6, atol=0) and np.allclose(error, errors, rtol=1e-3, atol=0)
    return is_close and bool(((lower < estimate) & (estimate < upper)).all())


def prediction() -> Iterator[Case]:
    times = np.linspace(1, 47, 24)

    def lifelines(floor: float, agrees: Callable[..., bool] | None = None) -> list[Peer]:
        name = "lifelines' survival, no limits"
        return [Peer(name, lambda fitted: fitted.theirs.predict_survival_function(fitted.new, times), floor, agrees)]

    def agrees(fitted: Fitted, ours: np.ndarray, theirs: pd.DataFrame) -> bool:
        """To what lifelines' search leaves of the coefficients."""
        return bool(np.abs(ours - theirs.to_numpy()).max() < 0.01)

    def without_limits(fitted: Fitted) -> np.ndarray:
        return fitted.ours.get_distribution(fitted.new).sf(times[:, None])

    def ask(name: str, points: np.ndarray | float, fitted: Fitted) -> pd.DataFrame:
        return getattr(fitted.ours, name)(points, fitted.new)

    yield Case("get_distribution(new).sf, 20,000 rows by 24 times", _fitted, without_limits, lifelines(1, agrees))
    for name, points, size, function in (
        ("sf", times, " by 24 times", lambda dist: dist.sf(times)),
        ("rmst", 20.0, "", lambda dist: integrate.quad(dist.sf, 0, 20)[0]),
        ("mean_residual_life", 20.0, "", lambda dist: integrate.quad(dist.sf, 20, np.inf)[0] / dist.sf(20)),
    ):
        work = f"{name} with limits, 20,000 rows{size}"
        yield Case(work, _fitted, partial(ask, name, points), lifelines(0.25), partial(_is_predicted, function))


def other_packages() -> Iterator[Case]:
    import surpyval
    from lifelines import LogLogisticFitter
    from reliability.Fitters import Fit_Loglogistic_2P

    def ours(x: np.ndarray) -> np.ndarray:
        res = LogLogistic(x).fit()
        return np.array([res.params, res.bse])

    def by_lifelines(x: np.ndarray) -> Params:
        fitter = LogLogisticFitter().fit(x)
        return fitter.beta_, fitter.alpha_

    def by_surpyval(x: np.ndarray) -> Params:
        return surpyval.LogLogistic.fit(x).params[::-1]

    def by_reliability(x: np.ndarray) -> Params:
        fitter = Fit_Loglogistic_2P(x, show_probability_plot=False, print_results=False)
        return fitter.beta, fitter.alpha

    def agrees(x: np.ndarray, found: np.ndarray, theirs: Params) -> bool:
        return close(found[0], theirs)

    calls = {"lifelines": by_lifelines, "surpyval": by_surpyval, "reliability": by_reliability}
    peers = [Peer(name, call, None, agrees) for name, call in calls.items()]
    yield Case("mle with standard errors, n = 1,000", partial(samples.complete, size=1000), ours, peers)


def cure() -> Iterator[Case]:
    import lifelines

    def ours(sample: Censored) -> tuple[np.ndarray, np.ndarray]:
        res = LogLogistic(sample.time, event=sample.event, cure=True).fit()
        return np.asarray(res.params), np.asarray(res.bse)

    def theirs(sample: Censored) -> Any:
        return lifelines.MixtureCureFitter(lifelines.LogLogisticFitter()).fit(sample.time, sample.event)

    def agrees(sample: Censored, answer: tuple[np.ndarray, np.ndarray], fitter: Any) -> bool:
        table = fitter.summary.loc[["beta_", "alpha_", "cured_fraction_"]]
        return close(answer[0], table["coef"]) and close(answer[1], table["se(coef)"], rtol=1e-2)

    def loglik(sample: Censored, c: float, scale: float, cured: float) -> float:
        failed = np.log1p(-cured) + stats.fisk.logpdf(sample.time[sample.event], c, 0, scale)
        running = np.log(cured + (1 - cured) * stats.fisk.sf(sample.time[~sample.event], c, 0, scale))
        return failed.sum() + running.sum()

    def is_maximum(sample: Censored, answer: tuple[np.ndarray, np.ndarray]) -> bool:
        params, errors = answer
        nearby = params + 0.01 * np.vstack([np.diag(errors), -np.diag(errors)])
        return loglik(sample, *params) > max(loglik(sample, *row) for row in nearby)

    peer = Peer("lifelines", theirs, 10, agrees, at_most=2)  # on some later samples it takes minutes
    draw = partial(samples.partly_cured, size=100_000)
    yield Case("cure fraction with standard errors, n = 100,000", draw, ours, [peer], is_maximum)


GROUPS = (
    resampling,
    intervals,
    posterior,
    regression,
    survreg,
    many_coefficients,
    at_a_limit,
    cure,
    prediction,
    other_packages,
)
