"""Convert the parameters of `llogis` to and from other conventions.

Every ``from_*`` function returns ``(c, loc, scale)``, ready for ``llogis(*params)``, and every ``to_*``
function takes those three in that order. All work on arrays.
"""

import numpy as np

from ._data.arguments import float_array
from ._types import Numbers

__all__ = [
    "from_glo",
    "from_hosking",
    "from_leemis",
    "from_lifelines",
    "from_logistic",
    "from_survreg",
    "to_glo",
    "to_hosking",
    "to_leemis",
    "to_lifelines",
    "to_logistic",
    "to_survreg",
]

Pair = tuple[Numbers, Numbers]
Triple = tuple[Numbers, Numbers, Numbers]


def _real(name: str, value: Numbers) -> Numbers:
    return float_array(value, name)[()]


def _positive(name: str, value: Numbers) -> Numbers:
    """NaN passes, because it marks the failed series of a batch."""
    value = _real(name, value)
    if np.any(value <= 0):
        raise ValueError(f"{name} must be positive. Check the order of the arguments.")
    return value


def _unshifted(c: Numbers, loc: Numbers, scale: Numbers, convention: str) -> Pair:
    """c and scale, for a convention that has no loc. A loc other than zero is refused."""
    if np.any(np.abs(_real("loc", loc)) > 0):
        raise ValueError(
            f"{convention} has no shift, so loc must be 0; the order is (c, loc, scale). Subtract loc from the "
            "data, or use to_hosking."
        )
    return _positive("c", c), _positive("scale", scale)


