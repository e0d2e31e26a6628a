"""What estimators take and return: a `Batch` of samples of equal size, a row each, and their `Estimates`.

A batch carries the model to fit. For an estimator that cannot read weights, `written_out` repeats each value by its
count.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _status
from .._families.family import Family
from .._resources import blocks, require_memory
from .._types import Array, Index, Numbers
from .spec import Spec

CENSORING_SCHEMES = ("type1", "type2", "random")
BOUNDS = ("x", "upper", "entry", "rtrunc")  # the fields that are on the scale of the data
_PER_OBSERVATION = (*BOUNDS, "weights", "sampling_weights", "clusters", "subjects")


@dataclass(slots=True)
class Batch:
    """Every array is (rows, n), and none is ever written to."""

    x: Array  # the values, or their lower bounds if `upper` is given
    spec: Spec
    upper: Array | None = None  # equal to x where observed; bounds may be infinite
    weights: Array | None = None  # what multiplies each log-likelihood: the frequency times the sampling weight
    entry: Array | None = None  # left truncation, or -inf
    rtrunc: Array | None = None  # right truncation, or inf
    sampling_weights: Array | None = None  # of mean one over the units
    clusters: Array | None = None  # labels from zero up
    censoring: str | None = None  # one of CENSORING_SCHEMES; by default it is read from the data
    weight_scale: float = 1.0  # the mean of the user's sampling weights, by which those here were divided
    subjects: Array | None = None  # numbers from zero up, which the start-stop rows of one unit share

    def __len__(self) -> int:
        return len(self.x)

    @property
    def n(self) -> int:
        return self.x.shape[1]

    @property
    def family(self) -> Family:
        return self.spec.family

    @property
    def fixed(self) -> Mapping[str, Numbers]:
        return self.spec.fixed

    @property
    def high(self) -> Array:
        """Upper bounds, whether or not anything is censored."""
        return self.x if self.upper is None else self.upper

    @property
    def weights_or_ones(self) -> Array:
        """The weights, whether or not any were given."""
        return np.ones(self.x.shape) if self.weights is None else self.weights

    @property
    def is_truncated(self) -> bool:
        return self.entry is not None or self.rtrunc is not None

    @property
    def window(self) -> tuple[Array, Array]:
        """The bounds between which each unit had to fall to be in the sample."""
        entry = np.full(self.x.shape, -np.inf) if self.entry is None else self.entry
        rtrunc = np.full(self.x.shape, np.inf) if self.rtrunc is None else self.rtrunc
        return entry, rtrunc

    @property
    def at_window_ends(self) -> tuple[Array, Array]:
        """Which observed values equal their entry, and which their rtrunc, to the last bit or the one beside it."""
        entry, rtrunc = self.window
        observed = self.x == self.high
        return observed & (np.nextafter(self.x, -np.inf) <= entry), observed & (np.nextafter(self.x, np.inf) >= rtrunc)

    @property
    def is_complete(self) -> bool:
        """Whether every value is observed, once, with nothing else to it."""
        return self.upper is None and self.weights is None and not self.is_truncated and not self.spec.predictors

    @property
    def frequencies(self) -> Array | None:
        """How many units each observation stands for."""
        if self.weights is None or self.sampling_weights is None:
            return self.weights
        return self.weights / self.sampling_weights

    def counts_are_whole(self) -> Array:
        """For each row, whether the weights, if any, count units that could be written out one by one."""
        if self.weights is None:
            return np.ones(len(self), dtype=bool)
        return (self.weights == np.round(self.weights)).all(axis=1) & (self.sampling_weights is None)

    @property
    def has_whole_counts(self) -> bool:
        return self.weights is None or bool(self.counts_are_whole().all())

    def total_weight(self) -> Array:
        return np.full(len(self), float(self.n)) if self.weights is None else self.weights.sum(axis=1)

    def unit_count(self) -> Array:
        """The sum of the frequencies."""
        frequencies = self.frequencies
        return np.full(len(self), float(self.n)) if frequencies is None else frequencies.sum(axis=1)

    def longest_time(self) -> Array:
        """The greatest finite value or bound of each row."""
        return np.where(self.high < np.inf, self.high, self.x).max(axis=1)

    def held(self, name: str) -> Array:
        """A fixed parameter's value in each row."""
        value = self.fixed[name]
        return value if isinstance(value, np.ndarray) else np.full(len(self), value)

    def above_loc(self) -> Array:
        """x - loc, for a fixed loc."""
        loc = self.fixed["loc"]
        if isinstance(loc, np.ndarray):
            return self.x - loc[:, None]
        return self.x - loc if loc else self.x

    def with_spec(self, spec: Spec) -> "Batch":
        return replace(self, spec=spec)

    def untruncated(self) -> "Batch":
        return replace(self, entry=None, rtrunc=None)

    def windows(self) -> "Batch":
        """The batch in which each unit's observation is its truncation window.

        Its likelihood is the probability of being in the sample, by which the truncated likelihood is divided.
        """
        entry, rtrunc = self.window
        return replace(self.untruncated(), x=entry, upper=rtrunc)

    def fixing(self, **values: Numbers) -> "Batch":
        return self.with_spec(self.spec.fixing(**values))

    def map(
        self, function: Callable[[Array], Array], spec: Spec, fields: tuple[str, ...] = _PER_OBSERVATION
    ) -> "Batch":
        """Apply a function to every array of observations, or to those that `fields` names."""
        changes: dict = {name: function(array) for name in fields if (array := getattr(self, name)) is not None}
        return replace(self, spec=spec, **changes)

    def take(self, rows: Index) -> "Batch":
        return self.map(lambda array: array[rows], self.spec.map_rows(lambda values: values[rows]))

    def take_observations(self, observations: Index) -> "Batch":
        return self.map(lambda array: array[:, observations], self.spec.take_observations(observations))

    def repeated(self, count: int) -> "Batch":
        """A one-row batch as `count` equal rows, without copying it."""
        spec = self.spec.map_rows(lambda values: np.broadcast_to(values, count))
        return self.map(lambda array: np.broadcast_to(array, (count, self.n)), spec)

    def shifted(self, origin: Array) -> "Batch":
        """The same samples, each measured from its own origin."""
        spec = self.spec.fixing(loc=self.fixed["loc"] - origin) if "loc" in self.fixed else self.spec
        return self.map(lambda bounds: bounds - origin[:, None], spec, BOUNDS)

    def expanded(self) -> "Batch":
        """The same samples with each value repeated by its count. All rows must have the same total."""
        if self.weights is None:
            return self
        remedy = "Use method 'mle' with intervals that do not resample, such as 'log'."
        if not self.has_whole_counts:
            raise ValueError(
                "Fractional or sampling weights do not count units that could be ranked or resampled, as this "
                f"method must do. {remedy}"
            )
        assert not self.spec.predictors or (self.weights == self.weights[:1]).all()  # they share one design
        total = float(self.weights[0].sum())
        doubles_each = 28 + 4 * self.spec.width
        require_memory(doubles_each * total * len(self), f"Writing out {total:,.0f} counted observations", remedy)
        counts = self.weights.astype(np.intp)
        spec = self.spec.take_observations(np.repeat(np.arange(self.n), counts[0]))
        unweighted = replace(self, weights=None)
        units = unweighted.map(lambda array: np.repeat(array, counts.ravel()).reshape(len(self), -1), spec)
        if units.subjects is None:
            return units
        return replace(units, subjects=_subjects_of_copies(units.subjects, counts))


