"""From a call of a distribution's ``fit`` or ``lmom_fit`` to the estimator, and back.

The keywords, with those that ``using`` has preset, become a `Plan`, which runs on one sample or on many series. With
``optimizer=``, scipy's generic search follows it, and starts from the distribution's ``_fitstart``.
"""

from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import CensoredData, FitError, rv_continuous

from .. import _status
from .._data.arguments import OptionError, float_array, numeric_array, one_of, worker_count
from .._data.batch import Batch, Estimates
from .._data.censoring import bounds_of
from .._data.spec import Spec
from .._estimation.moments import LMoments
from .._estimation.plan import Plan, make_plan
from .._estimation.series import NAN_POLICIES, Job, Run, fit_many, fit_one, one_sample, warn_of_series
from .._estimation.table import Method
from .._families.family import Family
from .._types import Array, Numbers, Options

CURE_NEEDS_A_MODEL = "A cure fraction is fitted by LogLogistic(data, event=event, cure=True)."
_FOR_ANY_METHOD = ("nan_policy", "workers")
_OWN_KEYWORDS = ("loc", "scale", "method", "axis", "event", "upper", "weights", *_FOR_ANY_METHOD)
# The estimate for the ``fit`` under way. scipy passes `_fitstart` the data alone, but a good start must also respect
# the method and the fixed parameters.
ESTIMATE_UNDER_WAY: ContextVar[tuple[float, ...]] = ContextVar("estimate", default=())


def checked_preset(family: Family, method: Method, on_failure: str, options: Options) -> Options:
    """The method and the options that ``using`` stores, once they are checked."""
    one_of("nan_policy", options.get("nan_policy", "raise"), NAN_POLICIES)
    on_failure = one_of("on_failure", on_failure, ("raise", "nan"))
    worker_count(options.get("workers"))
    checked = {key: value for key, value in options.items() if key not in (*_FOR_ANY_METHOD, "rng")}
    # A DataArray may be lazy or have gaps, so its values are checked when they are used.
    checked |= {key: 1.0 for key in checked if key in family.fixing_keys and hasattr(checked[key], "dims")}
    plan = make_plan(method, checked, family)
    return {"method": plan.estimator.method, "on_failure": on_failure, **options}


def with_preset(dist: rv_continuous, method: Method, kwds: Options) -> tuple[Method, Options]:
    """The method and keywords that a call of ``fit`` comes to, once those of ``using`` are added."""
    fixing_keys = dist.family.fixing_keys
    preset = {key: value for key, value in dist._preset.items() if key not in ("method", "on_failure")}
    preset_method = dist._preset.get("method", "mle")
    asked = method.lower() if isinstance(method, str) else method
    if asked in ("mle", preset_method):
        method = preset_method
    else:  # another estimator was asked for: the model stays, the options do not
        preset = {key: value for key, value in preset.items() if key in fixing_keys or key in _FOR_ANY_METHOD}
    overridden = {fixing_keys[key] for key in kwds if key in fixing_keys}
    kept = {key: value for key, value in preset.items() if fixing_keys.get(key) not in overridden}
    return method, kept | kwds


def _guesses(dist: rv_continuous, args: tuple[float, ...], kwds: Options) -> dict[str, float]:
    """Take the starting values out of the arguments."""
    if len(args) > dist.numargs:
        raise TypeError(
            f"Too many input arguments: only starting values for {dist.shapes} may follow the data. "
            "Pass method=, loc= and scale= by keyword."
        )
    guesses = dict(zip(dist.family.shapes, args, strict=False))
    guesses.update({name: kwds.pop(name) for name in ("loc", "scale") if name in kwds})
    for name, value in guesses.items():
        if not isinstance(value, Real) and np.asarray(value).dtype.kind not in "iuf":
            raise TypeError(f"The starting value for {name} must be a number, not {value!r}. Pass method= by keyword.")
        if np.size(value) > 1:
            raise OptionError(
                f"The starting value for {name} must be one number, not an array. To say which values were "
                "observed and which were censored, pass event=; for counts, pass weights=."
            )
    return guesses


def planned(
    dist: rv_continuous, method: Method, kwds: Options, args: tuple[float, ...] = (), own: tuple[str, ...] = ()
) -> tuple[Plan, Run]:
    """The plan for the keywords of ``fit``, and what carries it out. Starting values are taken out of `kwds`."""
    if dist.family.is_defective:
        raise NotImplementedError(CURE_NEEDS_A_MODEL)
    guesses = _guesses(dist, args, kwds) if args or "loc" in kwds or "scale" in kwds else {}
    plan = make_plan(method, kwds, dist.family, own)
    if plan.loc_is_implied and guesses.get("loc", 0) != 0:
        name = plan.estimator.name
        _status.warn(f"loc= is only a starting value, and method {name!r} holds loc at 0. Use floc= to set it.")
    if "optimizer" not in plan.options:
        return plan, plan
    return plan, partial(_generic_search, dist, plan, plan.options.pop("optimizer"), guesses)


