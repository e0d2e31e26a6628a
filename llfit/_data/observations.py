"""What a model keeps of the user's data: a checked row per observation, and where each row came from.

Further columns and new rows are matched to these `Observations`, and `batch_of` gives them to the estimators.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._status import warn
from .._types import Array, Index
from .arguments import REORDERED, float_array, one_of
from .batch import CENSORING_SCHEMES, Batch
from .censoring import Bounds, require_declared_scheme
from .column_types import same_values
from .design import Covariates, new_table
from .response import Reading
from .spec import Spec
from .table import Table, as_table, by_label, column_for, is_pandas, is_single, one_column

_CHANGED = (
    "The table has changed since the model was built: its column {!r} no longer has the same values in the fitted "
    "rows, so {} may belong to other rows. Build the model again from the table as it is now."
)


class FormulaTable(NamedTuple):
    """The table that a formula read, for further columns by name. It is never pickled."""

    data: object  # the user's own object, which may change, or the result of a query, which is not run again
    names: list[Hashable]  # its columns at the time
    outcomes: dict[Hashable, pd.Series]  # copies of the response and the per-row arguments, in the rows that are used


class Designs(NamedTuple):
    """All that a regression needs to know of some rows."""

    matrix: Array
    further: dict[str, Array]  # the designs of the other parameters
    offset: Array | None
    labels: pd.Index


@dataclass(frozen=True)
class Observations:
    """The rows that are used. No array held here is ever written to, and none is the user's."""

    low: Array  # equal to `high` where the value was observed; -inf and inf are open
    high: Array
    rows: Array  # the position of each row in the user's data
    n_given: int  # how many rows those data had
    index: pd.Index  # the label of each row, or else its position
    weights: Array | None = None
    sampling_weights: Array | None = None
    entry: Array | None = None
    rtrunc: Array | None = None
    offset: Array | None = None
    subjects: Array | None = None  # a number for the unit to which each start-stop row belongs
    covariates: Covariates | None = None  # of the main formula
    further: dict[str, Covariates] = field(default_factory=dict)  # those of other parameters, by name
    response: str = "y"
    labelled: bool = False  # whether results are pandas objects
    has_index: bool = False  # whether `index` is the user's
    reordered: bool = False  # by CensoredData
    n_dropped: int = 0  # rows outside a subset are not counted
    dropped: dict[str, int] = field(default_factory=dict)  # by column; a row can be missing in several
    offset_column: str | None = None  # where new rows hold their offset, if the model has one
    source: FormulaTable | None = None
    reading: Reading | None = None  # of a formula, unless the model was stored before release 1.0.0

    @property
    def exog(self) -> Array | None:
        return None if self.covariates is None else self.covariates.matrix

    def align(self, values: object, name: str) -> pd.Series:
        """A further column of any type, for the rows that are used. Missing values stay.

        Parameters
        ----------
        values : str, Series or array_like
            The name of a covariate or of a column of the table; a Series, which is matched by its index; or a value
            for each row of the user's data, or for each row that is used.
        name : str
            The argument's name, for messages.
        """
        if isinstance(values, str):
            return self._named_column(values, name).set_axis(self.index)
        if self.reordered:
            warn(REORDERED.format(name))
        column = one_column(values, name)
        if is_pandas(values):
            self._question_column_of_changed_table(column, name)
            return self._by_label(column, name)
        if len(column) == self.n_given:
            return column.iloc[self.rows].set_axis(self.index)
        if len(column) != len(self.rows):
            raise ValueError(
                f"{name} has {len(column)} values. Pass one for each of the data's {self.n_given} rows, or for each "
                f"of the {len(self.rows)} that are used."
            )
        return column.set_axis(self.index)

    def _by_label(self, column: pd.Series, name: str) -> pd.Series:
        if len(column) == self.n_given and column.index[self.rows].equals(self.index):
            return column.iloc[self.rows]
        return by_label(column, self.index, name, self.has_index)

    @property
    def variables(self) -> dict[Hashable, pd.Series]:
        """The variables of all the covariates, in the rows that are used."""
        designs = [design for design in (*self.further.values(), self.covariates) if design is not None]
        return {name: column for design in designs for name, column in design.variables.items()}

    def column_names(self) -> list[Hashable]:
        """The names that `align` can look up."""
        of_table = [] if self.source is None else as_table(self.source.data).names
        return [*self.variables, *of_table]

    def _named_column(self, label: str, name: str) -> pd.Series:
        """The model's own copy of a variable, or else the column of the table, if its rows are still those fitted."""
        outcomes = {} if self.source is None else self.source.outcomes
        own = self.variables | outcomes
        if label in own:
            return own[label]
        if self.source is None or label not in (table := as_table(self.source.data)).names:
            raise ValueError(
                f"{name}={label!r} is not among the model's covariates {list(self.variables)}, nor a column of a table "
                f"that it still holds. Pass the column itself, as in {name}=data[{label!r}]."
            )
        if (changed := self._changed_column(self.source, table)) is not None:
            raise ValueError(_CHANGED.format(changed, f"{name}={label!r}"))
        return self._by_label(table.column(label), name)

    def _changed_column(self, source: FormulaTable, table: Table) -> Hashable | None:
        """A column that the model read and that has changed since, as after a sort in place.

        If there is none, any rows that have changed places are alike in all that the model knows of them.
        """
        for label, before in (source.outcomes | self.variables).items():
            if label in source.names and label in table.names:
                try:
                    now = self._by_label(table.column(label), str(label))
                except ValueError:  # some of the fitted rows are gone
                    return label
                if not same_values(now, before):
                    return label
        return None

    def _question_column_of_changed_table(self, column: pd.Series, name: str) -> None:
        """Once a table is sorted and renumbered in place, the labels of its columns mean other rows."""
        if self.source is None or not isinstance(self.source.data, pd.DataFrame):
            return
        table = as_table(self.source.data)
        is_its_column = table.names.count(column.name) == 1 and table.column(column.name).equals(column)
        if is_its_column and (changed := self._changed_column(self.source, table)) is not None:
            warn(_CHANGED.format(changed, name))

    def for_new_rows(
        self, new: object = None, transform: bool = True, *, shape_exog: object = None, offset: object = None
    ) -> Designs:
        """The designs and the offset of new rows, or for None those of the rows that were fitted.

        `shape_exog` and `offset` supply what `new` cannot hold under a name.
        """
        if self.covariates is None:
            raise ValueError("This model has no covariates, so it takes no new rows.")
        further = self.further
        if shape_exog is not None and ("c" not in further or new is None):
            raise ValueError("shape_exog goes with new rows, for a model that has covariates on its shape.")
        if offset is not None and (self.offset_column is None or new is None):
            raise ValueError("offset goes with new rows, for a model that was built with an offset.")
        if new is None:
            matrices = {name: covariates.fitted_matrix() for name, covariates in further.items()}
            return Designs(self.covariates.fitted_matrix(), matrices, self.offset, self.index)
        wanted = [name for covariates in (self.covariates, *further.values()) for name in covariates.wanted(transform)]
        table = new_table(new, wanted)
        matrix, index = self.covariates.for_new_rows(new if table is None else table, transform)
        given_apart = {"c": shape_exog}
        matrices = {
            name: _new_design(name, covariates, table, given_apart.get(name), transform, index)
            for name, covariates in further.items()
        }
        return Designs(matrix, matrices, self._new_offset(table, offset, index), index)

    def _new_offset(self, table: Table | None, offset: object, index: pd.Index) -> Array | None:
        """The offset of new rows, from the argument or else from their column; None if the model has none."""
        if self.offset_column is None:
            return None
        if offset is None:
            if table is None or self.offset_column not in table.names:
                raise ValueError(
                    f"The model has an offset, so the new rows need one too. Give them a column "
                    f"{self.offset_column!r}, which may be 0."
                )
            offset = self.offset_column
        if is_single(offset) and not isinstance(offset, str):
            return np.full(len(index), float_array(offset, "offset"))
        rows = as_table(pd.DataFrame(index=index)) if table is None else table
        return float_array(column_for(rows, offset, "offset"), "offset")

    def without_data(self) -> "Observations":
        """A copy with no rows, which still serves new ones."""
        emptied: dict[str, Any] = {name: np.empty(0) for name in Bounds._fields if getattr(self, name) is not None}
        emptied["subjects"] = None if self.subjects is None else np.empty(0, dtype=np.intp)
        emptied["covariates"] = None if self.covariates is None else self.covariates.without_data()
        emptied["further"] = {name: covariates.without_data() for name, covariates in self.further.items()}
        return replace(self, rows=np.empty(0, dtype=np.intp), index=pd.RangeIndex(0), source=None, **emptied)

    def state(self) -> dict[str, Any]:
        """Builtins, arrays and pandas objects, from which `from_state` makes an equal object."""
        fields = {name: value for name, value in vars(self).items() if name != "source"}
        fields["covariates"] = None if self.covariates is None else self.covariates.state()
        fields["further"] = {name: covariates.state() for name, covariates in self.further.items()}
        fields["reading"] = None if self.reading is None else self.reading.state()
        return fields

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Observations":
        """The inverse of `state`."""
        fields = dict(state)
        shape = fields.pop("shape_covariates", None)  # the only further ones of release 0.2.0
        further = fields.get("further", {}) if shape is None else {"c": shape}
        if fields["covariates"] is not None:
            fields["covariates"] = Covariates.from_state(fields["covariates"])
        fields["further"] = {name: Covariates.from_state(stored) for name, stored in further.items()}
        if fields.get("reading") is not None:
            fields["reading"] = Reading.from_state(fields["reading"])
        return cls(**fields)


