"""How well a fit describes each row: residuals for every family and kind of censoring, and Harrell's concordance.

Those of R's ``survreg`` agree with it. Under truncation, the deviance, Cox-Snell and martingale residuals are
those of each unit's truncated distribution. A value equal to its entry or its rtrunc has the probability 0 or 1 there,
which only rounding can give. It counts at 1 / 2n from that end, Hazen's position of the most extreme of n values.

References
----------
Escobar and Meeker (1992), Assessing influence in regression analysis with censored data, *Biometrics* 48, 507-528.
Farrington (2000), Residuals for proportional hazards models with interval-censored survival data, *Biometrics* 56,
473-482.
Harrell, Califf, Pryor, Lee and Rosati (1982), Evaluating the yield of medical tests, *JAMA* 247, 2543-2546.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .. import _status
from .._data.batch import Batch
from .._data.censoring import middle_of
from .._data.nonparametric import weighted_quantiles
from .._mle.likelihood import contributions, log_probability
from .._resources import with_progress
from .._types import Array
from .fit import Fit
from .population import dense_ranks
from .quantities import SurvivalCurve


def _log_odds(fit: Fit, batch: Batch) -> Array:
    """logit F at each row's lower and upper bound, (2, n), which is standard logistic if the model is right."""
    family = batch.family
    values = batch.spec.values(fit.params)
    x = np.vstack([batch.x, batch.high])
    if not batch.is_truncated:
        return family.log_odds(x, *values.values())
    entry, rtrunc = (np.broadcast_to(end, x.shape) for end in batch.window)
    before = np.where(x > entry, log_probability(family, entry, x, values, ()).value, -np.inf)
    after = np.where(x < rtrunc, log_probability(family, x, rtrunc, values, ()).value, -np.inf)
    extreme = np.log(2 * max(fit.batch.unit_count()[0], fit.batch.n) - 1)  # the log odds of 1 - 1 / 2n
    return np.select(batch.at_window_ends, [-extreme, extreme], before - after)


def response(fit: Fit, batch: Batch) -> Array:
    """The time less the fitted median. An interval counts as its middle, on the log scale if there is one."""
    values = batch.spec.values(fit.params)
    medians = batch.family.ppf(0.5, *values.values())
    if np.isinf(medians).any():
        batch.family.require("infinite medians")
    if not batch.family.starts_at_loc:
        return (middle_of(batch.x, batch.high) - medians)[0]
    loc = values["loc"]
    middle = loc + np.exp(middle_of(np.log(batch.x - loc), np.log(batch.high - loc)))
    return (np.where(batch.x == batch.high, batch.x, middle) - medians)[0]


def standardized(fit: Fit, batch: Batch) -> Array:
    """c log(time / scale), and in general logit F."""
    return middle_of(*_log_odds(fit, batch.untruncated()))


def deviance(fit: Fit, batch: Batch) -> Array:
    """The signed root of twice the log-likelihood that the unit would gain from a median of its own."""
    low, high = _log_odds(fit, batch)
    half_width = np.nan_to_num((high - low) / 2, nan=0.0, posinf=np.inf)
    # The log probability of an interval is log F(high) + log S(low) and a function of its width, at best when centred.
    best = 2 * special.log_expit(half_width)
    shortfall = best - special.log_expit(high) - special.log_expit(-low)
    side = np.nan_to_num(np.sign(low + high))
    return side * np.sqrt(2 * np.maximum(shortfall, 0))


def cox_snell(fit: Fit, batch: Batch) -> Array:
    """The cumulative hazard at the time or at the censoring time; within an interval, its expectation."""
    at_low, at_high = -special.log_expit(-_log_odds(fit, batch))
    width = at_high - at_low
    inside = (width > 0) & (width < np.inf)
    return at_low + np.where(inside, 1 - width / np.expm1(width), 0.0)


def martingale(fit: Fit, batch: Batch) -> Array:
    """The events seen less the events expected."""
    has_failed = (batch.high < batch.window[1]) | (batch.x == batch.high)
    events = np.where(has_failed[0], 1.0, 0.0)
    return events - cox_snell(fit, batch)


def dfbeta(fit: Fit, batch: Batch) -> Array:
    """The MLE less the MLE without one unit of the row, to first order: (n, k)."""
    mle = fit.by("mle")
    root = mle.information_root[0]
    if np.isnan(root).any():
        _status.warn(
            "The likelihood has no regular maximum here, so the influence of the rows is nan. Fix a parameter."
        )
    scores = contributions(batch, mle.params).scores[0]
    if batch.sampling_weights is not None:
        scores = scores * batch.sampling_weights[0, :, None]
    return scores @ root @ mle.as_reported(root).T


