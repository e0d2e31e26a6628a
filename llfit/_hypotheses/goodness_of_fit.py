"""The test of a fit against its own data."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.stats import FitError

from .. import _causes as causes
from .._fit.fit import Fit
from .._fit.replicates import Replicates, replicate
from .._resampling.cells import strata
from .._resampling.draws import FOR_DISTANCES
from .._types import Array
from .edf import edf_statistic, has_edf, naive_ks_pvalue
from .expected_edf import expected_edf_statistic
from .outcome import HypothesisTest, outcome

_MOST_DRAWS = 10  # for each resample that is asked for
_SPARE_DRAWS = 5


def _free_probabilities(fit: Fit) -> float:
    """How many probabilities the data determine at most without a model: infinitely many if a value is observed.

    For each set of covariates, the bounds and the windows cut the support into cells, which share a total of one.
    """
    batch = fit.batch
    if (batch.x == batch.high).any():
        return np.inf
    with np.errstate(all="ignore"):
        start, end = batch.family.forms.support(*batch.spec.values(fit.params).values())
    edges = np.clip(np.vstack([batch.x, batch.high, *batch.window]), start, end)
    labels = np.broadcast_to(strata(batch), edges.shape)
    distinct = np.unique(np.column_stack([labels.ravel(), edges.ravel()]), axis=0)
    return len(distinct) - 2 * (labels.max() + 1)


def _require_something_to_test(fit: Fit) -> None:
    probabilities = _free_probabilities(fit)
    parameters = len(fit.spec.free_columns)
    if probabilities <= parameters:
        raise ValueError(
            f"gof has nothing to test: the cells of these data leave {probabilities:.0f} free "
            f"{'probability' if probabilities == 1 else 'probabilities'}, and the model estimates as many parameters "
            f"or more ({parameters}), so a wrong family would fit as well. Group the data more finely, or fix a "
            "parameter."
        )


def _ending_alike(fit: Fit, replicates: Replicates) -> Array:
    """The values of the resamples that a limit of the family holds back if it does the sample, and otherwise not.

    A fit that is held back lies further from its data. How often that happens depends on the unknown distance to the
    limit, so a mixture of the two kinds would make the test reject too seldom.
    """
    held_back = causes.AT_LIMIT | causes.LIMIT_IS_HIGHER
    return replicates.values[(replicates.status & held_back != 0) == bool(fit.status[0] & held_back)]


def _conditional_null(fit: Fit, first: Replicates, draw: Callable[[int, int], Replicates], seed: int) -> Array:
    """As many values as the first resamples have, all of fits that end alike, unless those are rare."""
    wanted = len(first.values)
    null = _ending_alike(fit, first)
    drawn = wanted
    while len(null) < wanted and drawn < _MOST_DRAWS * wanted:
        expected = (wanted - len(null)) * drawn // max(len(null), 1)
        count = min(expected, _MOST_DRAWS * wanted - drawn) + _SPARE_DRAWS
        with suppress(FitError):  # which says that hardly any has an estimate
            null = np.append(null, _ending_alike(fit, draw(count, seed + drawn)))
        drawn += count
    return null[:wanted]


def goodness_of_fit(fit: Fit, name: str, count: int, seed: int) -> HypothesisTest:
    batch = fit.batch
    if not batch.has_whole_counts:
        raise ValueError(
            "Fractional or sampling weights do not count units that could be simulated, as gof must do. Look at "
            "plot('probability'), or test the data without them."
        )
    _require_something_to_test(fit)
    if batch.clusters is not None:
        causes.warn(
            "The p-value of gof does not hold under clusters: its resamples take the rows as independent, so "
            "dependence within clusters can pass for misfit. Test one row of each cluster, or look at the plots."
        )
    statistic = partial(edf_statistic if has_edf(batch) else expected_edf_statistic, name)
    draw = partial(replicate, batch, fit.plan, fit.params, statistic=statistic, manner=FOR_DISTANCES)
    replicates = draw(count, seed)
    null = replicates.announced()
    if not has_edf(batch):
        null = _conditional_null(fit, replicates, draw, seed)
    observed = float(statistic(batch, fit.params)[0])
    return outcome(name, observed, null, naive_ks_pvalue(batch, observed) if name == "ks" else None)
