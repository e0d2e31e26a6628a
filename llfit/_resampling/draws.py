"""The choice of a way to resample a batch."""

from dataclasses import replace
from typing import NamedTuple

from .._samples.batch import Batch
from .._types import Array
from . import nonparametric, parametric
from .blocks import Parts, Sampler


class Manner(NamedTuple):
    """Choices that change the resamples of a seed, but hardly the distribution of their estimates."""

    most_units: float  # beyond which counts are drawn in place of single units, for estimators that read counts
    repeats_intervals: bool  # whether intervals beside observed values, or with no open one, just repeat their widths


FOR_ESTIMATES = Manner(most_units=100_000, repeats_intervals=True)
# A distance from the fit feels how finely each part of the range is recorded.
FOR_DISTANCES = Manner(most_units=0, repeats_intervals=False)
BY_UNIT = FOR_ESTIMATES._replace(most_units=float("inf"))


def sampler_for(batch: Batch, params: Array, simulate: bool, manner: Manner = BY_UNIT) -> Sampler:
    """How to resample independent units: from `params` if `simulate`, and otherwise from the observations.

    The rows of the batch have the same counts, and a regression has one row.
    """
    batch = replace(batch, clusters=None)
    if len(batch) == 1 and batch.has_whole_counts and batch.unit_count()[0] > manner.most_units:
        if simulate and (sampler := parametric.by_cell(batch, params)):
            return sampler
        if not simulate and batch.weights is not None:
            return nonparametric.by_count(batch)
    batch = batch.expanded()
    if simulate:
        return parametric.by_unit(batch, params, manner.repeats_intervals)
    return nonparametric.by_count(batch) if batch.spec.predictors else nonparametric.by_unit(batch)


def cluster_sampler(batch: Batch, labels: Array) -> Sampler:
    """How to resample the whole clusters of a one-row batch."""
    if not batch.has_whole_counts:
        raise ValueError(
            "Fractional or sampling weights do not count units that could be resampled. Use the standard errors of "
            "this fit, which allow for both the weights and the clusters."
        )
    return nonparametric.by_cluster(replace(batch, clusters=None), labels)


def resamples(batch: Batch, params: Array, count: int, seed: int, parametric: bool) -> Parts:
    """Yield some rows of the batch, and a batch of resamples of their units in which those rows cycle fastest.

    Parametric resamples are drawn from `params` and measured from their loc, so their own loc is zero.
    Every row uses the same random numbers, so its result does not depend on what else is in the batch.
    """
    counts_differ = batch.weights is not None and (batch.weights != batch.weights[:1]).any()
    if len(batch) and not counts_differ and not batch.spec.predictors:
        yield from sampler_for(batch, params, parametric).parts(count, seed)
        return
    for row in range(len(batch)):
        rows = slice(row, row + 1)
        for _, drawn in sampler_for(batch.take(rows), params[rows], parametric).parts(count, seed):
            yield rows, drawn
