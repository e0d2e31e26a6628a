"""Estimates of a distribution that assume no family: Kaplan-Meier and Turnbull."""

import numpy as np

from ._types import Array


def kaplan_meier(time: Array, event: Array, weights: Array | None, entry: Array | None) -> tuple[Array, Array]:
    """Each row's times in order, events first among ties, and the survival just after each."""
    order = np.lexsort((~event, time), axis=1)
    weights = np.ones(time.shape) if weights is None else weights
    time, event, count = (np.take_along_axis(a, order, 1) for a in (time, event, weights))
    at_risk = np.cumsum(count[:, ::-1], axis=1)[:, ::-1]
    if entry is not None:
        for row, entries in enumerate(entry):
            by_entry = np.argsort(entries)
            waiting = np.append(np.cumsum(weights[row, by_entry][::-1])[::-1], 0.0)
            at_risk[row] -= waiting[np.searchsorted(entries[by_entry], time[row], side="left")]
    return time, np.cumprod(1 - np.where(event, count, 0) / np.maximum(at_risk, count), axis=1)


def turnbull(low: Array, high: Array, weights: Array, entry: Array | None) -> tuple[Array, Array]:
    """Upper ends of the intervals that carry probability, and the cdf there (Turnbull, 1976).

    Each value lies in (low, high], or at high if the two are equal.
    """
    low = np.where(low == high, np.nextafter(low, -np.inf), low)
    closing = high if entry is None else np.concatenate([high, entry[entry > low.min()]])
    ends = np.concatenate([closing, low])
    order = np.argsort(ends, kind="stable")
    opens = order >= len(closing)
    support = ends[order][1:][opens[:-1] & ~opens[1:]]  # an upper end that directly follows a lower end
    first, stop = np.searchsorted(support, low, side="right"), np.searchsorted(support, high, side="right")
    seen_from = np.zeros(len(low), dtype=np.intp) if entry is None else np.searchsorted(support, entry, side="right")
    size = len(support) + 1
    mass = np.full(len(support), 1 / len(support))
    for _ in range(5000):
        cdf = np.concatenate([[0.0], np.cumsum(mass)])
        share = weights / np.maximum(cdf[stop] - cdf[first], 1e-300)
        unseen = weights / np.maximum(1 - cdf[seen_from], 1e-300)  # for units that failed before they could enter
        change = np.bincount(first, share, size) - np.bincount(stop, share, size) - np.bincount(seen_from, unseen, size)
        updated = mass * np.maximum(np.cumsum(change)[:-1] + unseen.sum(), 0)
        mass, previous = updated / updated.sum(), mass
        if np.abs(mass - previous).max() < 1e-9:
            break
    return support, np.minimum(np.cumsum(mass), 1.0)
