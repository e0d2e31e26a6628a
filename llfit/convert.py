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
    if np.any(np.abs(_real("loc", loc)) > 0):
        raise ValueError(
            f"{convention} has no shift, so loc must be 0; the order is (c, loc, scale). Subtract loc from the "
            "data, or use to_hosking."
        )
    return _positive("c", c), _positive("scale", scale)


def to_leemis(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Pair:
    """Leemis's rate and shape.

    Parameters
    ----------
    c, loc, scale : array_like
        The parameters of `llogis`; loc must be 0.

    Returns
    -------
    rate, kappa : float or ndarray
        lambda = 1 / scale and kappa = c.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_leemis(2, scale=4))
    0.25 2.0
    """
    c, scale = _unshifted(c, loc, scale, "Leemis's form")
    return 1 / scale, c


def from_leemis(rate: Numbers, kappa: Numbers) -> Triple:
    """The inverse of `to_leemis`.

    Parameters
    ----------
    rate, kappa : array_like
        Leemis's lambda and kappa.

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_leemis(0.25, 2))
    2.0 0.0 4.0
    """
    return _positive("kappa", kappa), 0.0, 1 / _positive("rate", rate)


def to_logistic(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Pair:
    """Location and scale of the logistic distribution of log(x).

    Parameters
    ----------
    c, loc, scale : array_like
        The parameters of `llogis`; loc must be 0.

    Returns
    -------
    mu, sigma : float or ndarray
        log(scale) and 1 / c.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_logistic(2, scale=1))
    0.0 0.5
    """
    c, scale = _unshifted(c, loc, scale, "The logistic distribution of log(x)")
    return np.log(scale), 1 / c


def from_logistic(mu: Numbers, sigma: Numbers) -> Triple:
    """The inverse of `to_logistic`.

    Parameters
    ----------
    mu, sigma : array_like
        Location and scale of log(x).

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_logistic(0, 0.5))
    2.0 0.0 1.0
    """
    return 1 / _positive("sigma", sigma), 0.0, np.exp(_real("mu", mu))


# R's survreg(dist="loglogistic") reports the logistic's mu as the intercept and its sigma as "Scale".
to_survreg = to_logistic
from_survreg = from_logistic


def to_lifelines(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Pair:
    """The parameters of lifelines' ``LogLogisticFitter``, which the reliability package shares.

    Parameters
    ----------
    c, loc, scale : array_like
        The parameters of `llogis`; loc must be 0.

    Returns
    -------
    alpha, beta : float or ndarray
        scale and c.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_lifelines(2, scale=4))
    4.0 2.0
    """
    c, scale = _unshifted(c, loc, scale, "lifelines' model")
    return scale, c


def from_lifelines(alpha: Numbers, beta: Numbers) -> Triple:
    """The inverse of `to_lifelines`.

    Parameters
    ----------
    alpha, beta : array_like
        The fitter's ``alpha_`` and ``beta_``.

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_lifelines(4, 2))
    2.0 0.0 4.0
    """
    return _positive("beta", beta), 0.0, _positive("alpha", alpha)


def to_hosking(c: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Triple:
    """The parameters of Hosking's generalized logistic distribution.

    Parameters
    ----------
    c, loc, scale : array_like
        The parameters of `llogis`.

    Returns
    -------
    xi, alpha, k : float or ndarray
        loc + scale, scale / c and -1 / c.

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
    """The inverse of `to_hosking`.

    Parameters
    ----------
    xi, alpha, k : array_like
        Hosking's location, scale and shape; k must be negative.

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`.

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
    """The same distribution as a `glo`: Hosking's parameters in scipy's order.

    Parameters
    ----------
    c, loc, scale : array_like
        The parameters of `llogis`.

    Returns
    -------
    k, loc, scale : float or ndarray
        The parameters of `glo`.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.to_glo(2, 1, 4))
    -0.5 5.0 2.0
    """
    xi, alpha, k = to_hosking(c, loc, scale)
    return k, xi, alpha


def from_glo(k: Numbers, loc: Numbers = 0, scale: Numbers = 1) -> Triple:
    """The inverse of `to_glo`.

    Parameters
    ----------
    k, loc, scale : array_like
        The parameters of `glo`; k must be negative.

    Returns
    -------
    c, loc, scale : float or ndarray
        The parameters of `llogis`.

    Examples
    --------
    >>> from llfit import convert
    >>> print(*convert.from_glo(-0.5, 5, 2))
    2.0 1.0 4.0
    """
    return from_hosking(loc, scale, k)
