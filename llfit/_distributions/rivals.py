"""The families of ``compare_families`` as frozen distributions: scipy's own, wherever scipy has the family.

References
----------
Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis, appendix A.8. Cambridge University Press.
"""

from collections.abc import Callable

import numpy as np
from scipy import special, stats
from scipy.stats._distn_infrastructure import _ShapeInfo as ShapeInfo
from scipy.stats._distn_infrastructure import rv_continuous_frozen

from .._families import compared
from .._stored import StoredByName
from .._types import Array, Numbers
from .classes import expllogis, glo, llogis
from .functions import at_standard

_FAMILY, _ = compared(is_anchored=False)["gno"]


class gno_gen(StoredByName, stats.rv_continuous):
    """Hosking's generalized normal distribution, under which ``-log(1 - k * x) / k`` is standard normal.

    For k < 0 it is a shifted lognormal, for k = 0 the normal, and for k > 0 the mirror image, which scipy lacks.
    """

    def _argcheck(self, k: Array) -> Array:
        return np.isfinite(k)

    def _shape_info(self) -> list[ShapeInfo]:
        return [ShapeInfo("k", False, (-np.inf, np.inf), (False, False))]

    def _get_support(self, k: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return _FAMILY.support(np.asarray(k), 0.0, 1.0)

    def _pdf(self, x: Array, k: Array) -> Array:
        return at_standard(_FAMILY.pdf, x, [k])

    def _logpdf(self, x: Array, k: Array) -> Array:
        return at_standard(_FAMILY.logpdf, x, [k])

    def _cdf(self, x: Array, k: Array) -> Array:
        return at_standard(_FAMILY.cdf, x, [k])

    def _logcdf(self, x: Array, k: Array) -> Array:
        return at_standard(_FAMILY.logcdf, x, [k])

    def _sf(self, x: Array, k: Array) -> Array:
        return at_standard(_FAMILY.sf, x, [k])

    def _logsf(self, x: Array, k: Array) -> Array:
        return at_standard(_FAMILY.logsf, x, [k])

    def _ppf(self, q: Array, k: Array) -> Array:
        return at_standard(_FAMILY.ppf, q, [k])

    def _isf(self, q: Array, k: Array) -> Array:
        return at_standard(_FAMILY.isf, q, [k])

    def _stats(self, k: Array) -> tuple[Array, ...]:
        """Those of (1 - Y) / k, where Y is lognormal with sigma = |k|."""
        square = k * k
        mean = -k / 2 * special.exprel(square / 2)
        variance = np.exp(square) * special.exprel(square)
        skewness = -k * (np.exp(square) + 2) * np.sqrt(special.exprel(square))
        kurtosis = np.expm1(4 * square) + 2 * np.expm1(3 * square) + 3 * np.expm1(2 * square)
        return mean, variance, skewness, kurtosis

    def _entropy(self, k: Array) -> float:
        """The normal's, since the log of the Jacobian has mean zero."""
        return float(stats.norm.entropy())


_gno = gno_gen(name="gno", shapes="k")

# Each takes the parameters of llfit's family, in its order.
_FREEZERS: dict[str, Callable[..., rv_continuous_frozen]] = {
    "llogis": llogis,
    "expllogis": expllogis,
    "glo": glo,
    "weibull": lambda c, loc, scale: stats.weibull_min(c, loc=loc, scale=scale),
    "lognormal": lambda c, loc, scale: stats.lognorm(1 / c, loc=loc, scale=scale),
    "frechet": lambda c, loc, scale: stats.invweibull(c, loc=loc, scale=scale),
    "exponential": lambda c, loc, scale: stats.expon(loc=loc, scale=scale),
    "gev": lambda k, loc, scale: stats.genextreme(k, loc=loc, scale=scale),
    "gno": lambda k, loc, scale: _gno(k, loc=loc, scale=scale),
}


def frozen_member(name: str, *params: Numbers) -> rv_continuous_frozen:
    """The member of the family that has this name in ``compare_families``. The parameters may be arrays, or nan."""
    return _FREEZERS[name](*params)
