"""``lmom_fit``, through which xclim and other users of lmoments3's convention reach the L-moment estimator."""

from collections import OrderedDict

import numpy as np
from numpy.typing import ArrayLike

from .. import _causes as causes
from .._arguments.arrays import float_array
from .._estimation.l_moments import LMoments, from_l_moments
from .._estimation.plan import make_plan
from .._types import Array
from .fitting import Distribution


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
