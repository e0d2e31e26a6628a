"""Type II censoring: units are withdrawn at set numbers of failures, whenever those come."""

from collections.abc import Callable

import numpy as np

from .._types import Array


def withdrawal_times(x: Array, withdrawals: Array, uniforms: Callable[[], Array]) -> Array:
    """The time at which each unit of each resample would be withdrawn, (resamples, n) or (resamples, 1).

    `withdrawals` has, for each failure in turn, the number of survivors that are then taken out at random. The
    last failure ends the test.

    References
    ----------
    Balakrishnan and Aggarwala (2000), *Progressive Censoring: Theory, Methods, and Applications*.
    """
    times = np.sort(x, axis=1)
    stages = np.flatnonzero(withdrawals[:-1])
    if not stages.size:
        return times[:, len(withdrawals) - 1, None]

    # Survivors are withdrawn in the order of a queue that is drawn once, and has nothing to do with their lives.
    queue = np.argsort(uniforms(), axis=1)
    queued = np.take_along_axis(x, queue, 1)
    limits = np.full(x.shape, np.inf)
    for failure in stages:
        now = times[:, failure, None]
        running = (queued > now) & (limits == np.inf)
        leaving = running & (running.cumsum(axis=1) <= withdrawals[failure])
        limits = np.where(leaving, now, limits)
        times = np.sort(np.where(limits == np.inf, queued, np.inf), axis=1)
    by_unit = np.empty_like(x)
    np.put_along_axis(by_unit, queue, limits, 1)
    return np.minimum(by_unit, times[:, len(withdrawals) - 1, None])