def _new_design(
    name: str, covariates: Covariates, table: Table | None, shape_exog: object, transform: bool, index: pd.Index
) -> Array:
    """The design of a further parameter at new rows: from their table, unless `shape_exog` gives it apart."""
    if shape_exog is None:
        if table is None:
            raise ValueError(
                f"The model's {'shape' if name == 'c' else name} depends on {covariates.names}, which a plain array of "
                "new rows cannot supply. Pass a DataFrame or a dict with the columns of all its parameters."
            )
        named = covariates if covariates.by_name else replace(covariates, by_name=True)
        return named.for_new_rows(table, transform)[0]
    if isinstance(shape_exog, pd.DataFrame) and table is not None:
        shape_exog = by_label(shape_exog, index, "shape_exog", table.labelled)
    matrix, _ = covariates.for_new_rows(shape_exog, transform)
    if len(matrix) != len(index):
        raise ValueError(f"shape_exog has {len(matrix)} rows, and the new rows are {len(index)}.")
    return matrix


def weighted_rows(observations: Observations) -> Index:
    """The rows whose frequency and sampling weight are not zero."""
    nonzero = [column != 0 for column in (observations.weights, observations.sampling_weights) if column is not None]
    if all(column.all() for column in nonzero):
        return slice(None)
    return np.flatnonzero(np.all(nonzero, axis=0))


