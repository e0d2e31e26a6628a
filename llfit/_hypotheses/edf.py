"""Distances between a fitted distribution and the empirical one."""

import numpy as np
from scipy import special, stats

from .._nonparametric import kaplan_meier
from .._samples.batch import Batch
from .._types import Array

STATISTICS = ("ks", "ad", "cvm")


def has_edf(batch: Batch) -> bool:
    """Whether the data are complete or right-censored, and not truncated."""
    return not batch.is_truncated and bool(((batch.x == batch.high) | (batch.high == np.inf)).all())


def edf_statistic(name: str, batch: Batch, params: Array) -> Array:
    """Kolmogorov-Smirnov, Anderson-Darling or Cramér-von Mises, for each row.

    On the scale p = fitted cdf, the empirical cdf is a step function G, and each step's integral has a closed
    form. With right-censoring G is Kaplan-Meier's, and the comparison ends at the last time observed.
    """
    batch = batch.expanded()
    rows, n = batch.x.shape
    forms = batch.family.forms
    with np.errstate(all="ignore"):
        arguments = batch.spec.values(params).values()
        z = forms.logcdf(batch.x, *arguments) - forms.logsf(batch.x, *arguments)
        if batch.upper is None:
            z, level = np.sort(z, axis=1), np.broadcast_to(np.arange(1, n + 1) / n, z.shape)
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
        rise, fall = (np.diff(special.log_expit(edges), axis=1), -np.diff(special.log_expit(-edges), axis=1))
        steps = np.where(level > 0, level**2 * rise, 0) + np.where(level < 1, (1 - level) ** 2 * fall, 0)
        return n * (np.nansum(steps, axis=1) - p[:, -1])


def naive_ks_pvalue(batch: Batch, statistic: float) -> float:
    """The p-value for known parameters, as R's ks.test gives it: exact for n < 100 without ties, and
    otherwise asymptotic. It is nan for censored or truncated data."""
    if batch.upper is not None or batch.is_truncated:
        return np.nan
    n = int(batch.total_weight()[0])
    if n < 100 and len(np.unique(batch.x)) == n:
        return float(stats.kstwo.sf(statistic, n))
    return float(stats.kstwobign.sf(statistic * np.sqrt(n)))
