"""Parametric resamples of grouped data as counts in cells, at a cost that does not grow with the counts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._likelihood.observations import log_probability
from .._samples.batch import Batch
from .._types import Array
from .records import Records

_MOST_CHANCES = 1 << 22  # the size of the table of kinds of unit by cells
_DECIMALS = 12  # of a design, whose columns are of size one and whose equal rows may differ by rounding


def _distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """The first of each set of equal rows, and the set to which each row belongs."""
    _, first, which = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()


def strata(batch: Batch) -> Array:
    """A label from zero up for each observation, shared by those with the same covariates."""
    columns = [np.zeros(batch.n)]
    for predictor in batch.spec.predictors.values():
        columns.append(predictor.design.round(_DECIMALS))
        if predictor.offset is not None:
            columns.append(predictor.offset)
    return _distinct_rows(*columns)[1]


def _settings(batch: Batch) -> Array:
    """Labels shared by observations with the same covariates and the same window."""
    entry, rtrunc = batch.window
    return _distinct_rows(strata(batch), entry[0], rtrunc[0])[1]


def _merged(batch: Batch) -> Batch:
    """The same sample, with equal observations as one that has their count."""
    first, which = _distinct_rows(_settings(batch), batch.x[0], batch.high[0])
    counts = np.bincount(which, None if batch.weights is None else batch.weights[0])
    return replace(batch.take_observations(first), weights=counts[None].astype(float))


def _outcomes(records: Records) -> tuple[Array, Array, Array] | None:
    """What may be recorded of each unit, as lower bounds, upper bounds, and the chance that the unit's
    inspections are such that a value between the two is so recorded. It is None without common inspections."""
    n = len(records.low)
    if records.is_current_status:
        edges = np.column_stack([records.entry, records.last_seen, records.rtrunc])
        return edges[:, :-1], edges[:, 1:], np.ones((n, 2))
    edges = records.inspections(np.ones(n, dtype=bool))
    if n * len(edges) > _MOST_CHANCES or not records.are_cells(~records.right, edges):
        return None
    lasting = records.right_limits.chance_of_lasting(edges)
    inspected_at_end = lasting[:, 1:]
    withdrawn_at_start = lasting[:, :-1] - lasting[:, 1:]
    low = np.tile(edges[:-1], 2)
    high = np.append(edges[1:], np.full(len(edges) - 1, np.inf))
    low = np.maximum(low, records.entry[:, None])
    high = np.minimum(high, records.rtrunc[:, None])
    return low, high, np.hstack([inspected_at_end, withdrawn_at_start])


def _probabilities(batch: Batch, params: Array, low: Array, high: Array, chance: Array) -> Array:
    """The probability of each outcome, (n, outcomes), for a unit that is in the sample."""
    values = {name: value.T for name, value in batch.spec.values(params).items()}
    with np.errstate(all="ignore"):
        logs = log_probability(batch.family, low, high, values, ()).value
    logs = np.where((low < high) & (chance > 0), logs, -np.inf)
    relative = chance * np.exp(logs - logs.max(axis=1, keepdims=True))
    return relative / relative.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Cells:
    """Each kind of unit spreads its count over the cells by a multinomial distribution."""

    batch: Batch  # one row, with an observation for each cell
    units: Array  # (kinds,)
    probabilities: Array  # (kinds, outcomes), the likeliest last
    tally: sparse.csr_array  # (cells, kinds * outcomes): to which cell each outcome of each kind counts

    @classmethod
    def of(cls, batch: Batch, params: Array) -> "Cells | None":
        """Those of a one-row batch, if it has common inspections or one inspection of each unit."""
        if (batch.x == batch.high).any():
            return None
        batch = _merged(batch)
        records = Records(batch)
        if (outcomes := _outcomes(records)) is None:
            return None
        low, high, chance = outcomes
        probabilities = _probabilities(batch, params, low, high, chance)
        settings = _settings(batch)
        kinds, kind_of_row = _distinct_rows(settings, low, high, chance)

        # A multinomial draw gives what rounding leaves over to the last outcome, which must be a possible one.
        order = np.argsort(probabilities[kinds], axis=1)
        order = order[:, -np.count_nonzero(probabilities, axis=1).max() :]
        rows = np.broadcast_to(kinds[:, None], order.shape)
        probabilities = probabilities[rows, order]
        possible = np.flatnonzero(probabilities)
        rows = rows.ravel()[possible]
        order = order.ravel()[possible]

        first, cell = _distinct_rows(settings[rows], low[rows, order], high[rows, order])
        tally = sparse.csr_array((np.ones(len(cell)), (cell, possible)), shape=(len(first), probabilities.size))
        chosen = (rows[first], order[first])
        cells = replace(batch.take_observations(rows[first]), x=low[chosen][None], upper=high[chosen][None])
        return cls(cells, np.bincount(kind_of_row, records.counts).astype(np.int64), probabilities, tally)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """The counts of `size` resamples, (size, cells)."""
        counts = rng.multinomial(self.units, self.probabilities, (size, len(self.units)))
        return (self.tally @ counts.reshape(size, -1).T).T
