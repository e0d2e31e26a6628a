"""Pearson's statistic and the deviance, for counts in brackets and for counts of responses at doses.

A trial is a set of units that have the same covariates and the same truncation window, and were sorted into the same
cells. A table of brackets is one trial. The units at one dose are a trial too, with two cells: up to the dose, and
above it. The counts of a trial are multinomial. With the observed count O and the expected count E of each cell::

    pearson  = sum of (O - E)**2 / E
    deviance = 2 * sum of O * log(O / E)

References
----------
McCullagh and Nelder (1989), *Generalized Linear Models*, second edition, chapters 4 and 5.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._data.batch import Batch
from .._mle.likelihood import log_likelihoods
from .._resampling.records import Sampler, count_sampler, strata
from .._types import Array

CELL_STATISTICS = ("pearson", "deviance")


@dataclass(frozen=True)
class Cells:
    """Every cell of every trial, the empty ones too, in the order of the trials."""

    batch: Batch  # of one row, with an observation for each cell, whose weight is its count
    trial: Array  # of each cell, numbered from zero
    units: Array  # in each trial

    def probabilities(self, params: Array) -> Array:
        """The probability of each cell within its trial, (rows, cells), under each row of parameters."""
        with np.errstate(all="ignore"):
            return np.exp(log_likelihoods(self.batch.repeated(len(params)), params, ()).value)

    def statistic(self, name: str, counts: Array, params: Array) -> Array:
        """Pearson's statistic or the deviance, for each row of counts and its parameters."""
        expected = self.units[self.trial] * self.probabilities(params)
        if name == "deviance":
            # kl_div is O log(O / E) - O + E. Its last two terms cancel within a trial, and keep the sum's digits.
            return 2 * special.kl_div(counts, expected).sum(axis=1)
        with np.errstate(all="ignore"):
            terms = (counts - expected) ** 2 / expected
        return np.where(counts == 0, expected, terms).sum(axis=1)

    def free_probabilities(self, params: Array) -> int:
        """The cells less the trials. An empty cell outside the fitted support does not count."""
        is_possible = (self.probabilities(params)[0] > 0) | (self.batch.weights_or_ones[0] > 0)
        return int(is_possible.sum()) - len(self.units)

    def sampler(self, params: Array) -> Sampler:
        """Multinomial counts from the fitted model, with the same number of units in each trial."""
        # A table with a row for each trial. Its cells end in the last column, which takes what rounding leaves over.
        sizes = np.bincount(self.trial)
        column = np.arange(len(self.trial)) - sizes.cumsum()[self.trial] + sizes.max()
        table = np.zeros((len(sizes), sizes.max()))
        table[self.trial, column] = self.probabilities(params)[0]
        table /= table.sum(axis=1, keepdims=True)

        def counts(size: int, rng: np.random.Generator) -> Array:
            drawn = rng.multinomial(self.units.astype(np.int64), table, (size, len(table)))
            return drawn[:, self.trial, column]

        return count_sampler(self.batch, counts, table.size)


def _distinct(*columns: Array) -> tuple[Array, Array]:
    """The first of each set of equal rows, in sorted order, and for every row the number of its set."""
    _, first, which = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()


def _ends(batch: Batch) -> Array:
    """Each row's bounds and window, (4, n). All that is at or below a fixed loc counts as minus infinity."""
    ends = np.vstack([batch.x, batch.high, *batch.window])
    return np.where(ends <= batch.spec.support_start, -np.inf, ends)


def _trials(batch: Batch) -> Array:
    """The trial of each row. If every row is open on one side, the data are responses, and each dose is a trial."""
    low, high, opening, closing = _ends(batch)
    has_responded = low <= opening
    is_one_sided = has_responded | (high >= closing)
    keys = [strata(batch), opening, closing]
    if is_one_sided.all():
        keys.append(np.where(has_responded, high, low))
    return _distinct(*keys)[1]


def _informative(batch: Batch) -> Batch:
    """The rows that are intervals short of their whole window, in the trials that have any units."""
    low, high, opening, closing = _ends(batch)
    batch = batch.take_observations(np.flatnonzero((low < high) & ((low > opening) | (high < closing))))
    trial = _trials(batch)
    units = np.bincount(trial, batch.weights_or_ones[0])
    return batch.take_observations(np.flatnonzero(units[trial] > 0))


def cells_of(batch: Batch, name: str) -> Cells:
    """The cells of a one-row batch, whose rows of weight zero mark empty ones. `name` is the statistic, for errors."""
    instead = "Use gof('ad'), which takes any censoring."
    if ((batch.x == batch.high) & (batch.weights_or_ones > 0)).any():
        raise ValueError(
            f"gof({name!r}) is for counts in brackets or at doses, given with upper=, and these data have exactly "
            f"observed values. {instead}"
        )
    batch = _informative(batch)
    trial = _trials(batch)

    # The bounds and the windows cut each trial at some edges. A cell runs from one edge to the next.
    ends = _ends(batch)
    first, edge_of_end = _distinct(np.tile(trial, len(ends)), ends.ravel())
    edges = ends.ravel()[first]
    row_of_edge = first % batch.n
    edge_below, edge_above = edge_of_end.reshape(ends.shape)[:2]
    if (edge_above - edge_below > 1).any():
        raise ValueError(
            f"gof({name!r}) needs units with the same covariates to share their brackets, and here some overlap, as "
            f"they do if units are inspected at different times or withdrawn on the way. {instead}"
        )
    trial_of_edge = trial[row_of_edge]
    starts = np.flatnonzero(trial_of_edge[:-1] == trial_of_edge[1:])
    counts = np.bincount(edge_below, batch.weights_or_ones[0], len(edges))[starts]
    cells = replace(
        batch.take_observations(row_of_edge[starts]),
        x=edges[None, starts],
        upper=edges[None, starts + 1],
        weights=counts[None],
        clusters=None,
        subjects=None,
    )
    return Cells(cells, trial_of_edge[starts], np.bincount(trial_of_edge[starts], counts))
