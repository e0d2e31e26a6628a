"""`llogis`, `expllogis` and `glo`: three subclasses of `scipy.stats.rv_continuous`, and their one base.

``fit(method=...)`` looks the method up in `_estimation.table.ESTIMATORS`, whose row names the function that computes
it, and that function cites its paper. With ``optimizer=`` it is scipy's generic search, which starts from
``_fitstart``. The distribution functions are those of each class's `family`.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.stats import CensoredData, FitError, rv_continuous
from scipy.stats._distn_infrastructure import _ShapeInfo as ShapeInfo

from .. import _status
from .._data.arguments import OptionError, float_array, numeric_array, one_of, worker_count
from .._data.batch import Batch, Estimates
from .._data.censoring import bounds_of
from .._estimation.moments import LMoments, from_l_moments
from .._estimation.plan import Plan, make_plan
from .._estimation.series import NAN_POLICIES, Job, Run, fit_many, fit_one, one_sample, warn_of_series
from .._families import CURE, EXPONENTIATED, GENERALIZED_LOGISTIC, LOG_LOGISTIC
from .._families.expectation import characteristic, expect, moment_generating, weighted_moment
from .._families.family import Family
from .._stored import reduced_by_name
from .._types import Array, Numbers, Options
from .functions import (
    Frozen,
    are_valid,
    at_probabilities,
    at_standard,
    at_values,
    read_parameters,
    read_real,
    read_shapes,
    where_valid,
)

if TYPE_CHECKING:
    from typing_extensions import Self

_FOR_ANY_METHOD = ("nan_policy", "workers")
_OWN_KEYWORDS = ("loc", "scale", "method", "axis", "event", "upper", "weights", *_FOR_ANY_METHOD)
# scipy passes `_fitstart` the data alone. A good start must also respect the method and the fixed parameters.
_PLAN_UNDER_WAY: ContextVar[Plan | None] = ContextVar("plan", default=None)


class Distribution(rv_continuous):
    """What the three distributions share: ``fit``, and scipy's methods computed from the closed forms of `family`."""

    family: Family

    def __init__(self, *args: Any, preset: Options | None = None, **kwds: Any) -> None:
        super().__init__(*args, **kwds)
        self._preset = preset or {}

    def _updated_ctor_param(self) -> Options:
        # scipy rebuilds the distribution from these when it freezes it.
        return {**super()._updated_ctor_param(), "preset": self._preset}

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple:
        return reduced_by_name(self, protocol)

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
        """Estimate the parameters from data.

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

            - ``mle``: maximum likelihood.
              Supports free loc, censoring, fc, fd, fk, fscale, expllogis, glo, optimizer.
            - ``cmle``: Cox-Snell bias-corrected maximum likelihood.
              Supports censoring, fc, fd, fk, fscale, expllogis, published.
            - ``boot``: bootstrap bias-corrected maximum likelihood.
              Supports censoring, fc, fd, fk, fscale, expllogis, n_resamples, parametric.
            - ``gm``: generalized moments.
              Supports orders.
            - ``aml``: approximate maximum likelihood.
              Supports published.
            - ``sa``: smooth adaptive.
              Supports trim.
            - ``csa``: bias-corrected smooth adaptive.
              Supports trim, n_resamples, published.
            - ``caml``: bias-corrected approximate maximum likelihood.
              Supports n_resamples, published.
            - ``pe``: percentiles.
              Supports quantiles.
            - ``pe1``: percentiles 5 and 95.
            - ``pe2``: percentiles 10 and 90.
            - ``pe3``: percentiles 33 and 67.
            - ``ls``: least squares on probability paper.
            - ``rm``: repeated median.
              Supports published.
            - ``sm_mad``: median and median absolute deviation.
              Supports published.
            - ``hl_shamos``: Hodges-Lehmann and Shamos.
              Supports published.
            - ``mm``: moments.
              Supports free loc, fc, fd, fk, fscale, expllogis, glo, optimizer.
            - ``lmom``: L-moments.
              Supports free loc, fc, fk, glo.
            - ``mps``: maximum product of spacings.
              Supports free loc, censoring, fc, fd, fk, fscale, expllogis, glo.
        axis : int or tuple of int, optional
            Fit each series along this axis. A series that cannot be fitted gives nan, and one `FitWarning` counts
            the failures by cause. By default the data are flattened.
        nan_policy : {"raise", "omit", "propagate"}, default "raise"
            Whether a NaN is an error, is left out, or makes the result of its series nan.
        event : array_like, optional
            1 or True where the value was observed, 0 or False where it is right-censored.
        upper : array_like, optional
            Any censoring: each value lies between `data` and `upper`. Equal bounds are an observed value. An infinite
            or blank (NaN) bound beside a given one is open; a pair of blanks is missing.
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
              It starts from ``_fitstart``, which a subclass may override.

        Returns
        -------
        tuple
            ``(c, loc, scale)``; ``(c, d, loc, scale)`` for `expllogis`; ``(k, loc, scale)`` for `glo`. They are
            floats, or arrays if ``axis`` is given.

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
        >>> print(f"{c:.4f} {loc:g} {scale:.4f}")
        1.0946 0 5.8952
        >>> grid = llogis.rvs(3, size=(1000, 20), random_state=0)
        >>> llogis.fit(grid, method="rm", axis=-1)[0].shape
        (1000,)
        """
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

    def planned(
        self, method: str, kwds: Options, args: tuple[float, ...] = (), own: tuple[str, ...] = ()
    ) -> tuple[Plan, Run]:
        """The plan for the keywords of ``fit``, and what carries it out. Starting values are taken out of `kwds`."""
        guesses = self._guesses(args, kwds) if args or "loc" in kwds or "scale" in kwds else {}
        plan = make_plan(method, kwds, self.family, own)
        if not plan.estimator.free_loc and guesses.get("loc", 0) != 0 and kwds.get("floc") is None:
            _status.warn(f"loc= is only a starting value, and method {method!r} holds loc at 0. Use floc= to set it.")
        if "optimizer" not in plan.options:
            return plan, plan
        return plan, _GenericSearch(self, plan, plan.options.pop("optimizer"), guesses)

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

    def _own_estimate(self, data: ArrayLike | CensoredData, shapes: Sequence[float] | None) -> tuple[float, ...] | None:
        """For `_fitstart`: the estimate for the ``fit`` under way, or else the MLE at these shapes, if it exists."""
        fixed = {f"f{position}": value for position, value in enumerate(shapes or ())}
        plan = _PLAN_UNDER_WAY.get() or make_plan("mle", fixed, self.family)
        batch = one_sample(plan, data, {}, "raise")
        assert batch is not None
        params, status = plan(batch)
        return None if status[0] & _status.FAILED else tuple(params[0])

    def using(self, method: str, *, on_failure: str = "raise", **options: object) -> Self:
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

    def freeze(self, *args: ArrayLike, **kwds: ArrayLike) -> Frozen:
        """The distribution with its parameters set. Calling the distribution does the same.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.
        """
        return Frozen(self, *args, **kwds)

    def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> Frozen:
        """The distribution with its shapes, ``loc`` and ``scale`` set, as from `freeze`."""
        return self.freeze(*args, **kwds)

    def pdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Probability density at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_values(self.family.pdf, self, x, read_parameters(self, args, kwds))

    def logpdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Log of the probability density at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_values(self.family.logpdf, self, x, read_parameters(self, args, kwds))

    def cdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Cumulative distribution function at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_values(self.family.cdf, self, x, read_parameters(self, args, kwds))

    def logcdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Log of the cumulative distribution function at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_values(self.family.logcdf, self, x, read_parameters(self, args, kwds))

    def sf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Survival function, 1 - cdf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_values(self.family.sf, self, x, read_parameters(self, args, kwds))

    def logsf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Log of the survival function at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_values(self.family.logsf, self, x, read_parameters(self, args, kwds))

    def ppf(self, q: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Quantile function, the inverse of cdf, at `q`.

        Parameters
        ----------
        q : array_like
            Probabilities.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_probabilities(self.family.ppf, self, read_real(q, "q"), read_parameters(self, args, kwds))

    def isf(self, q: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Inverse of the survival function at `q`.

        Parameters
        ----------
        q : array_like
            Probabilities.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_probabilities(self.family.isf, self, read_real(q, "q"), read_parameters(self, args, kwds))

    def hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Hazard (failure rate), pdf / sf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_values(self.family.hazard, self, x, read_parameters(self, args, kwds))

    def cumhazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Cumulative hazard, -logsf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.
        """
        return at_values(self.family.cumhazard, self, x, read_parameters(self, args, kwds))

    def mode(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Value at which the density is highest, which may be an end of the support.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.
        """
        return where_valid(self.family.mode, self, [], read_parameters(self, args, kwds))

    def moment(self, order: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Moment about zero, ``E[X**order]``, of any real order.

        Parameters
        ----------
        order : array_like
            It may be negative or fractional.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan where the moment diverges, and for a fractional order where X can be negative.
        """
        orders = read_real(order, "order")
        if orders.ndim == 0 and float(orders).is_integer() and orders >= 0:
            return super().moment(int(orders), *args, **kwds)
        return self.pwm(orders, 0, *args, **kwds)

    def pwm(self, r: ArrayLike, s: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Probability-weighted moment, ``E[X**r * cdf(X)**s]``.

        Parameters
        ----------
        r : array_like
            The power of X, any real number. Hosking's beta_s has ``r=1``.
        s : array_like
            The power of the cdf, above -1.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan where it diverges, and for a fractional `r` where X can be negative.
        """
        powers = [read_real(r, "r"), read_real(s, "s")]
        if np.any(powers[1] <= -1):
            raise ValueError("s, the power of the cdf, must be above -1.")
        function = partial(weighted_moment, self.family)
        return where_valid(function, self, powers, read_parameters(self, args, kwds))

    def cf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Characteristic function, ``E[exp(i t X)]``.

        Parameters
        ----------
        t : array_like
            Real frequencies.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        complex or ndarray
            Its error is absolute, so values below about 1e-13 are noise.
        """
        function = np.vectorize(partial(characteristic, self.family), otypes=[complex])
        params = read_parameters(self, args, kwds)
        return where_valid(function, self, [read_real(t, "t")], params, complex)

    def mgf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Moment generating function, ``E[exp(t X)]``. At -t it is the Laplace transform.

        Parameters
        ----------
        t : array_like
            Real values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            Infinite where it diverges: for `llogis` and `expllogis`, at every positive `t`.
        """
        function = np.vectorize(partial(moment_generating, self.family), otypes=[float])
        return where_valid(function, self, [read_real(t, "t")], read_parameters(self, args, kwds))

    def fisher_information(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """Expected information of one observation that is not censored.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        ndarray
            A matrix on the last two axes, in the order shapes, loc, scale. Leave out the row and column of a
            parameter that is known. Where the model is not regular, a diagonal entry is infinite, and any other
            entry that diverges is nan.
        """
        params = np.broadcast_arrays(*(value.astype(float) for value in read_parameters(self, args, kwds)))
        *shapes, _, scale = params
        units = np.stack([*map(np.ones_like, shapes), scale, scale], axis=-1)
        with np.errstate(all="ignore"):
            matrix = self.family.information(*shapes) / units[..., :, None] / units[..., None, :]
        return np.where(are_valid(self.family, *params)[..., None, None], matrix, self.badvalue)

    def lorenz(self, p: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Lorenz curve: the share of the total that the lowest fraction `p` holds. Not for `glo`.

        Parameters
        ----------
        p : array_like
            Fractions of the population.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive.
        """
        function = self._positive_family("lorenz").lorenz
        params = read_parameters(self, args, kwds)
        return at_probabilities(function, self, read_real(p, "p"), params)

    def gini(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Gini index: half the mean absolute difference of two values, over the mean. Not for `glo`.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive. With a negative loc it can exceed 1.
        """
        function = self._positive_family("gini").gini
        return where_valid(function, self, [], read_parameters(self, args, kwds))

    def _positive_family(self, method: str) -> Family:
        if not self.family.starts_at_loc:
            raise TypeError(f"{method} is for a family of positive values, not {self.name}. Use llogis or expllogis.")
        return self.family

    def expect(
        self,
        func: Callable[[float], complex] | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Numbers:
        """Expected value of a function, by integration over the quantiles, so that units do not matter.

        Parameters
        ----------
        func : callable, optional
            Takes one value. The default is the identity.
        args : tuple
            The shapes.
        loc, scale : float
            Location and scale.
        lb, ub : float, optional
            Limits of the integral. The default is the support.
        conditional : bool
            Divide by the probability between the limits.
        **kwds
            Options of `scipy.integrate.quad`. With its ``weight``, scipy's own method is used.

        Returns
        -------
        float
            Infinite where the integral diverges, and nan where it does so in both directions.
        """
        if kwds.get("weight") is not None:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        arrays = read_parameters(self, tuple(args), {"loc": loc, "scale": scale})
        arrays.append(read_real(-np.inf if lb is None else lb, "lb"))
        arrays.append(read_real(np.inf if ub is None else ub, "ub"))
        if any(array.size != 1 for array in arrays):
            raise ValueError("expect takes one value of each parameter and limit. Call it in a loop.")
        *params, lower, upper = (np.float64(array.item()) for array in arrays)
        if not are_valid(self.family, *params):
            return np.float64(self.badvalue)
        with np.errstate(all="ignore"):
            return np.array(expect(self.family, func, tuple(params), (lower, upper), conditional, **kwds))[()]

    # The hooks through which scipy's generic methods reach the closed forms, at loc = 0 and scale = 1.

    def _pdf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return at_standard(self.family.pdf, x, read_shapes(self, shapes, named))

    def _logpdf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return at_standard(self.family.logpdf, x, read_shapes(self, shapes, named))

    def _cdf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return at_standard(self.family.cdf, x, read_shapes(self, shapes, named))

    def _logcdf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return at_standard(self.family.logcdf, x, read_shapes(self, shapes, named))

    def _sf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return at_standard(self.family.sf, x, read_shapes(self, shapes, named))

    def _logsf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return at_standard(self.family.logsf, x, read_shapes(self, shapes, named))

    def _ppf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return at_standard(self.family.ppf, x, read_shapes(self, shapes, named))

    def _isf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return at_standard(self.family.isf, x, read_shapes(self, shapes, named))

    def _shape_info(self) -> list[ShapeInfo]:
        lowest = {name: 0.0 if name in self.family.positive else -np.inf for name in self.family.shapes}
        return [ShapeInfo(name, False, (low, np.inf), (False, False)) for name, low in lowest.items()]

    def _argcheck(self, *shapes: ArrayLike) -> Array:
        valid = np.array(True)
        for name, shape in zip(self.family.shapes, shapes, strict=True):
            valid = valid & self.family.admits(name, np.asarray(shape))
        return valid

    def _get_support(self, *shapes: ArrayLike, **named: ArrayLike) -> tuple[Numbers, Numbers]:
        if self.family.starts_at_loc:
            return self.a, self.b
        with np.errstate(all="ignore"):
            lower, upper = self.family.support(*read_shapes(self, shapes, named), 0.0, 1.0)
        return lower[()], upper[()]

    def _munp(self, n: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return weighted_moment(self.family, np.asarray(n), 0.0, *read_shapes(self, shapes, named), 0.0, 1.0)

    def _stats(self, *shapes: ArrayLike, moments: str | None = None, **named: ArrayLike) -> tuple[Array, ...]:
        with np.errstate(all="ignore"):
            return tuple(self.family.statistics(*read_shapes(self, shapes, named)))

    def _entropy(self, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return self.family.entropy(*read_shapes(self, shapes, named))


class llogis_gen(Distribution):
    """The log-logistic distribution, a drop-in for `scipy.stats.fisk`.

    ``llogis(c, loc=0, scale=1)`` has the cdf ``1 / (1 + ((x - loc) / scale)**-c)`` for x above loc, so
    ``loc + scale`` is the median. It has every method of `scipy.stats.rv_continuous`, and adds ``hazard``,
    ``cumhazard``, ``mode``, ``using`` and ``lmom_fit``. Moments of order c and above are nan.

    See Also
    --------
    expllogis : The same cdf, raised to a power.
    LogLogistic : Standard errors, intervals and tests.

    Examples
    --------
    >>> from llfit import llogis
    >>> life = llogis(2, scale=10)
    >>> print(life.median(), life.sf(30).round(3), life.hazard(10).round(3))
    10.0 0.1 0.1
    """

    family = LOG_LOGISTIC

    def _fitstart(self, data: ArrayLike | CensoredData, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The maximum likelihood estimate, whose support covers every value; scipy's start if there is none."""
        return self._own_estimate(data, args) or super()._fitstart(data, args)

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
            ``c``, ``loc`` and ``scale``, in that order.

        Examples
        --------
        >>> from llfit import llogis
        >>> {name: round(value, 3) for name, value in llogis.lmom_fit(lmom_ratios=[10, 2, 0.25]).items()}
        {'c': 4.0, 'loc': 2.0, 'scale': 7.203}
        """
        return _lmom_fit(self, data, lmom_ratios)


class expllogis_gen(Distribution):
    """The exponentiated log-logistic (Burr III, Dagum) distribution, a drop-in for `scipy.stats.burr`.

    ``expllogis(c, d, loc=0, scale=1)`` has the cdf of `llogis` raised to the power d. It has every method
    of `scipy.stats.rv_continuous`, and adds ``hazard``, ``cumhazard``, ``mode`` and ``using``. Moments of
    order c and above are nan.

    See Also
    --------
    llogis : The case d = 1.
    ExpLogLogistic : Standard errors, intervals and tests.

    Examples
    --------
    >>> from llfit import expllogis, datasets
    >>> c, d, loc, scale = expllogis.fit(datasets.repair_times(), floc=0, fscale=1)
    >>> print(f"{c:.4f} {d:.4f}")
    1.3297 1.8381
    """

    family = EXPONENTIATED

    def _fitstart(self, data: ArrayLike | CensoredData, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The log-logistic's estimate with d = 1, which is quicker and surer to find, unless more is known."""
        if _PLAN_UNDER_WAY.get() or len(args or ()) > 1:
            return self._own_estimate(data, args) or super()._fitstart(data, args)
        nested = llogis._own_estimate(data, args)
        return (nested[0], 1.0, *nested[1:]) if nested else super()._fitstart(data, args)


class glo_gen(Distribution):
    """Hosking's generalized logistic distribution, which is the log-logistic of either skew.

    ``glo(k, loc=0, scale=1)`` has the cdf ``1 / (1 + (1 - k * (x - loc) / scale)**(1 / k))``, so loc is the median.
    For k < 0 it is `llogis` with c = -1 / k, for k = 0 the logistic, and for k > 0 the mirror image, bounded above.
    The parameters are the k, xi and alpha of R's lmom. `scipy.stats.genlogistic` is another family.
    It has every method of `scipy.stats.rv_continuous`, and adds ``hazard``, ``cumhazard``, ``mode``, ``using`` and
    ``lmom_fit``. Moments of order 1 / |k| and above are nan.

    See Also
    --------
    llogis : The right-skewed half, in other parameters.
    GeneralizedLogistic : Standard errors, intervals and tests.

    Examples
    --------
    >>> from llfit import glo
    >>> print(glo(0.25, 10, 2).median(), glo(0.25, 10, 2).support()[1])
    10.0 18.0
    """

    family = GENERALIZED_LOGISTIC

    def _fitstart(self, data: ArrayLike | CensoredData, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The maximum likelihood estimate, whose support covers every value; scipy's start if there is none."""
        return self._own_estimate(data, args) or super()._fitstart(data, args)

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
            ``k``, ``loc`` and ``scale``, in that order.

        Examples
        --------
        >>> from llfit import glo
        >>> {name: round(value, 3) for name, value in glo.lmom_fit(lmom_ratios=[10, 2, -0.25]).items()}
        {'k': 0.25, 'loc': 10.797, 'scale': 1.801}
        """
        return _lmom_fit(self, data, lmom_ratios)

    def _moment_error(self, theta: Array, x: Array, data_moments: Array) -> float:
        # With optimizer=, scipy would end its search with an error at the first trial whose moments do not exist.
        if abs(theta[0]) * len(data_moments) >= 1:
            return np.inf
        return super()._moment_error(theta, x, data_moments)


class llogis_cure_gen(Distribution):
    """The fitted distribution of a model with a cure fraction, whose cured units have infinite lives."""

    family = CURE

    def planned(self, *args: object, **kwargs: object) -> NoReturn:
        """Not available: a cure fraction is fitted by the models."""
        raise NotImplementedError("A cure fraction is fitted by LogLogistic(data, event=event, cure=True).")


_llogis_cure = llogis_cure_gen(a=0.0, name="llogis_cure", shapes="c, cure")
llogis = llogis_gen(a=0.0, name="llogis", shapes="c")
expllogis = expllogis_gen(a=0.0, name="expllogis", shapes="c, d")
glo = glo_gen(name="glo", shapes="k")
_DISTRIBUTIONS = (llogis, expllogis, glo)


@dataclass(frozen=True)
class _GenericSearch:
    """``fit(optimizer=...)``: scipy's own search on each row of a batch, which starts from ``_fitstart``."""

    distribution: rv_continuous
    plan: Plan
    optimizer: Callable[..., Array] | str
    guesses: Mapping[str, float]

    def __call__(self, batch: Batch) -> Estimates:
        if not batch.has_whole_counts:
            raise ValueError("scipy's search cannot use fractional weights. Drop optimizer=, or pass whole counts.")
        params, status = self.plan(batch)
        for row in np.flatnonzero(status & _status.FAILED == 0):
            try:
                params[row] = self._search(batch.take(slice(row, row + 1)).expanded())
            except FitError:
                params[row] = np.nan
                status[row] = _status.OPTIMIZER_FAILED
            if status[row] & _status.NO_INTERIOR:
                status[row] = _status.OPTIMIZER_UNBOUNDED
        return Estimates(params, status)

    def _search(self, sample: Batch) -> tuple[float, ...]:
        spec = sample.spec.fixing(**{name: float(sample.held(name)[0]) for name in sample.fixed})
        shapes = [self.guesses[name] for name in spec.family.shapes if name in self.guesses]
        keywords = {name: self.guesses[name] for name in ("loc", "scale") if name in self.guesses}
        keywords |= {f"f{name}": float(value) for name, value in spec.fixed.items()}
        data = sample.x[0] if sample.upper is None else CensoredData.interval_censored(sample.x[0], sample.upper[0])
        method = self.plan.estimator.name
        token = _PLAN_UNDER_WAY.set(replace(self.plan, spec=spec))
        try:
            return rv_continuous.fit(
                self.distribution, data, *shapes, method=method, optimizer=self.optimizer, **keywords
            )
        finally:
            _PLAN_UNDER_WAY.reset(token)


def _checked_ratios(lmom_ratios: ArrayLike) -> LMoments:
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


def _lmom_fit(dist: Distribution, data: ArrayLike | None, lmom_ratios: ArrayLike | None) -> OrderedDict[str, float]:
    """``lmom_fit`` takes no keywords of ``fit``, so no message of it may advise one. Those of `using` apply."""
    if (data is None) == (lmom_ratios is None):
        raise ValueError("Pass either data or lmom_ratios, and not both.")
    keywords = dist.with_preset("lmom", {})[1]
    nan_policy = str(keywords.pop("nan_policy", "raise")).lower()
    keywords.pop("workers", None)
    plan = replace(make_plan("lmom", keywords, dist.family), takes_keywords=False)
    if lmom_ratios is not None:
        (params,), (status,) = from_l_moments(_checked_ratios(lmom_ratios), plan.spec)
        for message in plan.messages(plan.batch(np.empty((1, 0))), int(status)):
            _status.warn(message)
    else:
        params = fit_one(
            plan, plan, _uncensored(data, nan_policy), {}, nan_policy, dist._preset.get("on_failure", "raise")
        )
    return OrderedDict(zip(dist.family.parameters, map(float, params), strict=True))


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


def family_of(dist: object) -> Family:
    """The family of a public call's ``dist`` argument."""
    if not isinstance(dist, Distribution):
        raise TypeError(f"dist must be llfit.llogis, llfit.expllogis or llfit.glo, not {dist!r:.60}.")
    return dist.family


def distribution_of(family: Family) -> Distribution:
    return next(dist for dist in (*_DISTRIBUTIONS, _llogis_cure) if dist.family is family)


def register() -> None:
    """Make ``"llogis"``, ``"expllogis"`` and ``"glo"`` resolvable in `scipy.stats`, for code that looks up by name.

    Importing llfit patches nothing; only this call does. Worker processes must each make it too.

    Examples
    --------
    >>> import llfit
    >>> from scipy import stats
    >>> llfit.register()
    >>> print(stats.kstest([1.0, 2.0, 4.0], "llogis", args=(2, 0, 2)).statistic.round(2))
    0.2
    """
    for dist in _DISTRIBUTIONS:
        for namespace in (stats, stats.distributions):
            setattr(namespace, dist.name, dist)