def _mean_sampling_weight(observations: Observations) -> float:
    """The mean over the units that are fitted, so that a row of frequency f counts as f equal rows."""
    rows = weighted_rows(observations)
    if observations.sampling_weights is None or not (values := observations.sampling_weights[rows]).size:
        return 1.0
    frequencies = None if observations.weights is None else observations.weights[rows]
    largest = values.max()  # as the unit, in which the sum cannot overflow and equal weights are exactly one
    return float(largest * np.average(values / largest, weights=frequencies))


def batch_of(observations: Observations, spec: Spec, rows: Index, censoring: str | None = None) -> Batch:
    """The batch of some rows, whose covariates `spec` holds.

    Sampling weights say how much the units count relative to each other, and not how much information there is. So
    they are divided by their mean, and no estimate, criterion or test depends on their scale.
    """
    weight_scale = _mean_sampling_weight(observations)
    given = {name: getattr(observations, name) for name in ("weights", "sampling_weights", "entry", "rtrunc")}
    columns = {name: column[None, rows] for name, column in given.items() if column is not None}
    if "sampling_weights" in columns:
        columns["sampling_weights"] = columns["sampling_weights"] / weight_scale
        columns["weights"] = columns.get("weights", 1.0) * columns["sampling_weights"]
    if observations.subjects is not None:
        _, numbers = np.unique(observations.subjects[rows], return_inverse=True)
        columns["subjects"] = numbers[None]
    low = observations.low[None, rows]
    high = observations.high[None, rows]
    upper = high if (low != high).any() else None
    censoring = None if censoring is None else one_of("censoring", censoring, CENSORING_SCHEMES)
    batch = Batch(low, spec, upper, censoring=censoring, weight_scale=weight_scale, **columns)
    if batch.n:
        require_declared_scheme(batch)
    return batch
