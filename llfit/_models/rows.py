"""The rows of covariates at which a question is asked: new ones, or by default those that were fitted.

`NewRows` gives the model at those rows, whole or a block at a time. `populations` gives the sets of rows over which
``standardize`` averages.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._data.arguments import checked_points, float_array
from .._data.design import new_table
from .._data.episodes import first_rows, warn_if_episodes
from .._data.spec import Spec
from .._data.table import Table, as_table, column_for, dimensions, is_table
from .._plots.fitted import MOST_CURVES, Rows
from .._postestimation.population import Population
from .._postestimation.quantities import Argument
from .._resources import BLOCK, blocks, with_progress
from .._types import Array
from .data import ModelData, level_texts

_GRID_SIZE = 1 << 15  # values: few enough to stay in cache, and enough to hide the cost of a call


@dataclass
class NewRows:
    """The user's arguments that describe some rows. Without `exog` they are the rows of the data."""

    data: ModelData
    exog: Any = None
    offset: object = None
    shape_exog: object = None
    transform: bool = True  # whether `exog` goes through the model's formula

    def __post_init__(self) -> None:
        if is_table(self.exog):
            self.exog = as_table(self.exog)  # so that a lazy query is run here, and not again

    @cached_property
    def whole(self) -> tuple[Spec, pd.Index]:
        """The model at all the rows, and their labels."""
        return self.data.at_rows(self.exog, self.transform, offset=self.offset, shape_exog=self.shape_exog)

    @property
    def _is_read_in_parts(self) -> bool:
        """Whether the rows are so many that their whole design should never be held, and each can be read alone."""
        is_long = isinstance(self.exog, Table | np.ndarray) and dimensions(self.exog) == 2 and len(self.exog) > BLOCK
        if not is_long or self.offset is not None or self.shape_exog is not None:
            return False
        return not any(covariates.mixing_factors for covariates in self.data.covariates.values())

    @property
    def labels(self) -> pd.Index:
        if isinstance(self.exog, Table):
            return self.exog.index
        return pd.RangeIndex(len(self.exog)) if self._is_read_in_parts else self.whole[1]

    def _parts(self) -> Iterator[tuple[Spec, pd.Index]]:
        """The model at one block of the rows after another. A table's columns are converted only once."""
        slices = blocks(len(self.exog), 1)
        if isinstance(self.exog, Table):
            table = replace(self.exog, fetch=cache(self.exog.fetch))
            parts = (table.part(part) for part in slices)
        else:
            parts = (self.exog[part] for part in slices)
        return (self.data.at_rows(rows, self.transform) for rows in parts)

    def blocks(self, n_points: int = 1, label: str = "rows") -> Iterator[tuple[Spec, slice]]:
        """The model at a few of the rows at a time, with their positions. No rows at all make one empty block."""

        def each() -> Iterator[tuple[Spec, slice]]:
            done = 0
            for spec, labels in self._parts() if self._is_read_in_parts else [self.whole]:
                for part in list(blocks(len(labels), n_points, _GRID_SIZE)) or [slice(0, 0)]:
                    yield spec.take_observations(part), slice(done + part.start, done + part.stop)
                done += len(labels)

        return with_progress(each(), len(self.labels), label, size=lambda block: block[1].stop - block[1].start)

    def parameters(self, params: Array) -> list[Array]:
        """The family's parameters in scipy's order, each with a value for each row."""
        with np.errstate(all="ignore"):
            parts = [spec.values(params) for spec, _ in self.blocks()]
        values = parts[0] | {name: np.hstack([part[name] for part in parts]) for name in self.data.bases}
        return [np.broadcast_to(value[0], len(self.labels)) for value in values.values()]

    def medians(self, params: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.data.batch.family.ppf(0.5, *self.parameters(params))

    def numbers(self, values: object, name: str) -> Array:
        """A number for each row, from the name of its column, a Series matched by label, or an array."""
        if self.exog is None:
            return float_array(self.data.observations.align(values, name), name)
        if isinstance(values, str) and not isinstance(self.exog, Table):
            raise ValueError(f"{name}={values!r} names a column, but the new rows are no table. Pass the values.")
        table = as_table(self.exog if isinstance(values, str) else pd.DataFrame(index=self.labels))
        return float_array(column_for(table, values, name), name)

    def points(self, values: object, argument: Argument) -> Array:
        """A checked point for each row, or nan where it is missing. One number serves for all rows."""
        name, low, high, _ = argument
        if not isinstance(values, str) and dimensions(values) == 0:
            return np.broadcast_to(checked_points(values, name, low, high), len(self.labels))
        numbers = self.numbers(values, name)
        checked_points(numbers[~np.isnan(numbers)], name, low, high)
        return numbers

    def to_draw(self) -> Rows:
        """The rows for a legend: named by their own labels if they have any, or else by the covariates that differ."""
        spec, index = self.whole
        _require_complete(spec, "exog")
        if not 0 < len(index) <= MOST_CURVES:
            raise ValueError(f"exog has {len(index)} rows, and a plot can show from 1 to {MOST_CURVES}.")
        labels = [f"Row {label}" if index.dtype.kind in "iu" else str(label) for label in index]
        if isinstance(self.exog, Table) and index.dtype.kind in "iu":
            columns = {name: self.exog.column(name) for name in _variables(self.data) if name in self.exog.names}
            columns = {name: column for name, column in columns.items() if column.nunique() > 1} or columns
            texts = [[f"{name}={text}" for text in level_texts(pd.Index(column))] for name, column in columns.items()]
            labels = [", ".join(row) for row in zip(*texts, strict=True)] or labels
        return Rows(spec, labels)


def _with_columns(table: Table, columns: Mapping[Hashable, pd.Series]) -> Table:
    """The table with some columns replaced or added."""

    def fetch(name: Hashable) -> pd.Series:
        return columns[name].set_axis(table.index) if name in columns else table.fetch(name)

    return replace(table, names=[*table.names, *(name for name in columns if name not in table.names)], fetch=fetch)


def _variables(model: ModelData) -> list[Hashable]:
    """The columns that new rows must have."""
    names = [name for covariates in model.covariates.values() for name in covariates.wanted()]
    offset = model.observations.offset_column
    return list(dict.fromkeys(names if offset is None else [*names, offset]))


def _require_complete(spec: Spec, name: str) -> None:
    for predictor in spec.predictors.values():
        if not np.isfinite(predictor(np.ones((1, predictor.design.shape[1])))).all():
            raise ValueError(f"Some rows of {name} have a missing or infinite covariate. Fill them in, or drop them.")


def _later_episodes(model: ModelData, data: Table | None) -> Array:
    """Which rows of `data`, or of the fitted rows, are not the first of their subject.

    Other rows than those fitted have subjects if they have the column that the model read as such.
    """
    if data is None:
        batch = model.fitted_batch()
        warn_if_episodes(batch, "standardize")
        return model.on_all_rows(~first_rows(batch)) > 0
    reading = model.observations.reading
    origins = {} if reading is None else reading.origins
    subject, entry = origins.get("subject"), origins.get("entry")
    if subject not in data.names or data.column(subject).dropna().is_unique:
        return np.zeros(len(data), dtype=bool)
    if not isinstance(entry, str) or entry not in data.names:
        raise ValueError(
            f"Several rows of data have the same {subject!r}, and no column of entries says which is the first. Keep a "
            "row for each subject, or drop that column to count every row."
        )
    starts = pd.Series(float_array(data.column(entry), "entry"))
    subjects = data.column(subject).set_axis(starts.index)
    first_starts = starts.groupby(subjects, observed=True, sort=False).transform("min")
    return (starts > first_starts).to_numpy()


def _rows_to_average(model: ModelData, data: object) -> tuple[Table, Array]:
    """The covariates of `data`, by default of the fitted rows, and each row's default weight."""
    if data is None:
        observations = model.observations
        weights = model.on_all_rows(model.fitted_batch().weights_or_ones[0])
        offset = {} if observations.offset is None else {observations.offset_column: pd.Series(observations.offset)}
        blank = as_table(pd.DataFrame(index=pd.RangeIndex(len(weights))))
        return _with_columns(blank, offset | observations.variables), weights
    if (table := new_table(data, _variables(model))) is None:
        covariates = model.covariates[model.batch.family.linear_parameter]
        table = as_table(pd.DataFrame(covariates.for_new_rows(data)[0], columns=covariates.names))
    return table, np.ones(len(table))


def _require_settable(model: ModelData, names: list[Hashable]) -> None:
    """Refuse to set a variable that the model does not use, or that a term compares between rows."""
    if unknown := [name for name in names if name not in _variables(model)]:
        raise ValueError(f"at names {unknown}, which the model does not use. Choose among {_variables(model)}.")
    for covariates in model.covariates.values():
        covariates.require_settable(names)


def populations(model: ModelData, data: object, weights: object, settings: pd.DataFrame | None) -> list[Population]:
    """The rows of `data`, or the fitted rows, once for each row of `settings`, whose columns replace theirs.

    A subject counts once, by its first row.
    """
    table, shares = _rows_to_average(model, data)
    new_rows = None if data is None else table
    variants = [new_rows]
    if weights is not None:
        shares = NewRows(model, new_rows).numbers(weights, "weights")
    shares = np.where(_later_episodes(model, new_rows), 0.0, shares)
    if not (np.isfinite(shares).all() and (shares >= 0).all() and shares.any()):
        raise ValueError("standardize needs at least one row, and weights that are finite, not negative or all zero.")
    if settings is not None:
        _require_settable(model, list(settings))
        repeated = (settings.iloc[np.full(len(table), row)] for row in range(len(settings)))
        variants = [_with_columns(table, dict(rows.items())) for rows in repeated]
    found = [Population.of(model.at_rows(rows)[0], shares) for rows in variants]
    for population in found:
        _require_complete(population.spec, "data" if settings is None else "data or at")
    return found
