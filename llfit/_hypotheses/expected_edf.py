"""Distances between a fitted distribution and data with any censoring and truncation.

Two distribution functions are compared, both on the scale p = fitted cdf:

- G spreads each unit over its bounds as the fit would. It is the empirical cdf that is expected given the data,
  and one step of Turnbull's iteration away from the fit.
- H spreads each unit over its truncation window in the same way. It is what the fit expects of a sample taken
  through these windows, and p itself without truncation.

If the model is right, G - H has mean zero whatever the censoring: it is the score for moving probability across p.
For complete data the distances are the usual ones. Both functions are linear between the bounds and the ends of the
windows, so the integrals have closed forms.

A value equal to its entry or its rtrunc would make the Anderson-Darling distance infinite, though only rounding put it
there. As in the residuals, it counts at 1 / 2n of its window's probability from that end.

References
----------
Turnbull (1976), The empirical distribution function with arbitrarily grouped, censored and truncated data.
JRSS B 38, 290-295.

Czado, Gneiting and Held (2009), Predictive model assessment for count data. Biometrics 65, 1254-1261, for the
probability integral transform of an interval without randomization.
"""

from typing import NamedTuple

import numpy as np

from .._samples.batch import Batch
from .._types import Array

_NARROW = 1e-8  # a probability below which an interval counts as a point, lest its density drown the others in rounding
_LEAST = 1e-16  # in place of a probability of zero


class _Curves(NamedTuple):
    """H, and G - H at the start and the end of each piece on which both are linear."""

    expected: Array  # (rows, pieces + 1)
    gap_at_start: Array  # (rows, pieces)
    gap_at_end: Array
    units: Array  # (rows,)


def _positions(batch: Batch, params: Array) -> list[Array]:
    """The bounds, and then the ends of any windows, on the scale p. It runs from 0 to 1 over all the windows."""
    forms = batch.family.forms
    arguments = batch.spec.values(params).values()
    if not batch.is_truncated:
        return [forms.cdf(bound, *arguments) for bound in (batch.x, batch.high)]
    entry, rtrunc = batch.window
    in_upper_tail = forms.cdf(entry, *arguments).min(axis=1, keepdims=True) > 0.5

    def level(x: Array) -> Array:
        """The cdf, less one in the rows where that keeps its digits."""
        cdf = forms.cdf(x, *arguments)
        return np.where(in_upper_tail, -forms.sf(x, *arguments), cdf) if in_upper_tail.any() else cdf

    low = level(batch.x)
    high = low if batch.upper is None else level(batch.upper)
    opening = level(entry)
    closing = level(rtrunc)
    at_entry, at_rtrunc = batch.at_window_ends
    inwards = (at_entry.astype(float) - at_rtrunc) * (closing - opening) / (2 * batch.unit_count()[:, None])
    low = low + inwards
    high = high + inwards
    origin = opening.min(axis=1, keepdims=True)
    span = closing.max(axis=1, keepdims=True) - origin
    return [(levels - origin) / span for levels in (low, high, opening, closing)]


def _curves(batch: Batch, params: Array) -> _Curves:
    positions = _positions(batch, params)
    counts = np.ones(batch.x.shape) if batch.weights is None else batch.weights
    if batch.is_truncated:
        window_width = positions[3] - positions[2]
        counts = np.where(window_width > _NARROW, counts, 0.0)  # such a unit has nowhere else to be
    units = counts.sum(axis=1)
    shares = counts / units[:, None]

    knots = np.hstack(positions)
    order = np.argsort(knots, axis=1)
    order += np.arange(0, knots.size, knots.shape[1])[:, None]
    knots = np.pad(knots.take(order), ((0, 0), (1, 1)), constant_values=(0.0, 1.0))
    lengths = np.diff(knots, axis=1)

    def accumulated(*changes: Array) -> Array:
        """On each piece, the sum of the changes at the knots before it. They are in the order of `positions`."""
        totals = np.zeros(lengths.shape)
        np.cumsum(np.hstack(changes[: len(positions)]).take(order), axis=1, out=totals[:, 1:])
        return totals

    none = np.zeros(shares.shape)
    width = positions[1] - positions[0]
    is_point = width <= _NARROW
    density = np.where(is_point, 0.0, shares / width)
    rise = lengths * accumulated(density, -density, none, none)
    observed_at_end = rise.cumsum(axis=1) + accumulated(none, shares * is_point, none, none)

    expected = knots
    if batch.is_truncated:
        window_density = shares / np.maximum(window_width, _NARROW)
        slope = np.maximum(accumulated(none, none, window_density, -window_density), 0.0)
        expected = np.pad((lengths * slope).cumsum(axis=1), ((0, 0), (1, 0)))
    return _Curves(expected, observed_at_end - rise - expected[:, :-1], observed_at_end - expected[:, 1:], units)


def _over_tail(tail: Array, length: Array, first: Array, last: Array) -> Array:
    """The integral of gap**2 / h from h = `tail` over `length`, where the gap runs linearly from `first` to `last`."""
    growth = np.maximum(length / np.maximum(tail, _LEAST), _LEAST)
    constant = np.log1p(growth)
    linear = 1 - constant / growth
    quadratic = 0.5 - linear / growth
    change = last - first
    return first * first * constant + change * (2 * first * linear + change * quadratic)


def expected_edf_statistic(name: str, batch: Batch, params: Array) -> Array:
    """The greatest |G - H| ("ks"), or n times the integral over H of (G - H)**2 ("cvm") or of that over H (1 - H)."""
    with np.errstate(all="ignore"):
        expected, start, end, units = _curves(batch, params)
        if name == "ks":
            return np.maximum(np.abs(start), np.abs(end)).max(axis=1)
        length = np.diff(expected, axis=1)
        if name == "cvm":
            return units * (length * (start * start + start * end + end * end)).sum(axis=1) / 3
        lower = _over_tail(expected[:, :-1], length, start, end)
        upper = _over_tail(1 - expected[:, 1:], length, end, start)
        return units * (lower + upper).sum(axis=1)
