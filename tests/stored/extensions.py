"""A user's own function and subclasses. Stored pickles refer to them by these names, so none may move."""

import numpy as np

from llfit import LogLogisticAFT, llogis


def quartiles(x):
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
    return 2 * np.log(3) / np.log(high / low), median


class Ridge(LogLogisticAFT):
    def __init__(self, *args, strength, **kwargs):
        super().__init__(*args, **kwargs)
        self._strength = strength

    def loglike(self, params):
        return super().loglike(params) - self._strength * np.sum(params[1:-1] ** 2)


class Squared(type(llogis)):
    """The greater of two values."""

    def _cdf(self, x, c):
        return super()._cdf(x, c) ** 2