def dfbetas(fit: Fit, batch: Batch) -> Array:
    """`dfbeta` in the fit's own standard errors, which are the sandwich's if it has one."""
    return dfbeta(fit, batch) / fit.standard_errors[0]


KINDS: dict[str, Callable[[Fit, Batch], Array]] = {
    kind.__name__: kind for kind in (response, standardized, deviance, cox_snell, martingale, dfbeta, dfbetas)
}


def residuals(kind: str, fit: Fit, batch: Batch) -> Array:
    """The residuals of one kind, with a warning if any is not finite. `batch` may add rows of weight zero."""
    with np.errstate(all="ignore"):
        values = KINDS[kind](fit, batch)
    if values.ndim == 1 and (count := np.count_nonzero(~np.isfinite(values))):
        _status.warn(
            f"{count} of the {kind} residuals are not finite: those rows lie outside the fitted support, or are "
            "censored at its end. Methods 'mle' and 'mps' give a fit that covers every value."
        )
    return values


def _before(values: Array, positions: Array) -> Array:
    """The sum of the values before each position."""
    return np.append(0, np.cumsum(values))[positions]


def _compared(ranks: Array, weights: Array, ends: Array, pivots: Array) -> Array:
    """For each query, the weight of the ranks in its stretch: those below its pivot, those equal to it, and all.

    `ends`, (2, queries), are the starts and the stops of the stretches. This is a range count on a wavelet matrix: the
    ranks are partitioned by one bit at a time, and each stretch follows the bit of its pivot.
    """
    total = np.diff(_before(weights, ends), axis=0)
    below = np.zeros(total.shape)
    bits = int(ranks.max()).bit_length()
    for bit in with_progress(reversed(range(bits)), bits, "concordance"):
        is_zero = (ranks >> bit) & 1 == 0
        goes_right = (pivots >> bit) & 1 == 1
        with_a_zero = np.diff(_before(np.where(is_zero, weights, 0.0), ends), axis=0)
        below += np.where(goes_right, with_a_zero, 0.0)
        zeros = _before(is_zero, ends)
        ends = np.where(goes_right, is_zero.sum() + ends - zeros, zeros)
        order = np.argsort(~is_zero, kind="stable")
        ranks, weights = ranks[order], weights[order]
    return np.vstack([below, np.diff(_before(weights, ends), axis=0), total])


def _prognoses(fit: Fit) -> Array:
    """A number for each row that rises with its median, and has no unit.

    With a cure fraction medians can be infinite, so it is the log odds of surviving the median of the failure times.
    """
    batch = fit.batch
    curves = SurvivalCurve(fit.spec, list(fit.spec.values(fit.params).values()))
    with np.errstate(all="ignore"):
        if batch.family.is_defective:
            failed = batch.high < np.inf
            times, weights = batch.high[failed], batch.weights_or_ones[failed]
            time = weighted_quantiles(times[:, None], weights, np.array([weights.sum() / 2]))[0, 0]
            return -curves.log_odds(time)[0]
        raw_medians = curves.raw_quantile(np.array(0.5), upper_tail=False)
    if fit.spec.is_anchored:  # and so they are logs
        return raw_medians[0]
    return (raw_medians / fit.spec.loc_unit(fit.params))[0]


def concordance(fit: Fit) -> float:
    """Among the pairs whose order the data show, the share that the fitted medians put in that order.

    It takes time of order n log n. A tie in the medians counts half.

    A pair counts only if the later unit had entered when the earlier one failed;
    or, under right truncation alone, if the earlier one could still have been seen when the later one failed.
    """
    batch = fit.batch
    low, high, weights = batch.x[0], batch.high[0], batch.weights_or_ones[0]
    ranks = dense_ranks(_prognoses(fit), unit=1.0)
    failed = high < np.inf
    ceiling = batch.window[1][0, failed] if batch.entry is None else np.full(failed.sum(), np.inf)

    def among(keys: Array) -> Array:
        """Compare each failure with the units whose key lies above it, up to its `ceiling`."""
        order = np.argsort(keys)
        ends = np.searchsorted(keys[order], [high[failed], ceiling], side="right")
        return _compared(ranks[order], weights[order], ends, ranks[failed]) @ weights[failed]

    outlasted = np.where(low == high, low, np.nextafter(low, np.inf))  # a censored unit outlasts its bound
    counts = among(outlasted)
    if batch.entry is not None:
        # A unit that failed on entry has not outlasted that time, so it was not counted there.
        counts -= among(np.minimum(np.nextafter(batch.entry[0], np.inf), outlasted))
    discordant, tied, total = counts
    return float(1 - (discordant + tied / 2) / total) if total > 0 else np.nan
