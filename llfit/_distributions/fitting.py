"""``fit(optimizer=...)``: scipy's generic search, with the caller's optimiser.

The docstring of ``fit``, with its table of methods taken from the list of estimators.

Fitting, through scipy's interface.

``lmom_fit``, through which xclim and other users of lmoments3's convention reach the L-moment estimator.
"""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import CensoredData, FitError, rv_continuous

from .. import _status as causes
from .._data.arguments import OptionError, float_array, one_of, worker_count
from .._data.batch import Batch, Estimates
from .._estimation.moments import LMoments, from_l_moments
from .._estimation.plan import Plan, make_plan
from .._estimation.series import NAN_POLICIES, Job, Run, fit_many, fit_one, one_sample, warn_of_series
from .._estimation.table import ESTIMATORS, Estimator
from .._families.exponentiated import EXPONENTIATED
from .._families.family import Family, Forms
from .._families.log_logistic import LOG_LOGISTIC
from .._stored import StoredByName
from .._types import Array, Numbers, Options
from .functions import Functions


@dataclass(frozen=True)
class GenericSearch:
    """Searches each row of a batch, from our estimates where no start was given."""

    distribution: rv_continuous
    plan: Plan
    optimizer: Callable[..., Array] | str
    guesses: Mapping[str, float]

    def __call__(self, batch: Batch) -> Estimates:
        if not batch.has_whole_counts:
            raise ValueError("scipy's search cannot use fractional weights. Drop optimizer=, or pass whole counts.")
        params, status = self.plan(batch)
        for row in np.flatnonzero(status & causes.FAILED == 0):
            try:
                params[row] = self._search(batch.take(slice(row, row + 1)).expanded(), params[row])
            except FitError:
                params[row] = np.nan
                status[row] = causes.OPTIMIZER_FAILED
            if status[row] & causes.NO_INTERIOR:
                status[row] = causes.OPTIMIZER_UNBOUNDED
        return Estimates(params, status)

    def _search(self, sample: Batch, estimates: Array) -> tuple[float, ...]:
        family = sample.family
        start = dict(zip(family.parameters, estimates, strict=True)) | dict(self.guesses)
        shapes = [start[name] for name in family.shapes]
        fixed = {f"f{name}": sample.held(name)[0] for name in sample.fixed}
        data = sample.x[0]
        if sample.upper is not None:
            data = CensoredData.interval_censored(data, sample.upper[0])
        return rv_continuous.fit(
            self.distribution,
            data,
            *shapes,
            loc=start["loc"],
            scale=start["scale"],
            method=self.plan.estimator.name,
            optimizer=self.optimizer,
            **fixed,
        )


def _entry(estimator: Estimator) -> str:
    abilities = {"free loc": estimator.free_loc, "censoring": estimator.censored}
    features = [name for name, is_able in abilities.items() if is_able]
    features += [f"f{name}" for name in estimator.fixable]
    features += estimator.families[1:]
    features += estimator.keywords
    entry = f"    - ``{estimator.name}``: {estimator.title}."
    return f"{entry}\n      Supports {', '.join(features)}." if features else entry


_METHODS = "\n".join(map(_entry, ESTIMATORS.values()))