def _subjects_of_copies(subjects: Array, counts: Array) -> Array:
    """New numbers for subjects whose rows were repeated: the j-th copies of a subject's rows make up one subject."""
    flat_counts = counts.ravel()
    first_copy = np.repeat(np.cumsum(flat_counts) - flat_counts, flat_counts)
    copy_number = (np.arange(subjects.size) - first_copy).reshape(subjects.shape)
    return np.array([np.unique(row, return_inverse=True)[1] for row in subjects * counts.max() + copy_number])


class Estimates(NamedTuple):
    """One fit per row of a batch."""

    params: Array  # (rows, width), as the batch's `Spec` lays them out
    status: Array  # (rows,): bits from `_status`, 0 for a clean fit

    @classmethod
    def of(cls, batch: Batch, status: Array | int = 0, **estimates: Numbers) -> "Estimates":
        """From the estimate of each free parameter, by name."""
        return cls(batch.spec.rows(len(batch), **estimates), np.zeros(len(batch), dtype=np.int64) | status)

    @classmethod
    def blank(cls, rows: int, spec: Spec) -> "Estimates":
        return cls(np.full((spec.width, rows), np.nan).T, np.zeros(rows, dtype=np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Estimates"]) -> "Estimates":
        params = np.concatenate([part.params for part in parts])
        status = np.concatenate([part.status for part in parts])
        return cls(params, status)

    def put(self, rows: Index, other: "Estimates") -> None:
        self.params[rows] = other.params
        self.status[rows] = other.status


def rows_by_key(keys: Array) -> Iterator[Array]:
    """The positions that share each key, in their own order. A negative key leaves its position out."""
    order = np.argsort(keys, kind="stable")
    changes = np.flatnonzero(np.diff(keys[order])) + 1
    return (rows for rows in np.split(order, changes) if len(rows) and keys[rows[0]] >= 0)


def tallied(fields: Array, weights: Array) -> tuple[Array, Array]:
    """Each row's distinct observations in order, and the sums of their weights. `fields` is (fields, rows, n).

    A row with fewer distinct observations than another is filled up with weightless copies of its first.
    """
    order = np.lexsort(fields, axis=1)
    fields = np.take_along_axis(fields, order[None], 2)
    columns = np.zeros(order.shape, dtype=np.intp)
    differs_from_last = (fields[:, :, 1:] != fields[:, :, :-1]).any(axis=0)
    columns[:, 1:] = differs_from_last.cumsum(axis=1)
    rows = np.arange(len(order))[:, None]
    distinct = np.repeat(fields[:, :, :1], columns.max() + 1, axis=2)
    distinct[:, rows, columns] = fields
    positions = rows * distinct.shape[2] + columns
    totals = np.bincount(positions.ravel(), weights[rows, order].ravel(), distinct[0].size)
    return distinct, totals.reshape(distinct.shape[1:])


def written_out(estimator: Callable[[Batch], Estimates], batch: Batch, as_counts: Array) -> Estimates:
    """Apply an estimator to rows with each value repeated by its count, except in the rows marked `as_counts`."""
    is_whole = batch.counts_are_whole()
    totals = np.where(is_whole & ~as_counts, batch.total_weight(), -1)
    estimates = Estimates.blank(len(batch), batch.spec)
    estimates.status[~is_whole] = _status.FRACTIONAL_COUNTS
    if as_counts.any():
        estimates.put(as_counts, estimator(batch.take(as_counts)))
    for alike in rows_by_key(totals):
        for part in blocks(len(alike), int(totals[alike[0]])):
            estimates.put(alike[part], estimator(batch.take(alike[part]).expanded()))
    return estimates