def to_leemis(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Pair:
    """Convert the parameters of `llogis` to Leemis's rate and shape.

    Parameters
    ----------
    c : array_like
        The shape of `llogis`.
    loc : array_like, default 0
        Its shift, which must be 0.
    scale : array_like, default 1
        Its scale.

    Returns
    -------
    rate, kappa : float or ndarray
        Leemis's ``lambda = 1 / scale`` and ``kappa = c``.

    Notes
    -----
    In this form the survival function is ``1 / (1 + (rate * x)**kappa)``.

    References
    ----------
    Leemis, *Log-logistic distribution*, in the chart of univariate distribution relationships.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_leemis(2, scale=4))
    0.25 2.0
    """
    c, scale = _unshifted(c, loc, scale, "Leemis's form")
    return 1 / scale, c


def from_leemis(rate: Numbers, kappa: Numbers) -> Triple:
    """Convert Leemis's rate and shape to the parameters of `llogis`.

    Parameters
    ----------
    rate, kappa : array_like
        Leemis's lambda and kappa.

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`: ``kappa``, 0 and ``1 / rate``.

    Notes
    -----
    In Leemis's form the survival function is ``1 / (1 + (rate * x)**kappa)``. `to_leemis` is the inverse.

    References
    ----------
    Leemis, *Log-logistic distribution*, in the chart of univariate distribution relationships.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_leemis(0.25, 2))
    2.0 0.0 4.0
    """
    return _positive("kappa", kappa), 0.0, 1 / _positive("rate", rate)


def to_logistic(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Pair:
    """Convert the parameters of `llogis` to the location and scale of the logistic distribution of log(x).

    Parameters
    ----------
    c : array_like
        The shape of `llogis`.
    loc : array_like, default 0
        Its shift, which must be 0.
    scale : array_like, default 1
        Its scale.

    Returns
    -------
    mu, sigma : float or ndarray
        ``log(scale)`` and ``1 / c``.

    Notes
    -----
    The distribution function is ``1 / (1 + exp(-(log(x) - mu) / sigma))``.
    R's ``survreg(dist="loglogistic")`` reports mu as the intercept and sigma as "Scale", so ``to_survreg`` is another
    name for this function.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_logistic(2, scale=1))
    0.0 0.5
    """
    c, scale = _unshifted(c, loc, scale, "The logistic distribution of log(x)")
    return np.log(scale), 1 / c


def from_logistic(mu: Numbers, sigma: Numbers) -> Triple:
    """Convert the location and scale of the logistic distribution of log(x) to the parameters of `llogis`.

    Parameters
    ----------
    mu, sigma : array_like
        Location and scale of log(x).

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`: ``1 / sigma``, 0 and ``exp(mu)``.

    Notes
    -----
    The distribution function is ``1 / (1 + exp(-(log(x) - mu) / sigma))``. `to_logistic` is the inverse.
    R's ``survreg(dist="loglogistic")`` reports mu as the intercept and sigma as "Scale", so ``from_survreg`` is another
    name for this function.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_logistic(0, 0.5))
    2.0 0.0 1.0
    """
    return 1 / _positive("sigma", sigma), 0.0, np.exp(_real("mu", mu))


to_survreg = to_logistic
from_survreg = from_logistic


def to_lifelines(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Pair:
    """Convert the parameters of `llogis` to those of lifelines' ``LogLogisticFitter``.

    Parameters
    ----------
    c : array_like
        The shape of `llogis`.
    loc : array_like, default 0
        Its shift, which must be 0.
    scale : array_like, default 1
        Its scale.

    Returns
    -------
    alpha, beta : float or ndarray
        ``scale`` and ``c``.

    Notes
    -----
    In this form, which the reliability package shares, the survival function is ``1 / (1 + (x / alpha)**beta)``.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_lifelines(2, scale=4))
    4.0 2.0
    """
    c, scale = _unshifted(c, loc, scale, "lifelines' model")
    return scale, c


def from_lifelines(alpha: Numbers, beta: Numbers) -> Triple:
    """Convert the parameters of lifelines' ``LogLogisticFitter`` to those of `llogis`.

    Parameters
    ----------
    alpha, beta : array_like
        The fitter's ``alpha_`` and ``beta_``.

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`: ``beta``, 0 and ``alpha``.

    Notes
    -----
    In lifelines' form the survival function is ``1 / (1 + (x / alpha)**beta)``. `to_lifelines` is the inverse.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_lifelines(4, 2))
    2.0 0.0 4.0
    """
    return _positive("beta", beta), 0.0, _positive("alpha", alpha)


def to_hosking(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Triple:
    """Convert the parameters of `llogis` to those of Hosking's generalized logistic distribution.

    Parameters
    ----------
    c : array_like
        The shape of `llogis`.
    loc : array_like, default 0
        Its shift.
    scale : array_like, default 1
        Its scale.

    Returns
    -------
    xi, alpha, k : float or ndarray
        ``loc + scale``, which is the median, ``scale / c`` and ``-1 / c``.

    Notes
    -----
    In Hosking's form the quantile of probability p is ``xi + alpha * (1 - ((1 - p) / p)**k) / k``.

    References
    ----------
    Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_hosking(2, 1, 4))
    5.0 2.0 -0.5
    """
    c = _positive("c", c)
    scale = _positive("scale", scale)
    return _real("loc", loc) + scale, scale / c, -1 / c


def from_hosking(xi: Numbers, alpha: Numbers, k: Numbers) -> Triple:
    """Convert the parameters of Hosking's generalized logistic distribution to those of `llogis`.

    Parameters
    ----------
    xi, alpha, k : array_like
        Hosking's location, scale and shape; k must be negative.

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`: ``-1 / k``, ``xi + alpha / k`` and ``-alpha / k``.

    Notes
    -----
    In Hosking's form the quantile of probability p is ``xi + alpha * (1 - ((1 - p) / p)**k) / k``.
    Only for a negative k is that a log-logistic distribution. `to_hosking` is the inverse.

    References
    ----------
    Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_hosking(5, 2, -0.5))
    2.0 1.0 4.0
    """
    k = _real("k", k)
    if np.any(k >= 0):
        raise ValueError(
            "k must be negative: k = 0 is the logistic distribution, and k > 0 a mirrored log-logistic. Use "
            "llfit.glo(k, xi, alpha), which takes any k. For k > 0, from_hosking(-xi, alpha, -k) gives the "
            "distribution of -x."
        )
    scale = -_positive("alpha", alpha) / k
    return -1 / k, _real("xi", xi) - scale, scale


def to_glo(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Triple:
    """Convert the parameters of `llogis` to those of the same distribution as a `glo`.

    Parameters
    ----------
    c : array_like
        The shape of `llogis`.
    loc : array_like, default 0
        Its shift.
    scale : array_like, default 1
        Its scale.

    Returns
    -------
    k, loc, scale : float or ndarray
        The parameters of `glo`: ``-1 / c``, ``loc + scale`` and ``scale / c``.

    Notes
    -----
    These are the k, xi and alpha of `to_hosking`, in scipy's order.

    References
    ----------
    Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_glo(2, 1, 4))
    -0.5 5.0 2.0
    """
    xi, alpha, k = to_hosking(c, loc, scale)
    return k, xi, alpha


def from_glo(k: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Triple:
    """Convert the parameters of `glo` to those of the same distribution as a `llogis`.

    Parameters
    ----------
    k : array_like
        The shape of `glo`, which must be negative.
    loc : array_like, default 0
        Its location, the median.
    scale : array_like, default 1
        Its scale.

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`: ``-1 / k``, ``loc + scale / k`` and ``-scale / k``.

    Notes
    -----
    This is `from_hosking` with its arguments in scipy's order. `to_glo` is the inverse.

    References
    ----------
    Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_glo(-0.5, 5, 2))
    2.0 1.0 4.0
    """
    return from_hosking(loc, scale, k)
