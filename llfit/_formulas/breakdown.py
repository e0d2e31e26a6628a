"""The breakdown point of the percentile estimator."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array


def breakdown_point(
    low: ArrayLike, high: ArrayLike, *, parameter: Literal["c", "scale"] = "c", published: bool = False
) -> float | Array:
    """Share of bad values that can carry the percentile estimator to zero or infinity, in a large sample.

    Parameters
    ----------
    low, high : array_like
        The two probabilities that ``fit`` takes as ``quantiles``, with ``0 < low < high < 1``.
    parameter : {"c", "scale"}, default "c"
        Whose estimate. That of c breaks first, so its breakdown point is also that of the whole fit.
    published : bool, default False
        Give the formulas in the appendix of [1]_, which overstate it: see the notes.

    Returns
    -------
    float or ndarray
        The breakdown point, in the shape to which `low` and `high` broadcast.

    Notes
    -----
    A share ``low`` of tiny values moves the lower percentile without bound, ``1 - high`` of huge ones moves the
    upper, and ``high - low`` of ties makes them equal. So c breaks at ``min(low, high - low, 1 - high)``, which is
    at most 1/3. Ties do not harm the scale, which breaks at ``min(low, 1 - high)``, or at 1/2 if either percentile
    is the median.

    The paper has ``min(1 - low, high - low, 1 - high)`` for c, which is the same when ``low >= 1 - high`` and so
    for symmetric pairs, and ``min(high, 1 - low)`` for the scale.

    References
    ----------
    .. [1] Ma, Z., Wang, M. and Park, C. Robust explicit estimation of the log-logistic distribution with
       applications. Proposition 1 and appendix A.

    Examples
    --------
    >>> from llfit import breakdown_point
    >>> print(breakdown_point(0.25, 0.75), breakdown_point(0.1, 0.6))
    0.25 0.1
    >>> print(breakdown_point(0.5, 0.9, parameter="scale"))
    0.5
    """
    if parameter not in ("c", "scale"):
        raise ValueError(f"parameter must be 'c' or 'scale', not {parameter!r}.")
    low = np.asarray(low, dtype=float)
    high = np.asarray(high, dtype=float)
    if not np.all((low > 0) & (low < high) & (high < 1)):
        raise ValueError("low and high must be probabilities with 0 < low < high < 1: write 0.25 for 25%.")
    if parameter == "c":
        from_below = 1 - low if published else low
        return np.minimum(np.minimum(from_below, 1 - high), high - low)
    if published:
        return np.minimum(high, 1 - low)
    uses_median = (low == 0.5) | (high == 0.5)
    return np.where(uses_median, 0.5, np.minimum(low, 1 - high))[()]
