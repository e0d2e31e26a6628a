"""Tests of fit with bootstrap p-values: by three distances between distribution functions, or by counts in `cells`.

The distances are Kolmogorov and Smirnov's, Anderson and Darling's, and Cramér and von Mises's. Complete and
right-censored data are compared with the fit through their Kaplan-Meier estimate. For any other censoring or
truncation, two distribution functions are compared, both on the scale p = fitted cdf:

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

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special, stats
from scipy.stats import FitError

from .. import _status
from .._data.batch import Batch
from .._data.censoring import is_observed_or_right_censored
from .._data.nonparametric import kaplan_meier
from .._resampling.records import strata
from .._resampling.samplers import FOR_DISTANCES
from .._resampling.subjects import joined
from .._stored import StoredByName
from .._types import Array
from .cells import cells_of
from .covariance import Replicates, refit, replicate
from .fit import Fit


@dataclass(frozen=True)
class HypothesisTest(StoredByName):
    """The outcome of a test.

    Attributes
    ----------
    name : str
        The statistic.
    statistic : float
        Its value. "ks", "ad" and "cvm" are distances between two distribution functions. For complete or right-censored
        data these are the fit and the empirical or Kaplan-Meier one. Otherwise each unit is spread, as the fit would
        spread it, once over its bounds and once over its truncation window, and the two averages are compared.
    pvalue : float
        Calibrated by simulation, with the parameters estimated anew in each resample.
    naive_pvalue : float or None
        The textbook value: for "ks" that for known parameters (nan for censored or truncated data), and for
        "pearson", "deviance" and the likelihood ratio that of chi-squared on `df` degrees of freedom.
    n_resamples : int
        The resamples behind `pvalue`. Those without an estimate do not count. For a distance, unless the data are
        complete or right-censored, a resample is drawn again if its fit meets a limit of the family and the sample's
        does not, or the reverse; if nine in ten do, fewer are left.
    df : int or None
        The degrees of freedom, if the statistic is chi-squared in large samples.

    Notes
    -----
    If b of the B resamples have a statistic at least as large as the sample's, the p-value is ``(1 + b) / (1 + B)``.

    Examples
    --------
    >>> from llfit import LogLogistic
    >>> test = LogLogistic([1, 2, 3, 5, 8, 13]).fit().gof("ks", n_resamples=19, rng=0)
    >>> test.name, test.n_resamples
    ('ks', 19)
    """

    name: str
    statistic: float
    pvalue: float
    naive_pvalue: float | None
    n_resamples: int
    df: int | None = None


def outcome(name: str, observed: float, null: Array, naive_pvalue: float | None) -> HypothesisTest:
    """The test with the Monte Carlo p-value (1 + resamples at least as extreme) / (1 + resamples)."""
    null = null[~np.isnan(null)]
    exceeding = int(np.count_nonzero(null >= observed * (1 - 1e-9)))
    return HypothesisTest(name, observed, (1 + exceeding) / (1 + len(null)), naive_pvalue, len(null))


def chi_squared_outcome(name: str, observed: float, null: Array, df: int) -> HypothesisTest:
    """The `outcome` for a statistic that is chi-squared in large samples."""
    return replace(outcome(name, observed, null, float(stats.chi2.sf(observed, df))), df=df)


STATISTICS = ("ks", "ad", "cvm")


def has_edf(batch: Batch) -> bool:
    """Whether the data are complete or right-censored, and not truncated."""
    return not batch.is_truncated and bool(is_observed_or_right_censored(batch.x, batch.high).all())


def edf_statistic(name: str, batch: Batch, params: Array) -> Array:
    """Kolmogorov-Smirnov, Anderson-Darling or Cramér-von Mises, for each row.

    On the scale p = fitted cdf, the empirical cdf is a step function G, and each step's integral has a closed
    form. With right-censoring G is Kaplan-Meier's, and the comparison ends at the last time observed.
    """
    batch = batch.expanded()
    rows, n = batch.x.shape
    with np.errstate(all="ignore"):
        z = batch.family.log_odds(batch.x, *batch.spec.values(params).values())
        if batch.upper is None:
            z = np.sort(z, axis=1)
            level = np.broadcast_to(np.arange(1, n + 1) / n, z.shape)
        else:
            z, survival = kaplan_meier(z, batch.x == batch.upper, None, None)
            level = 1 - survival
        edges = np.column_stack([np.full(rows, -np.inf), z, np.where(level[:, -1] == 1, np.inf, z[:, -1])])
        level = np.column_stack([np.zeros(rows), level])
        p = special.expit(edges)
        start, end = p[:, :-1] - level, p[:, 1:] - level
        if name == "ks":
            return np.maximum(np.abs(start), np.abs(end)).max(axis=1)
        if name == "cvm":
            return n * (end * end * end - start * start * start).sum(axis=1) / 3
        in_log_cdf = np.diff(special.log_expit(edges), axis=1)
        in_log_sf = -np.diff(special.log_expit(-edges), axis=1)
        steps = np.where(level > 0, level**2 * in_log_cdf, 0) + np.where(level < 1, (1 - level) ** 2 * in_log_sf, 0)
        return n * (np.nansum(steps, axis=1) - p[:, -1])


def naive_ks_pvalue(batch: Batch, statistic: float) -> float:
    """The p-value for known parameters, as R's ks.test gives it, or nan for censored or truncated data.

    It is exact for n < 100 without ties, and otherwise asymptotic.
    """
    if batch.upper is not None or batch.is_truncated:
        return np.nan
    n = int(batch.total_weight()[0])
    if n < 100 and len(np.unique(batch.x)) == n:
        return float(stats.kstwo.sf(statistic, n))
    return float(stats.kstwobign.sf(statistic * np.sqrt(n)))


_NARROW = 1e-8  # a probability below which an interval counts as a point, lest its density drown the others in rounding
_LEAST = 1e-16  # in place of a probability of zero


def _positions(batch: Batch, params: Array) -> list[Array]:
    """The bounds, and then the ends of any windows, on the scale p. It runs from 0 to 1 over all the windows."""
    family = batch.family
    arguments = batch.spec.values(params).values()
    if not batch.is_truncated:
        return [family.cdf(bound, *arguments) for bound in (batch.x, batch.high)]
    entry, rtrunc = batch.window
    in_upper_tail = family.cdf(entry, *arguments).min(axis=1, keepdims=True) > 0.5

    def level(x: Array) -> Array:
        """The cdf, less one in the rows where that keeps its digits."""
        cdf = family.cdf(x, *arguments)
        return np.where(in_upper_tail, -family.sf(x, *arguments), cdf) if in_upper_tail.any() else cdf

    low, opening, closing = (level(bound) for bound in (batch.x, entry, rtrunc))
    high = low if batch.upper is None else level(batch.upper)
    at_entry, at_rtrunc = batch.at_window_ends
    half_a_unit = (closing - opening) / (2 * batch.unit_count()[:, None])
    inwards = np.where(at_entry, half_a_unit, 0.0) - np.where(at_rtrunc, half_a_unit, 0.0)
    origin = opening.min(axis=1, keepdims=True)
    span = closing.max(axis=1, keepdims=True) - origin
    return [(levels - origin) / span for levels in (low + inwards, high + inwards, opening, closing)]


def _gaps(positions: list[Array], shares: Array) -> tuple[Array, Array, Array]:
    """H at the ends of the pieces on which G and H are linear, and G - H at the start and at the end of each piece."""
    knots = np.hstack(positions)
    order = np.argsort(knots, axis=1) + np.arange(0, knots.size, knots.shape[1])[:, None]
    expected = np.pad(knots.take(order), ((0, 0), (1, 1)), constant_values=(0.0, 1.0))
    lengths = np.diff(expected, axis=1)

    def accumulated(*changes: Array) -> Array:
        """On each piece, the sum of the changes at the knots before it. They are in the order of `positions`."""
        totals = np.zeros(lengths.shape)
        np.cumsum(np.hstack(changes[: len(positions)]).take(order), axis=1, out=totals[:, 1:])
        return totals

    low, high, *window = positions
    none = np.zeros(shares.shape)
    is_point = high - low <= _NARROW
    density = np.where(is_point, 0.0, shares / (high - low))
    increase = lengths * accumulated(density, -density, none, none)
    observed_at_end = increase.cumsum(axis=1) + accumulated(none, np.where(is_point, shares, 0.0), none, none)
    if window:
        density = shares / np.maximum(window[1] - window[0], _NARROW)
        slope = np.maximum(accumulated(none, none, density, -density), 0.0)
        expected = np.pad((lengths * slope).cumsum(axis=1), ((0, 0), (1, 0)))
    return expected, observed_at_end - increase - expected[:, :-1], observed_at_end - expected[:, 1:]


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
        positions = _positions(batch, params)
        counts = batch.weights_or_ones
        if batch.is_truncated:  # a unit whose window is a point has nowhere else to be
            counts = np.where(positions[3] - positions[2] > _NARROW, counts, 0.0)
        units = counts.sum(axis=1)
        expected, start, end = _gaps(positions, counts / units[:, None])
        if name == "ks":
            return np.maximum(np.abs(start), np.abs(end)).max(axis=1)
        length = np.diff(expected, axis=1)
        if name == "cvm":
            return units * (length * (start * start + start * end + end * end)).sum(axis=1) / 3
        lower = _over_tail(expected[:, :-1], length, start, end)
        upper = _over_tail(1 - expected[:, 1:], length, end, start)
        return units * (lower + upper).sum(axis=1)


_MOST_DRAWS = 10  # for each resample that is asked for, which bounds the time if few end as the sample does
_SPARE_DRAWS = 5  # beyond those expected to be needed, so that the last few do not take a round each


def _degrees_of_freedom(fit: Fit, free_probabilities: int) -> int:
    """The probabilities that the cells of the data leave free, less the parameters. Without any there is no test."""
    parameters = len(fit.spec.free_columns)
    if free_probabilities <= parameters:
        noun = "probability" if free_probabilities == 1 else "probabilities"
        raise ValueError(
            f"gof has nothing to test: the cells of these data leave {free_probabilities} free {noun}, and the model "
            f"estimates as many parameters or more ({parameters}), so a wrong family would fit as well. Group the data "
            "more finely, or fix a parameter."
        )
    return free_probabilities - parameters


def _free_probabilities(batch: Batch, params: Array) -> int:
    """For each set of covariates, the bounds and the windows cut the support into cells, which share a total of one."""
    with np.errstate(all="ignore"):
        start, end = batch.family.support(*batch.spec.values(params).values())
    edges = np.clip(np.vstack([batch.x, batch.high, *batch.window]), start, end)
    labels = np.broadcast_to(strata(batch), edges.shape)
    n_edges = len(np.unique(np.column_stack([labels.ravel(), edges.ravel()]), axis=0))
    return int(n_edges - 2 * (labels.max() + 1))


def _ending_alike(fit: Fit, replicates: Replicates) -> Array:
    """The statistics of the resamples whose fits end as the sample's does: held back by a limit, or not.

    A fit that a limit of the family holds back lies further from its data. How often that happens depends on the
    unknown distance to the limit, so a mixture of the two kinds would make the test reject too seldom.
    """
    held_back = _status.AT_LIMIT | _status.LIMIT_IS_HIGHER
    return replicates.values[(replicates.status & held_back != 0) == bool(fit.status[0] & held_back)]


def _conditional_null(fit: Fit, first: Replicates, draw: Callable[[int, int], Replicates], seed: int) -> Array:
    """The statistic's null distribution among the resamples that `_ending_alike` keeps.

    Further resamples are drawn until as many are kept as the `first` have, or `_MOST_DRAWS` times as many are drawn.
    """
    wanted = drawn = len(first.announced())
    null = _ending_alike(fit, first)
    while len(null) < wanted and drawn < _MOST_DRAWS * wanted:
        expected = (wanted - len(null)) * drawn // max(len(null), 1)
        count = min(expected, _MOST_DRAWS * wanted - drawn) + _SPARE_DRAWS
        with suppress(FitError):  # which says that hardly any has an estimate
            null = np.append(null, _ending_alike(fit, draw(count, seed + drawn)))
        drawn += count
    return null[:wanted]


def _check_units(batch: Batch) -> None:
    """Resamples need units that can be counted, and take them as independent."""
    if not batch.has_whole_counts:
        raise ValueError(
            "Fractional or sampling weights do not count units that could be simulated, as gof must do. Look at "
            "plot('probability'), or test the data without them."
        )
    if batch.clusters is not None:
        _status.warn(
            "The p-value of gof does not hold under clusters: its resamples take the rows as independent, so "
            "dependence within clusters can pass for misfit. Test one row of each cluster, or look at the plots."
        )


def distance_test(fit: Fit, name: str, count: int, seed: int) -> HypothesisTest:
    """The test by the named distance, whose p-value comes from refitting `count` parametric resamples."""
    if fit.plan.estimator.rejects_outliers:
        fit = fit.by("mle")  # of the rows kept, which are the ones to test
    batch = joined(fit.batch, "gof")
    if not (batch.x == batch.high).any():
        _degrees_of_freedom(fit, _free_probabilities(batch, fit.params))
    _check_units(batch)
    statistic = partial(edf_statistic if has_edf(batch) else expected_edf_statistic, name)
    draw = partial(replicate, batch, fit.plan, fit.params, statistic=statistic, manner=FOR_DISTANCES)
    replicates = draw(count, seed)
    null = replicates.announced() if has_edf(batch) else _conditional_null(fit, replicates, draw, seed)
    observed = float(statistic(batch, fit.params)[0])
    return outcome(name, observed, null, naive_ks_pvalue(batch, observed) if name == "ks" else None)


def cell_test(fit: Fit, table: Batch, name: str, count: int, seed: int) -> HypothesisTest:
    """Pearson's test or that of the deviance. `table` is the fit's data with any rows of count zero."""
    if fit.set_aside is not None and fit.set_aside.any():
        raise ValueError(
            f"gof({name!r}) tests a whole table of counts, and method 'rmle' has set some of its cells aside. Test the "
            "fit by method 'mle', or use gof('ad')."
        )
    if fit.plan.estimator.rejects_outliers:
        fit = fit.by("mle")
    cells = cells_of(joined(table, "gof"), name)
    df = _degrees_of_freedom(fit, cells.free_probabilities(fit.params))
    _check_units(fit.batch)
    if np.median(cells.units) < 2:
        _status.warn(
            f"Most units have a dose or covariates of their own, so gof({name!r}) has almost no power, and its "
            "chi-squared p-value does not hold. Use gof('ad')."
        )

    def statistic(sample: Batch, params: Array) -> Array:
        return cells.statistic(name, sample.weights_or_ones, params)

    null = refit(cells.sampler(fit.params), fit.plan.near(fit.params), count, seed, statistic).announced()
    return chi_squared_outcome(name, float(statistic(cells.batch, fit.params)[0]), null, df)