FIT_HELP = f"""Estimate the parameters from data.

Methods that support a free loc estimate it unless ``floc`` is given, as scipy does. All others are
two-parameter: loc is ``floc``, or 0. The textbook two-parameter MLE is ``fit(data, floc=0)``.

Parameters
----------
data : array_like or scipy.stats.CensoredData
    The sample. Masked entries are left out.
*args : float
    Starting values for the shapes. These, and ``loc=`` and ``scale=``, steer ``optimizer`` alone: no other
    result depends on a start.
method : str, default "mle"
    The estimator, in any case:

{_METHODS}
axis : int or tuple of int, optional
    Fit each series along this axis. A series that cannot be fitted gives nan, and one `FitWarning` counts
    the failures by cause. By default the data are flattened.
nan_policy : {{"raise", "omit", "propagate"}}, default "raise"
    Whether a NaN is an error, is left out, or makes the result of its series nan.
event : array_like, optional
    1 or True where the value was observed, 0 or False where it is right-censored.
upper : array_like, optional
    Any censoring: each value lies between `data` and `upper`. Equal bounds are an observed value. An infinite or
    blank (NaN) bound beside a given one is open; a pair of blanks is missing.
weights : array_like, optional
    How many units each value stands for. A value of weight zero is absent. Methods that rank or resample the
    values need whole numbers. This, `event` and `upper` have the data's shape. With ``axis`` they may broadcast
    to it, and one-dimensional ones run along the axis. Labelled ones must have the data's labels.
workers : int, default 1
    The threads that share the series along ``axis``, or -1 for all cores. No result depends on it.
**kwds
    - ``fc`` (``f0``, ``fix_c``), ``fd`` (``f1``, ``fix_d``), ``fk`` for `glo`, ``floc``, ``fscale``: hold a
      parameter at this value. With ``axis``, an array gives each series its own.
    - ``published=False``: compute the estimator exactly as in its paper's printed numbers, errors included.
    - ``rng=None``: seed or Generator for the methods that resample.
    - ``n_resamples``: for ``boot``, default 9999. For ``csa`` and ``caml``, find the correction by a
      parametric bootstrap of this size and not from the tabulated factors.
    - ``parametric=False``: resample from the fitted distribution and not from the data.
    - ``orders=(0.5, -0.5)``: the two moment orders. The estimate of c exceeds both in size.
    - ``quantiles=(0.33, 0.67)``: the two probabilities whose sample quantiles are matched.
    - ``trim=0.2``: the share of the sample in each tail that sets the adaptive weights.
    - ``optimizer``: use scipy's generic search with this optimiser, as in `scipy.stats.rv_continuous.fit`.

Returns
-------
tuple
    ``(c, loc, scale)``; ``(c, d, loc, scale)`` for `expllogis`; ``(k, loc, scale)`` for `glo`. They are floats, or
    arrays if ``axis`` is given.

Raises
------
ValueError
    If the data cannot be fitted, or the method does not support what is asked.
scipy.stats.FitError
    If there is no valid solution.

Warns
-----
FitWarning
    If the result is usable but has a caveat, such as a likelihood without an interior maximum.

Examples
--------
>>> from llfit import llogis, datasets
>>> c, loc, scale = llogis.fit(datasets.insulating_fluid(), method="cmle")
>>> print(f"{{c:.4f}} {{loc:g}} {{scale:.4f}}")
1.0946 0 5.8952
>>> grid = llogis.rvs(3, size=(1000, 20), random_state=0)
>>> llogis.fit(grid, method="rm", axis=-1)[0].shape
(1000,)
"""

_FOR_ANY_METHOD = ("nan_policy", "workers")
_OWN_KEYWORDS = ("loc", "scale", "method", "axis", "event", "upper", "weights", *_FOR_ANY_METHOD)


