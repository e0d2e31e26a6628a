"""`Distribution`, the base of the three distributions: scipy's methods, computed from the closed forms of a family."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from types import MethodType
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rv_continuous
from scipy.stats._distn_infrastructure import _ShapeInfo as ShapeInfo

from .._estimation.table import Method, method_label
from .._families.expectation import characteristic, expect, moment_generating, standard_moment, weighted_moment
from .._families.family import Family
from .._stored import reduced_by_name
from .._types import Array, Numbers, Options, State
from . import fitting, subclasses
from .functions import (
    Frozen,
    are_valid,
    at_probabilities,
    at_standard,
    at_values,
    read,
    read_parameters,
    read_shapes,
    statistics,
    where_valid,
    whole_moment,
)

if TYPE_CHECKING:
    from typing_extensions import Self


_OWN_KEYWORDS = ("axis", "nan_policy", "event", "upper", "weights", "workers")  # of ``fit``, which scipy's lacks
_USE_SCIPYS_FIT = "Its fit is scipy's: pass one sample, or a scipy.stats.CensoredData, with method 'mle' or 'mm'."


class Distribution(rv_continuous):
    """What the three distributions share, which is all but ``fit`` and its start.

    The public methods use the closed forms directly, unless a subclass has changed something: see `subclasses`.
    """

    family: Family

    def __init__(self, *args: Any, preset: Options | None = None, **kwds: Any) -> None:
        super().__init__(*args, **kwds)
        self._preset = preset or {}

    def _construct_argparser(self, *args: Any, **kwds: Any) -> None:
        # scipy would read the shapes from the signatures of the hooks, and ours take *shapes.
        self.shapes: str = self.shapes or subclasses.shapes_named_by(self)
        super()._construct_argparser(*args, **kwds)

    def _attach_methods(self) -> None:
        # scipy calls this whenever it makes or unpickles a distribution.
        self._changes = subclasses.changes_of(self)
        for hook in subclasses.outdated_hooks(self._changes):
            setattr(self, hook, MethodType(getattr(rv_continuous, hook), self))
        super()._attach_methods()

    def __getstate__(self) -> State:
        attached = ("_changes", *subclasses.DERIVABLE)
        return {name: value for name, value in super().__getstate__().items() if name not in attached}

    def _updated_ctor_param(self) -> Options:
        # scipy rebuilds the distribution from these when it freezes it.
        params = super()._updated_ctor_param()
        return {**params, "preset": self._preset} if self._preset else params

    def _refusal(self, what: str, remedy: str) -> str:
        return (
            f"{what} presumes the {self.family.title} distribution, and {type(self).__name__} changes "
            f"{', '.join(self._changes)}. {remedy}"
        )

    def _estimated_family(self, what: str) -> Family:
        """The family, for an estimator that presumes it."""
        if self._changes:
            raise ValueError(self._refusal(what, _USE_SCIPYS_FIT))
        return self.family

    def _closed_forms(self, method: str) -> Family:
        """The family, for a method that cannot follow a subclass."""
        if self._changes:
            raise NotImplementedError(self._refusal(method, f"Override {method} too, or compute it with expect."))
        return self.family

    def _start_of_subclass(self, data: object, shapes: tuple[float, ...] | None) -> tuple[float, ...]:
        """``_fitstart`` for a subclass that changes the distribution."""
        if shapes is None and subclasses.outdated_hooks(self._changes) and (start := subclasses.start(self, data)):
            return start
        return super()._fitstart(data, shapes)

    def _fit(self, data: object, args: tuple, method: Method, kwds: Options, own: tuple) -> tuple[Numbers, ...]:
        """``fit``: llfit's, or scipy's for a subclass that changes the distribution."""
        if not self._changes:
            return fitting.fit(self, data, args, method, kwds, own)
        if not isinstance(method, str) or method.lower() not in ("mle", "mm"):
            raise ValueError(self._refusal(f"Method {method_label(method)!r}", _USE_SCIPYS_FIT))
        for name, value in zip(_OWN_KEYWORDS, own, strict=True):
            if value is not None:
                raise ValueError(self._refusal(f"{name}=", _USE_SCIPYS_FIT))
        return super().fit(data, *args, method=method, **kwds)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple:
        return reduced_by_name(self, protocol)

    def using(self, method: Method, *, on_failure: str = "raise", **options: object) -> Self:
        """A copy of this distribution whose ``fit`` uses another estimator wherever scipy's would use MLE.

        It is for callers that cannot pass a method, such as `scipy.stats.goodness_of_fit` and xclim, and it
        survives freezing and pickling.

        Parameters
        ----------
        method : str or callable
            Any method of ``fit``, a function of your own included.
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
        preset = fitting.checked_preset(self._estimated_family("using"), method, on_failure, options)
        return type(self)(**{**self._updated_ctor_param(), "preset": preset})

    def freeze(self, *args: ArrayLike, **kwds: ArrayLike) -> Frozen:
        """The distribution with its parameters set. Calling the distribution does the same.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        Frozen
            It has the same methods, which then take no parameters.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.freeze(2, scale=10).median())
        10.0
        """
        return Frozen(self, *args, **kwds)

    def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> Frozen:
        """The distribution with its shapes, ``loc`` and ``scale`` set, as from `freeze`.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        Frozen
            It has the same methods, which then take no parameters.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).median())
        10.0
        """
        return self.freeze(*args, **kwds)

    def pdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Probability density at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            The density, which is zero outside the support.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.pdf(30, 2, scale=10).round(3))
        0.006
        """
        if self._changes:
            return super().pdf(x, *args, **kwds)
        return at_values(self.family.pdf, self, x, args, kwds)

    def logpdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Log of the probability density at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            It stays accurate where the density underflows.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.logpdf(30, 2, scale=10).round(3))
        -5.116
        """
        if self._changes:
            return super().logpdf(x, *args, **kwds)
        return at_values(self.family.logpdf, self, x, args, kwds)

    def cdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Cumulative distribution function at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            The probability of a value of at most `x`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.cdf(30, 2, scale=10).round(3))
        0.9
        """
        if self._changes:
            return super().cdf(x, *args, **kwds)
        return at_values(self.family.cdf, self, x, args, kwds)

    def logcdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Log of the cumulative distribution function at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            It stays accurate in both tails.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.logcdf(30, 2, scale=10).round(3))
        -0.105
        """
        if self._changes:
            return super().logcdf(x, *args, **kwds)
        return at_values(self.family.logcdf, self, x, args, kwds)

    def sf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Survival function, 1 - cdf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            The probability of a value above `x`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.sf(30, 2, scale=10).round(3))
        0.1
        """
        if self._changes:
            return super().sf(x, *args, **kwds)
        return at_values(self.family.sf, self, x, args, kwds)

    def logsf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Log of the survival function at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            It stays accurate in both tails.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.logsf(30, 2, scale=10).round(3))
        -2.303
        """
        if self._changes:
            return super().logsf(x, *args, **kwds)
        return at_values(self.family.logsf, self, x, args, kwds)

    def ppf(self, q: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Quantile function, the inverse of cdf, at `q`.

        Parameters
        ----------
        q : array_like
            Probabilities.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            The value below which a share `q` lies.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.ppf(0.9, 2, scale=10).round(3))
        30.0
        """
        if self._changes:
            return super().ppf(q, *args, **kwds)
        return at_probabilities(self.family.ppf, self, read(q, "q"), args, kwds)

    def isf(self, q: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Inverse of the survival function at `q`.

        Parameters
        ----------
        q : array_like
            Probabilities.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            The value above which a share `q` lies.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.isf(0.1, 2, scale=10).round(3))
        30.0
        """
        if self._changes:
            return super().isf(q, *args, **kwds)
        return at_probabilities(self.family.isf, self, read(q, "q"), args, kwds)

    def hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Hazard (failure rate), pdf / sf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            The rate of failure among units that have survived to `x`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.hazard(30, 2, scale=10).round(3))
        0.06
        """
        if self._changes:
            return self._hazard_of_subclass(x, args, kwds)
        return at_values(self.family.hazard, self, x, args, kwds)

    def _hazard_of_subclass(self, x: ArrayLike, args: tuple, kwds: Options) -> Numbers:
        density = self.pdf(x, *args, **kwds)
        survival = self.sf(x, *args, **kwds)
        with np.errstate(all="ignore"):
            hazard = density / survival
        is_past_end = np.greater_equal(x, self.support(*args, **kwds)[1])
        return np.where(is_past_end, np.inf, hazard)[()]

    def cumhazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Cumulative hazard, -logsf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            The integral of the hazard up to `x`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.cumhazard(30, 2, scale=10).round(3))
        2.303
        """
        if self._changes:
            return 0.0 - self.logsf(x, *args, **kwds)
        return at_values(self.family.cumhazard, self, x, args, kwds)

    def rmst(self, tau: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Restricted mean survival time, ``E[min(X, tau)]``, which is also the limited expected value.

        Parameters
        ----------
        tau : array_like
            The time, or the limit, beyond which a value counts as `tau`.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            For positive values, the area under ``sf`` up to `tau`. It is finite however heavy the upper tail, except
            that an infinite `tau` gives the mean.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.rmst(10, 2, scale=10).round(3))
        7.854
        """
        limits = read(tau, "tau")
        if self._changes:
            shapes, loc, scale = self._parse_args(*args, **kwds)
            return np.vectorize(partial(subclasses.limited_mean, self), otypes=[float])(limits, *shapes, loc, scale)[()]
        return where_valid(self.family.limited_mean, self, [limits], read_parameters(self, args, kwds))

    def mode(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Value at which the density is highest.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            It is the end of the support if the density falls from there.

        Notes
        -----
        For `llogis` with c above 1 it is ``loc + scale * ((c - 1) / (c + 1))**(1 / c)``.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.mode(2, scale=10).round(3))
        5.774
        """
        return where_valid(self._closed_forms("mode").mode, self, [], read_parameters(self, args, kwds))

    def stats(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers | tuple[Numbers, ...]:
        """Mean, variance, skewness and excess kurtosis, or some of them.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0``, ``scale=1`` and ``moments="mv"``, which has a letter of "mvsk" for each that is
            wanted. The parameters broadcast, and an invalid one gives nan.

        Returns
        -------
        float, ndarray or tuple of them
            In the order of "mvsk". One that does not exist is nan.

        Examples
        --------
        >>> from llfit import llogis
        >>> mean, variance = llogis.stats(4, scale=10)
        >>> print(mean.round(3), variance.round(3))
        11.107 33.71
        """
        if self._changes:
            return super().stats(*args, **kwds)
        shapes, loc, scale, moments = self._parse_args_stats(*args, **kwds)
        chosen = statistics(self, moments, [np.asarray(value) for value in (*shapes, loc, scale)])
        return chosen[0] if len(chosen) == 1 else chosen

    def moment(self, order: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Moment about zero, ``E[X**order]``, of any real order.

        Parameters
        ----------
        order : array_like
            It may be negative or fractional.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            nan where the moment diverges, and for a fractional order where X can be negative.

        Notes
        -----
        For `llogis` with loc = 0 it is ``scale**order * t / sin(t)``, where ``t = pi * order / c``.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.moment(0.5, 2, scale=10).round(3))
        3.512
        """
        orders = read(order, "order")
        if orders.ndim == 0 and float(orders).is_integer() and orders >= 0:
            if self._changes or self.family.is_defective or not self.family.starts_at_loc:
                return super().moment(int(orders), *args, **kwds)
            return whole_moment(self, int(orders), read_parameters(self, args, kwds))
        if self._changes:
            raise ValueError(
                self._refusal("A moment of this order", "Pass one whole order, or compute it with expect.")
            )
        return self.pwm(orders, 0, *args, **kwds)

    def pwm(self, r: ArrayLike, s: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Probability-weighted moment, ``E[X**r * cdf(X)**s]``.

        Parameters
        ----------
        r : array_like
            The power of X, any real number. Hosking's ``beta_s`` has ``r=1``.
        s : array_like
            The power of the cdf, above -1.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            nan where it diverges, and for a fractional `r` where X can be negative.

        Notes
        -----
        For `llogis` with loc = 0 it is ``scale**r * B(s + 1 + r / c, 1 - r / c)``, where B is the beta function.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.pwm(1, 1, 4, scale=10).round(3))
        6.942
        """
        powers = [read(r, "r"), read(s, "s")]
        if np.any(powers[1] <= -1):
            raise ValueError("s, the power of the cdf, must be above -1.")
        function = partial(weighted_moment, self._closed_forms("pwm"))
        return where_valid(function, self, powers, read_parameters(self, args, kwds))

    def cf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Characteristic function, ``E[exp(i t X)]``.

        Parameters
        ----------
        t : array_like
            Real frequencies.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        complex or ndarray
            It is a numerical integral with an absolute error, so values below about 1e-13 are noise.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(abs(llogis.cf(0.1, 4, scale=10)).round(3))
        0.884
        """
        function = np.vectorize(partial(characteristic, self._closed_forms("cf")), otypes=[complex])
        return where_valid(function, self, [read(t, "t")], read_parameters(self, args, kwds), complex)

    def mgf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Moment generating function, ``E[exp(t X)]``. At -t it is the Laplace transform.

        Parameters
        ----------
        t : array_like
            Real values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            Infinite where it diverges: for `llogis` and `expllogis`, at every positive `t`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.mgf(-0.1, 4, scale=10).round(3))
        0.37
        """
        function = np.vectorize(partial(moment_generating, self._closed_forms("mgf")), otypes=[float])
        return where_valid(function, self, [read(t, "t")], read_parameters(self, args, kwds))

    def fisher_information(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """Expected information of one observation that is not censored.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        ndarray
            A matrix on the last two axes, in the order shapes, loc, scale. Leave out the row and column of a
            parameter that is known. Where the model is not regular, a diagonal entry is infinite, and any other
            entry that diverges is nan.

        Notes
        -----
        For `llogis` the entry of c is ``(3 + pi**2) / (9 * c**2)``, and that of the scale ``(c / scale)**2 / 3``.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.fisher_information(3, scale=1).diagonal()[[0, 2]].round(3))
        [0.159 3.   ]
        """
        family = self._closed_forms("fisher_information")
        params = np.broadcast_arrays(*(value.astype(float) for value in read_parameters(self, args, kwds)))
        *shapes, _, scale = params
        units = np.stack([*map(np.ones_like, shapes), scale, scale], axis=-1)
        with np.errstate(all="ignore"):
            matrix = family.information(*shapes) / units[..., :, None] / units[..., None, :]
        return np.where(are_valid(family, *params)[..., None, None], matrix, self.badvalue)

    def lorenz(self, p: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Lorenz curve: the share of the total that the lowest fraction `p` holds. Not for `glo`.

        Parameters
        ----------
        p : array_like
            Fractions of the population.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive.

        Notes
        -----
        It is the integral of the quantile function from 0 to `p`, over the mean.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.lorenz(0.5, 2, scale=10).round(3))
        0.182
        """
        return at_probabilities(self._positive_family("lorenz").lorenz, self, read(p, "p"), args, kwds)

    def gini(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Gini index: half the mean absolute difference of two values, over the mean. Not for `glo`.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``. All broadcast, and an invalid one gives nan.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive. With a negative loc it can exceed 1.

        Notes
        -----
        For `llogis` with loc = 0 it is ``1 / c``.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis.gini(4, scale=10).round(3))
        0.25
        """
        return where_valid(self._positive_family("gini").gini, self, [], read_parameters(self, args, kwds))

    def _positive_family(self, method: str) -> Family:
        if not self.family.starts_at_loc:
            raise TypeError(f"{method} is for a family of positive values, not {self.name}. Use llogis or expllogis.")
        return self._closed_forms(method)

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
        args : tuple, default ()
            The shapes.
        loc : float, default 0
            Location.
        scale : float, default 1
            Scale.
        lb, ub : float, optional
            Limits of the integral. The default is the support.
        conditional : bool, default False
            Divide by the probability between the limits.
        **kwds
            Options of `scipy.integrate.quad`. With its ``weight``, scipy's own method is used.

        Returns
        -------
        float
            Infinite where the integral diverges, and nan where it does so in both directions. Under a cure fraction
            the cured count with ``func(inf)``, unless `ub` is finite.

        Examples
        --------
        The mean life that is left at an age of 20:

        >>> from llfit import llogis
        >>> print(llogis.expect(lambda x: x - 20, (4,), scale=10, lb=20, conditional=True).round(3))
        6.901
        """
        if self._changes or kwds.get("weight") is not None:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        arrays = read_parameters(self, tuple(args), {"loc": loc, "scale": scale})
        arrays.append(read(-np.inf if lb is None else lb, "lb"))
        arrays.append(read(np.inf if ub is None else ub, "ub"))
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

    def _shape_names(self) -> list[str]:
        return self.shapes.split(", ") if self.shapes else []

    def _shape_roles(self) -> list[str | None]:
        """The family's shape that each of the distribution's is. One that a subclass adds is None, and is positive."""
        if self.numargs == len(self.family.shapes):
            return list(self.family.shapes)
        return [name if name in self.family.shapes else None for name in self._shape_names()]

    def _shape_info(self) -> list[ShapeInfo]:
        lowest = [0.0 if role is None or role in self.family.positive else -np.inf for role in self._shape_roles()]
        names = self._shape_names()
        return [ShapeInfo(name, False, (low, np.inf), (False, False)) for name, low in zip(names, lowest, strict=True)]

    def _argcheck(self, *shapes: ArrayLike) -> Array:
        valid: Any = np.True_
        for role, shape in zip(self._shape_roles(), map(np.asarray, shapes), strict=False):
            valid = valid & (shape > 0 if role is None else self.family.admits(role, shape))
        return valid

    def _get_support(self, *shapes: ArrayLike, **named: ArrayLike) -> tuple[Numbers, Numbers]:
        if self.family.starts_at_loc or "k" not in (roles := self._shape_roles()):
            return self.a, self.b
        k = read_shapes(self, shapes, named)[roles.index("k")]
        with np.errstate(all="ignore"):
            lower, upper = self.family.support(k, 0.0, 1.0)
        return np.maximum(lower, self.a), np.minimum(upper, self.b)

    def _munp(self, n: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return standard_moment(self.family, np.asarray(n), *read_shapes(self, shapes, named))

    def _stats(self, *shapes: ArrayLike, moments: str | None = None, **named: ArrayLike) -> tuple[Array, ...]:
        with np.errstate(all="ignore"):
            return tuple(self.family.statistics(*read_shapes(self, shapes, named)))

    def _entropy(self, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return self.family.entropy(*read_shapes(self, shapes, named))
