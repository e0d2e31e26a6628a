"""The log-Cauchy family, in which u = c log((x - loc) / scale) is standard Cauchy.

The pull of a value on its fit falls to zero as the value moves away. So that fit is a start from which outliers can be
recognized. The family has a likelihood, and no distribution functions.
"""

import numpy as np

from .._types import Array, Numbers
from .family import ObservationTerm, Terms
from .log_logistic import PositiveFamily
from .special import LOGISTIC_SD


def _kernel(u: Array) -> Array:
    """The density times pi."""
    return 1 / (1 + u * u)


class _CauchyTerms(Terms):
    """u has the cdf 1 / 2 + arctan(u) / pi. Each probability is one angle over pi, in which nothing cancels."""

    def observed(self, u: Array) -> ObservationTerm:
        kernel = _kernel(u)
        return ObservationTerm(np.log(kernel / np.pi), -2 * u * kernel, 2 * kernel * (1 - 2 * kernel))

    def below(self, u: Array) -> ObservationTerm:
        kernel = _kernel(u)
        angle = np.arctan2(1, -u)
        slope = kernel / angle
        return ObservationTerm(np.log(angle / np.pi), slope, -slope * (2 * u * kernel + slope))

    def above(self, u: Array) -> ObservationTerm:
        mirrored = self.below(-u)
        return mirrored._replace(u=-mirrored.u)

    def between(self, u: Array, w: Array) -> ObservationTerm:
        """The angle is arctan(u) - arctan(low), with low = u - w. Its tangent is w / (1 + u low)."""
        low = u - w
        at_low = _kernel(low)
        at_high = _kernel(u)
        angle = np.arctan2(w, 1 + u * low)
        factor = w * at_low * at_high / angle
        by_u = -factor * (u + low)
        by_w = at_low / angle
        return ObservationTerm(
            value=np.log(angle / np.pi),
            u=by_u,
            uu=-2 * factor - by_u * (2 * u * at_high + 2 * low * at_low + by_u),
            w=by_w,
            uw=-by_w * (2 * low * at_low + by_u),
            ww=by_w * (2 * low * at_low - by_w),
        )

    def moments(self) -> tuple[Numbers, Numbers]:
        """It has none. For starts, these are the moments of a logistic distribution with twice its quartiles."""
        return 0.0, (2 * LOGISTIC_SD / np.log(3)) ** 2


class LogCauchyFamily(PositiveFamily):
    """The log-Cauchy distribution, whose parameters are named and ordered as the log-logistic's."""

    name = "logcauchy"
    title = "log-Cauchy"
    terms = _CauchyTerms()


LOG_CAUCHY = LogCauchyFamily()