def fit(
    dist: rv_continuous, data: object, args: tuple, method: Method, kwds: Options, own: tuple
) -> tuple[Numbers, ...]:
    """Run a distribution's ``fit``, and return scipy's tuple. `own` are its signature's other keywords, in order."""
    axis, nan_policy, event, upper, weights, workers = own
    if dist._preset:
        given = (("nan_policy", nan_policy), ("workers", workers))
        method, kwds = with_preset(dist, method, kwds | {name: value for name, value in given if value is not None})
        nan_policy = kwds.pop("nan_policy", None)
        workers = kwds.pop("workers", None)
    nan_policy = "raise" if nan_policy is None else one_of("nan_policy", nan_policy, NAN_POLICIES)
    workers = worker_count(workers)
    per_value = (("event", event), ("upper", upper), ("weights", weights))
    beside = {name: array for name, array in per_value if array is not None}
    plan, run = planned(dist, method, kwds, args, _OWN_KEYWORDS)
    if axis is None:
        return tuple(fit_one(plan, run, data, beside, nan_policy, dist._preset.get("on_failure", "raise")))
    params, status = fit_many(Job(plan, run, plan.spec.width, workers), data, beside, axis, nan_policy)
    warn_of_series(status)
    return tuple(params)


def start(family: Family, data: ArrayLike | CensoredData, shapes: Sequence[float] | None) -> tuple[float, ...]:
    """For ``_fitstart``: the estimate for the ``fit`` under way, or else the MLE at these shapes, or else nothing."""
    if estimate := ESTIMATE_UNDER_WAY.get():
        return estimate
    plan = make_plan("mle", {f"f{position}": value for position, value in enumerate(shapes or ())}, family)
    batch = one_sample(plan, data, {}, "raise")
    assert batch is not None
    params, status = plan(batch)
    return () if status[0] & _status.FAILED else tuple(params[0])


def _generic_search(
    dist: rv_continuous, plan: Plan, optimizer: object, guesses: Mapping[str, float], batch: Batch
) -> Estimates:
    """``fit(optimizer=...)``: scipy's own search on each row that the plan can fit."""
    if not batch.has_whole_counts:
        raise ValueError("scipy's search cannot use fractional weights. Drop optimizer=, or pass whole counts.")
    shapes = [guesses[name] for name in dist.family.shapes if name in guesses]
    keywords = {name: guesses[name] for name in ("loc", "scale") if name in guesses}
    search = partial(rv_continuous.fit, dist, method=plan.estimator.name, optimizer=optimizer, **keywords)
    params, status = plan(batch)
    for row in np.flatnonzero(status & _status.FAILED == 0):
        sample = batch.take(slice(row, row + 1)).expanded()
        data = sample.x[0] if sample.upper is None else CensoredData.interval_censored(sample.x[0], sample.upper[0])
        fixed = {f"f{name}": float(sample.held(name)[0]) for name in sample.fixed}
        token = ESTIMATE_UNDER_WAY.set(tuple(params[row]))
        try:
            params[row] = search(data, *shapes, **fixed)
        except FitError:
            params[row] = np.nan
            status[row] = _status.OPTIMIZER_FAILED
        finally:
            ESTIMATE_UNDER_WAY.reset(token)
    status[(status & _status.NO_INTERIOR != 0) & (status & _status.FAILED == 0)] = _status.OPTIMIZER_UNBOUNDED
    return Estimates(params, status)


def _checked_ratios(lmom_ratios: ArrayLike) -> LMoments:
    """The mean, the L-scale and the L-skewness of one distribution, from the first three L-moment ratios."""
    ratios = float_array(lmom_ratios, "lmom_ratios").squeeze()
    if ratios.ndim > 1:
        raise ValueError(
            f"lmom_ratios must be those of one distribution, not of shape {ratios.shape}. Average the sites' "
            "ratios first, or pass those of one site at a time."
        )
    ratios = ratios.ravel()[:3]
    if not (len(ratios) == 3 and np.isfinite(ratios).all() and ratios[1] > 0 and abs(ratios[2]) < 1):
        raise ValueError("lmom_ratios must be a mean, a positive L-scale and an L-skewness inside (-1, 1).")
    return LMoments(*ratios[:, None])


def _uncensored(data: object, nan_policy: str) -> Array:
    """The values of ``lmom_fit``'s sample, without those that are masked."""
    if isinstance(data, CensoredData):
        if data.num_censored():
            raise ValueError("lmom_fit cannot use censored data. Pass a sample in which every value was observed.")
        data = bounds_of(data)[0]
    values, mask = numeric_array(data, if_ragged="Pass one series at a time.")
    values = values if mask is None else values[~mask]
    if nan_policy == "raise" and (count := np.count_nonzero(np.isnan(values))):
        raise ValueError(f"The data contains non-finite values: {count} NaN or missing. Remove or mask them.")
    return values


def lmom_fit(
    dist: rv_continuous, data: object, ratios: ArrayLike | None, from_l_moments: Callable[[LMoments, Spec], Estimates]
) -> OrderedDict[str, float]:
    """Run a distribution's ``lmom_fit``, on data or on L-moment ratios, with any options that ``using`` has preset.

    The call takes no keywords of ``fit``, so none of its messages may advise one.
    """
    if (data is None) == (ratios is None):
        raise ValueError("Pass either data or lmom_ratios, and not both.")
    _, keywords = with_preset(dist, "lmom", {})
    nan_policy = str(keywords.pop("nan_policy", "raise")).lower()
    keywords.pop("workers", None)
    plan = replace(make_plan("lmom", keywords, dist.family), takes_keywords=False)
    if ratios is None:
        on_failure = dist._preset.get("on_failure", "raise")
        params = fit_one(plan, plan, _uncensored(data, nan_policy), {}, nan_policy, on_failure)
    else:
        with np.errstate(all="ignore"):
            (params,), (status,) = from_l_moments(_checked_ratios(ratios), plan.spec)
        for message in plan.messages(plan.batch(np.empty((1, 0))), int(status)):
            _status.warn(message)
    return OrderedDict(zip(dist.family.parameters, map(float, params), strict=True))