class Distribution(StoredByName, Functions):
    """A family as a scipy distribution, with ``fit``."""

    family: Family

    @property
    def forms(self) -> Forms:
        return self.family.forms

    def __init__(self, *args: Any, preset: Options | None = None, **kwds: Any) -> None:
        super().__init__(*args, **kwds)
        self._preset = preset or {}

    def _updated_ctor_param(self) -> Options:
        # scipy rebuilds the distribution from these when it freezes it.
        return {**super()._updated_ctor_param(), "preset": self._preset}

    def fit(
        self,
        data: ArrayLike | CensoredData,
        *args: float,
        method: str = "mle",
        axis: int | tuple[int, ...] | None = None,
        nan_policy: str | None = None,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        workers: int | None = None,
        **kwds: Any,
    ) -> tuple[Numbers, ...]:
        if self._preset:
            method, kwds = self.with_preset(method, kwds)
            preset_policy = kwds.pop("nan_policy", None)
            nan_policy = preset_policy if nan_policy is None else nan_policy
            preset_workers = kwds.pop("workers", None)
            workers = preset_workers if workers is None else workers
        nan_policy = "raise" if nan_policy is None else one_of("nan_policy", nan_policy, NAN_POLICIES)
        workers = worker_count(workers)
        plan, run = self.planned(method, kwds, args, _OWN_KEYWORDS)
        per_value = (("event", event), ("upper", upper), ("weights", weights))
        beside = {name: array for name, array in per_value if array is not None}
        if axis is None:
            return tuple(fit_one(plan, run, data, beside, nan_policy, self._preset.get("on_failure", "raise")))
        params, status = fit_many(Job(plan, run, plan.spec.width, workers), data, beside, axis, nan_policy)
        warn_of_series(status)
        return tuple(params)

    fit.__doc__ = FIT_HELP

    def planned(
        self, method: str, kwds: Options, args: tuple[float, ...] = (), own: tuple[str, ...] = ()
    ) -> tuple[Plan, Run]:
        """The plan for the keywords of ``fit``, and what carries it out. Starting values are taken out of `kwds`."""
        guesses = self._guesses(args, kwds) if args or "loc" in kwds or "scale" in kwds else {}
        plan = make_plan(method, kwds, self.family, own)
        if not plan.estimator.free_loc and guesses.get("loc", 0) != 0 and kwds.get("floc") is None:
            causes.warn(f"loc= is only a starting value, and method {method!r} holds loc at 0. Use floc= to set it.")
        if "optimizer" not in plan.options:
            return plan, plan
        return plan, GenericSearch(self, plan, plan.options.pop("optimizer"), guesses)

    def _guesses(self, args: tuple[float, ...], kwds: Options) -> dict[str, float]:
        """Take the starting values out of the arguments."""
        if len(args) > self.numargs:
            raise TypeError(
                f"Too many input arguments: only starting values for {self.shapes} may follow the data. "
                "Pass method=, loc= and scale= by keyword."
            )
        guesses = dict(zip(self.family.shapes, args, strict=False))
        guesses.update({name: kwds.pop(name) for name in ("loc", "scale") if name in kwds})
        for name, value in guesses.items():
            if not isinstance(value, Real) and np.asarray(value).dtype.kind not in "iuf":
                raise TypeError(
                    f"The starting value for {name} must be a number, not {value!r}. Pass method= by keyword."
                )
            if np.size(value) > 1:
                raise OptionError(
                    f"The starting value for {name} must be one number, not an array. To say which values were "
                    "observed and which were censored, pass event=; for counts, pass weights=."
                )
        return guesses

    def _fitstart(self, data: ArrayLike | CensoredData, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The log-logistic MLE with loc free, which covers every value; scipy's own start if there is none."""
        shapes = {f"f{position}": value for position, value in enumerate(args or ())}
        # The exponentiated family starts from the log-logistic, whose maximum is quicker and surer to find.
        if self.family is EXPONENTIATED and "f1" not in shapes:
            nested = self._start(LOG_LOGISTIC, data, shapes)
            return (nested[0], 1.0, *nested[1:]) if nested else super()._fitstart(data, args)
        return self._start(self.family, data, shapes) or super()._fitstart(data, args)

    def _start(
        self, family: Family, data: ArrayLike | CensoredData, shapes: dict[str, float]
    ) -> tuple[float, ...] | None:
        plan = make_plan("mle", shapes, family)
        batch = one_sample(plan, data, {}, "raise")
        assert batch is not None
        params, status = plan(batch)
        return None if status[0] & causes.FAILED else tuple(params[0])

    def using(self, method: str, *, on_failure: str = "raise", **options: object) -> "Distribution":
        """A copy of this distribution whose ``fit`` uses another estimator wherever scipy's would use MLE.

        It is for callers that cannot pass a method, such as `scipy.stats.goodness_of_fit` and xclim, and it
        survives freezing and pickling.

        Parameters
        ----------
        method : str
            Any method of ``fit``.
        on_failure : {"raise", "nan"}, default "raise"
            What ``fit`` does with a single sample that cannot be fitted. "nan" gives nan and a `FitWarning`, as
            ``axis=`` always does, so that a caller's loop over a grid can finish. Mistakes in the call still raise.
        **options
            Its options, fixed parameters, ``nan_policy`` and ``workers``. Those passed to ``fit`` take precedence.

        Returns
        -------
        scipy.stats.rv_continuous
            The same distribution under the same name.

        Examples
        --------
        >>> from llfit import llogis, datasets
        >>> c, loc, scale = llogis.using("cmle").fit(datasets.insulating_fluid(), method="MLE")
        >>> print(f"{c:.4f}")
        1.0946
        """
        one_of("nan_policy", options.get("nan_policy", "raise"), NAN_POLICIES)
        on_failure = one_of("on_failure", on_failure, ("raise", "nan"))
        worker_count(options.get("workers"))
        checked = {key: value for key, value in options.items() if key not in (*_FOR_ANY_METHOD, "rng")}
        # A DataArray may be lazy or have gaps, so its values are checked when they are used.
        fields = [key for key in checked if key in self.family.fixing_keys and hasattr(checked[key], "dims")]
        checked.update(dict.fromkeys(fields, 1.0))
        make_plan(method, checked, self.family)
        preset = {"method": method.lower(), "on_failure": on_failure, **options}
        return type(self)(**{**self._updated_ctor_param(), "preset": preset})

    def with_preset(self, method: str, kwds: Options) -> tuple[str, Options]:
        """The method and keywords that a call of ``fit`` comes to, once those of `using` are added."""
        fixing_keys = self.family.fixing_keys
        preset = {key: value for key, value in self._preset.items() if key not in ("method", "on_failure")}
        preset_method = self._preset.get("method", "mle")
        if isinstance(method, str) and method.lower() in ("mle", preset_method):
            method = preset_method
        else:  # another estimator was asked for by name: the model stays, the options do not
            preset = {key: value for key, value in preset.items() if key in fixing_keys or key in _FOR_ANY_METHOD}
        overridden = {fixing_keys[key] for key in kwds if key in fixing_keys}
        kept = {key: value for key, value in preset.items() if fixing_keys.get(key) not in overridden}
        return method, kept | kwds


def _checked_ratios(lmom_ratios: ArrayLike) -> LMoments:
    ratios = float_array(lmom_ratios, "lmom_ratios").squeeze()
    if ratios.ndim > 1:
        raise ValueError(
            f"lmom_ratios must be those of one distribution, not of shape {ratios.shape}. Average the sites' "
            "ratios first, or fit each site with fit(method='lmom', axis=...)."
        )
    ratios = ratios.ravel()[:3]
    if not (len(ratios) == 3 and np.isfinite(ratios).all() and ratios[1] > 0 and abs(ratios[2]) < 1):
        raise ValueError("lmom_ratios must be a mean, a positive L-scale and an L-skewness inside (-1, 1).")
    return LMoments(*ratios[:, None])


class WithLMoments(Distribution):
    """A distribution that has the estimator "lmom"."""

    def lmom_fit(self, data: ArrayLike | None = None, lmom_ratios: ArrayLike | None = None) -> OrderedDict[str, float]:
        """Fit by L-moments, in the convention of the lmoments3 package.

        Parameters
        ----------
        data : array_like, optional
            The sample.
        lmom_ratios : sequence of float, optional
            In place of data: the first two L-moments and the L-skewness. Further ratios are not used. For a pooled
            growth curve, pass 1, the region's L-CV and its L-skewness.

        Returns
        -------
        collections.OrderedDict
            The shape (``c``, or ``k`` for `glo`), ``loc`` and ``scale``, in that order.

        Examples
        --------
        >>> from llfit import glo, llogis
        >>> {name: round(value, 3) for name, value in llogis.lmom_fit(lmom_ratios=[10, 2, 0.25]).items()}
        {'c': 4.0, 'loc': 2.0, 'scale': 7.203}
        >>> {name: round(value, 3) for name, value in glo.lmom_fit(lmom_ratios=[10, 2, -0.25]).items()}
        {'k': 0.25, 'loc': 10.797, 'scale': 1.801}
        """
        if data is not None and lmom_ratios is None:
            values = self.fit(data, method="lmom")
        elif lmom_ratios is not None and data is None:
            values = tuple(self._matching(_checked_ratios(lmom_ratios)))
        else:
            raise ValueError("Pass either data or lmom_ratios, and not both.")
        return OrderedDict(zip(self.family.parameters, map(float, values), strict=True))

    def _matching(self, moments: LMoments) -> Array:
        """The parameters that have these L-moments, but for those that `using` holds fixed."""
        preset = self.with_preset("lmom", {})[1]
        fixed = {key: value for key, value in preset.items() if key in self.family.fixing_keys}
        plan = make_plan("lmom", fixed, self.family)
        params, status = from_l_moments(moments, plan.spec)
        for message in plan.messages(plan.batch(np.empty((1, 0))), int(status[0])):
            causes.warn(message)
        return params[0]
