"""The way to and from z = log(x - loc), on which the family is logistic with location and scale."""

import numpy as np

from .. import _causes as causes
from .._formulas.pointwise import log_ratio, times_exp
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array

LOGISTIC_SD = np.pi / np.sqrt(3)


def sorted_logs(batch: Batch) -> tuple[Array, Array]:
    """Each row's z in ascending order, measured from a middle value, and that value.

    Dividing before the log keeps the digits of narrow data in large units.
    """
    x = np.array(batch.above_loc(), order="C")
    x.sort(axis=1)
    middle = x[:, batch.n // 2]
    return log_ratio(x, middle[:, None]), middle


def from_logistic(batch: Batch, middle: Array, mu: Array, c: Array) -> Estimates:
    """Estimates from the logistic location `mu` of `sorted_logs` and the shape `c`."""
    no_spread = ~((c > 0) & (c < np.inf))
    return Estimates.of(batch, causes.NO_SPREAD * no_spread, c=c, scale=times_exp(middle, mu))


def plotting_logits(n: int) -> Array:
    """logit(i / (n + 1)) for i = 1..n."""
    i = np.arange(1.0, n + 1)
    return np.log(i / (n + 1 - i))
