"""The test of a fit against its own data."""

from functools import partial

import numpy as np

from .. import _causes as causes
from .._fit.fit import Fit
from .._fit.replicates import replicate
from .._resampling.cells import strata
from .._resampling.draws import FOR_DISTANCES
from .._types import Array
from .edf import edf_statistic, has_edf, naive_ks_pvalue
from .expected_edf import expected_edf_statistic
from .outcome import HypothesisTest, outcome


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


def _ends_alike(fit: Fit, status: Array) -> Array:
    """The resamples that are held back by a limit of the family if the sample is, and otherwise are not.

    A fit that is held back lies further from its data. How often that happens depends on the unknown distance to the
    limit, so a mixture of the two kinds would make the test reject too seldom.
    """
    held_back = causes.AT_LIMIT | causes.LIMIT_IS_HIGHER
    return (status & held_back != 0) == bool(fit.status[0] & held_back)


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
    replicates = replicate(batch, fit.plan, fit.params, count, seed, statistic, manner=FOR_DISTANCES)
    null = replicates.announced()
    if not has_edf(batch):
        null = null[_ends_alike(fit, replicates.status)]
    observed = float(statistic(batch, fit.params)[0])
    return outcome(name, observed, null, naive_ks_pvalue(batch, observed) if name == "ks" else None)
