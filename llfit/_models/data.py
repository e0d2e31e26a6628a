"""`ModelData`: a model's observations as the user labelled them, beside the batch that is fitted.

It turns what the user names (new rows, further columns, groups) into arrays that match the batch. It also refuses a
regression in which a group without events leaves coefficients undetermined, and names that group.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from .._data.arguments import float_array
from .._data.batch import Batch
from .._data.censoring import Kinds
from .._data.design import Covariates, new_table
from .._data.observations import Observations, batch_of, weighted_rows
from .._data.spec import Basis, Predictor, Spec, listed, orthogonal_basis
from .._data.table import Table, as_table, column_for, dimensions, groups_of, is_table, question_spellings
from .._families import FAMILIES, Family
from .._plots.fitted import MOST_CURVES, Grouping, Rows
from .._postestimation.nested import spans_constant
from .._postestimation.population import Population
from .._resources import BLOCK, blocks
from .._status import InfeasibleError
from .._types import Array, Index, Numbers, State

_MOST_DOSES = 10  # a numerical covariate with more values is taken as continuous, and names no group
_MOVED = 1e-6  # a change in a row's linear predictor that is not rounding; the design's columns have mean square one


def covariates_of(observations: Observations, family: Family) -> dict[str, Covariates]:
    """The covariates of each parameter that has any. Those of the main formula come first."""
    if observations.covariates is None:
        return {}
    return {family.linear_parameter: observations.covariates, **observations.further}


def _matrix(covariates: Covariates, rows: Index) -> Array:
    return np.empty((0, len(covariates.names))) if covariates.matrix is None else covariates.matrix[rows]


@lru_cache(maxsize=64)
def _shared_spec(family: Family, fixed: tuple[tuple[str, float], ...]) -> Spec:
    """Models of one form share their spec, which then works out its layout only once."""
    return Spec(family, dict(fixed))


def _spec(observations: Observations, model: Spec, bases: Mapping[str, Basis], rows: Index) -> Spec:
    """The model with the covariates of some rows."""
    predictors = {}
    for name, covariates in covariates_of(observations, model.family).items():
        has_offset = name == model.family.linear_parameter
        offset = observations.offset[rows] if has_offset and observations.offset is not None else None
        predictors[name] = Predictor(bases[name].rows(_matrix(covariates, rows)), bases[name], offset)
    return replace(model, predictors=predictors) if predictors else model


class Counts(NamedTuple):
    """How many units there are of each kind. The counts are integers unless the frequencies are not."""

    units: float
    observed: float
    right: float  # censored, as are the next two
    left: float
    interval: float
    left_truncated: float
    right_truncated: float
    weightless_rows: int
    all_positive: bool

    @classmethod
    def of(cls, observations: Observations, loc: float) -> "Counts":
        """`loc` is where the support is known to start: an entry there or below truncates nothing."""
        weights = np.ones(len(observations.low)) if observations.weights is None else observations.weights
        if observations.sampling_weights is not None:
            weights = np.where(observations.sampling_weights > 0, weights, 0.0)
        number = int if (weights == np.round(weights)).all() else float
        kinds = Kinds.of(observations.low, observations.high)
        entry = -np.inf if observations.entry is None else observations.entry
        rtrunc = np.inf if observations.rtrunc is None else observations.rtrunc
        return cls(
            units=number(weights.sum()),
            observed=number(weights[kinds.observed].sum()),
            right=number(weights[observations.high == np.inf].sum()),  # with the rows that have no bound at all
            left=number(weights[kinds.left].sum()),
            interval=number(weights[kinds.interval].sum()),
            left_truncated=number((weights * (entry > loc)).sum()),
            right_truncated=number((weights * (rtrunc < np.inf)).sum()),
            weightless_rows=int(np.count_nonzero(weights == 0)),
            all_positive=bool((observations.high > 0).all()),
        )

    @property
    def events(self) -> float:
        return self.units - self.right


def _repeats_a_name(keys: Iterable[object]) -> bool:
    names = [key for key in keys if isinstance(key, str)]
    return len(set(names)) < len(names)


def _level_texts(levels: pd.Index) -> list[str]:
    """Levels as a legend shows them. Numbers have six digits, unless it takes more to tell them apart."""
    short = ["missing" if pd.isna(v) else f"{v:g}" if isinstance(v, float) else str(v) for v in levels]
    if len(set(short)) == levels.nunique(dropna=False):
        return short
    return ["missing" if pd.isna(level) else repr(level) for level in levels]


def read_once(exog: object) -> object:
    """New rows, as a `Table` if they have named columns. A lazy query is run here, and not again."""
    return as_table(exog) if is_table(exog) else exog


def _require_complete(spec: Spec, name: str) -> None:
    for predictor in spec.predictors.values():
        if not np.isfinite(predictor(np.ones((1, predictor.design.shape[1])))).all():
            raise ValueError(f"Some rows of {name} have a missing or infinite covariate. Fill them in, or drop them.")


def _with_columns(table: Table, columns: Mapping[Hashable, pd.Series]) -> Table:
    """The table with some columns replaced or added."""

    def fetch(name: Hashable) -> pd.Series:
        return columns[name].set_axis(table.index) if name in columns else table.fetch(name)

    return replace(table, names=[*table.names, *(name for name in columns if name not in table.names)], fetch=fetch)


def _in_parts(table: Table) -> Iterator[Table]:
    column = cache(table.fetch)
    for part in blocks(len(table), 1):
        yield replace(table, index=table.index[part], fetch=lambda name, part=part: column(name).iloc[part])  # type: ignore[misc]


@dataclass(frozen=True)
class ModelData:
    observations: Observations
    used: Index  # the rows whose weight is not zero, which make up the batch
    batch: Batch
    has_intercept: bool  # explicit, or implied by dummies
    removed_counts: Counts | None = None  # those of the data, once they are removed

    @classmethod
    def of(
        cls,
        observations: Observations,
        family: Family,
        fixed: Mapping[str, Numbers],
        censoring: str | None,
        bases: Mapping[str, Basis] | None = None,
    ) -> "ModelData":
        used = weighted_rows(observations)
        if bases is None:
            bases = {
                name: orthogonal_basis(_matrix(covariates, used), covariates.names)
                for name, covariates in covariates_of(observations, family).items()
            }
        model = _shared_spec(family, tuple((name, float(value)) for name, value in fixed.items()))
        spec = _spec(observations, model, bases, used)
        batch = batch_of(observations, spec, used, censoring)
        has_intercept = bool(bases) and batch.n > 0 and spans_constant(spec.predictors[family.linear_parameter].design)
        return cls(observations, used, batch, has_intercept)

    @cached_property
    def counts(self) -> Counts:
        return self.removed_counts or Counts.of(self.observations, float(self.batch.spec.support_start))

    @property
    def nobs(self) -> float:
        """The sum of the frequencies."""
        return self.batch.n if self.batch.weights is None and not self.is_removed else self.counts.units

    @property
    def covariates(self) -> dict[str, Covariates]:
        return covariates_of(self.observations, self.batch.family)

    def prefix(self, parameter: str) -> str:
        """What stands before the names of a parameter's coefficients and terms, such as "log_c:"."""
        family = self.batch.family
        return "" if parameter == family.linear_parameter else f"{family.link(parameter).name}_{parameter}:"

    @property
    def bases(self) -> dict[str, Basis]:
        return {name: predictor.basis for name, predictor in self.batch.spec.predictors.items()}

    def state(self) -> State:
        return {
            "family": self.batch.family.name,
            "fixed": dict(self.batch.fixed),
            "observations": self.observations.state(),
            "censoring": self.batch.censoring,
            "bases": {name: basis._asdict() for name, basis in self.bases.items()},
            # The keys are those of every stored model.
            "removed": {"census": self.counts._asdict(), "intercept": self.has_intercept} if self.is_removed else None,
        }

    @classmethod
    def from_state(cls, state: State, family: Family) -> "ModelData":
        """`family` is that of the model's class, which serves for a state that names none."""
        family = next((other for other in FAMILIES if other.name == state.get("family")), family)
        observations = Observations.from_state(state["observations"])
        bases = {name: Basis(**fields) for name, fields in state["bases"].items()}
        data = cls.of(observations, family, state["fixed"], state["censoring"], bases)
        if (kept := state["removed"]) is None:
            return data
        return replace(data, removed_counts=Counts(**kept["census"]), has_intercept=kept["intercept"])

    @property
    def is_removed(self) -> bool:
        return self.removed_counts is not None

    def removed(self) -> "ModelData":
        batch = self.batch
        empty = self.of(self.observations.without_data(), batch.family, batch.fixed, batch.censoring, self.bases)
        return replace(empty, removed_counts=self.counts, has_intercept=self.has_intercept)

    def fitted_batch(self) -> Batch:
        if self.is_removed:
            raise ValueError(
                "This needs the model's data, which remove_data has removed. The estimates, the summary, and 'wald' "
                "and 'log' intervals for new rows remain; for the rest, fit the model again."
            )
        return self.batch

    def whole_batch(self) -> Batch:
        """The batch with the rows of weight zero too."""
        batch = self.fitted_batch()
        if isinstance(self.used, slice):
            return batch
        spec = _spec(self.observations, batch.spec, self.bases, slice(None))
        return batch_of(self.observations, spec, slice(None), batch.censoring)

    def on_all_rows(self, values: Array) -> Array:
        """Values for the batch's observations, with zeros for the rows of weight zero."""
        spread = np.zeros((len(self.observations.low), *values.shape[1:]))
        spread[self.used] = values
        return spread

    @property
    def n_coefficients(self) -> int:
        """Those of the main formula."""
        covariates = self.observations.covariates
        return 0 if covariates is None else len(covariates.names)

    def parameter_names(self) -> list[str]:
        covariates = self.covariates
        names: list[str] = []
        for parameter in self.batch.spec.reported_parameters:
            own = [parameter]
            if parameter in covariates:
                own = [self.prefix(parameter) + name for name in covariates[parameter].names]
            for name in own:
                while self.prefix(parameter) and name in names:  # a covariate has that name
                    name += "_"
                names.append(name)
        return names

    def fixed_template(self) -> Array:
        """The fixed parameters in their places among the free ones, which are nan. A regression has no fixed loc."""
        spec = self.batch.spec
        names = [name for name in spec.order if not (spec.predictors and name == "loc" and name in spec.fixed)]
        return np.array([spec.fixed.get(name, np.nan) for name in names for _ in range(spec.owners.count(name))])

    def new_rows(self, exog: object, transform: bool = True, **others: object) -> tuple[Spec, pd.Index]:
        """The model with the covariates of new rows, by default those of the data, and their labels."""
        spec = self.batch.spec
        if not spec.predictors and exog is None:
            return self.fitted_batch().spec, self.observations.index
        rows = self.observations.for_new_rows(exog, transform, **others)
        bases = self.bases
        main = spec.family.linear_parameter
        predictors = {main: Predictor(bases[main].rows(rows.matrix), bases[main], rows.offset)}
        predictors |= {name: Predictor(bases[name].rows(matrix), bases[name]) for name, matrix in rows.further.items()}
        return replace(spec, predictors=predictors), rows.labels

    @property
    def variables(self) -> list[Hashable]:
        """The columns that new rows must have."""
        names = [name for covariates in self.covariates.values() for name in covariates.wanted()]
        offset = self.observations.offset_column
        return list(dict.fromkeys(names if offset is None else [*names, offset]))

    def new_rows_in_blocks(self, exog: object, transform: bool, **others: object) -> tuple[Iterable[Spec], pd.Index]:
        """As `new_rows`, but a long table is read a block at a time, so that its whole design is never held."""
        formulas = [one.formula for one in self.covariates.values() if one.formula is not None]
        mixes_rows = any(factor.mixes_rows for formula in formulas for factor in formula.factors)
        if not mixes_rows and all(value is None for value in others.values()):
            if isinstance(exog, Table) and len(exog) > BLOCK:
                return (self.new_rows(part, transform)[0] for part in _in_parts(exog)), exog.index
            if isinstance(exog, np.ndarray) and exog.ndim == 2 and len(exog) > BLOCK:
                specs = (self.new_rows(exog[part], transform)[0] for part in blocks(len(exog), 1))
                return specs, pd.RangeIndex(len(exog))
        spec, labels = self.new_rows(exog, transform, **others)
        return [spec], labels

    def parameters_at(
        self, params: Array, exog: object, transform: bool = True, **others: object
    ) -> tuple[list[Array], pd.Index]:
        """The family's parameters in scipy's order, each with a value for each new row, and the rows' labels."""
        specs, labels = self.new_rows_in_blocks(read_once(exog), transform, **others)
        with np.errstate(all="ignore"):
            parts = [list(spec.values(params).values()) for spec in specs]
        predicted = [name in self.bases for name in self.batch.family.parameters]
        return [
            np.hstack(values)[0] if is_predicted else np.broadcast_to(values[0][0], len(labels))
            for is_predicted, values in zip(predicted, zip(*parts, strict=True), strict=True)
        ], labels

    def medians(self, params: Array, exog: object, transform: bool = True, **others: object) -> tuple[Array, pd.Index]:
        values, labels = self.parameters_at(params, exog, transform, **others)
        with np.errstate(all="ignore"):
            return self.batch.family.ppf(0.5, *values), labels

    def numbers_by_row(self, values: object, name: str, exog: object, labels: pd.Index) -> Array:
        """A number for each new row, from the name of its column, a Series matched by label, or an array."""
        if exog is None:
            return float_array(self.observations.align(values, name), name)
        if isinstance(values, str) and not isinstance(exog, Table):
            raise ValueError(f"{name}={values!r} names a column, but the new rows are no table. Pass the values.")
        table = as_table(exog if isinstance(values, str) else pd.DataFrame(index=labels))
        return float_array(column_for(table, values, name), name)

    def rows_to_draw(self, exog: object) -> Rows:
        """New rows, named by their own labels if they have any, and otherwise by the covariates that differ."""
        exog = read_once(exog)
        spec, index = self.new_rows(exog)
        _require_complete(spec, "exog")
        if not 0 < len(index) <= MOST_CURVES:
            raise ValueError(f"exog has {len(index)} rows, and a plot can show from 1 to {MOST_CURVES}.")
        labels = [f"Row {label}" if index.dtype.kind in "iu" else str(label) for label in index]
        if isinstance(exog, Table) and index.dtype.kind in "iu":
            columns = {name: exog.column(name) for name in self.variables if name in exog.names}
            columns = {name: column for name, column in columns.items() if column.nunique() > 1} or columns
            texts = [[f"{name}={text}" for text in _level_texts(pd.Index(column))] for name, column in columns.items()]
            labels = [", ".join(row) for row in zip(*texts, strict=True)] or labels
        return Rows(spec, labels)

    def _rows_to_average(self, data: object, weights: object) -> tuple[Table, Array]:
        """The covariates of `data`, by default of the fitted rows, and each row's weight."""
        observations = self.observations
        if data is None:
            batch = self.fitted_batch()
            columns = observations.variables
            if observations.offset is not None:
                columns = {observations.offset_column: pd.Series(observations.offset), **columns}
            table = _with_columns(as_table(pd.DataFrame(index=pd.RangeIndex(len(observations.low)))), columns)
            shares = self.on_all_rows(np.ones(batch.n) if batch.weights is None else batch.weights[0])
        else:
            found = new_table(data, self.variables)
            if found is None:
                covariates = self.covariates[self.batch.family.linear_parameter]
                found = as_table(pd.DataFrame(covariates.for_new_rows(data)[0], columns=covariates.names))
            table = found
            shares = np.ones(len(table))
        if weights is not None:
            shares = self.numbers_by_row(weights, "weights", None if data is None else table, table.index)
        if not (np.isfinite(shares).all() and (shares >= 0).all() and shares.any()):
            raise ValueError(
                "standardize needs at least one row, and weights that are finite, not negative or all zero."
            )
        return table, shares

    def populations(self, data: object, weights: object, settings: pd.DataFrame | None) -> list[Population]:
        """The rows of `data`, or the fitted rows, once for each row of `settings`, whose columns replace theirs."""
        table, shares = self._rows_to_average(data, weights)
        variants: list[Table | None] = [None if data is None else table]
        if settings is not None:
            if unknown := [name for name in settings if name not in self.variables]:
                raise ValueError(f"at names {unknown}, which the model does not use. Choose among {self.variables}.")
            repeated = (settings.iloc[np.full(len(table), row)] for row in range(len(settings)))
            variants = [_with_columns(table, dict(rows.items())) for rows in repeated]
        populations = []
        for rows in variants:
            population = Population.of(self.new_rows(rows)[0], shares)
            _require_complete(population.spec, "data" if settings is None else "data or at")
            populations.append(population)
        return populations

    def matrix_of(self, parameter: str) -> Array:
        """The user's covariates of one parameter, for the batch's observations."""
        return _matrix(self.covariates[parameter], self.used)

    def column(self, values: object, name: str) -> pd.Series:
        """A further column of labels for the batch's observations: its values, or its name in the user's table."""
        column = self.observations.align(values, name).iloc[self.used]
        if column.dtype.kind in "OU":
            question_spellings(column.unique(), name if column.name is None else f"Column {column.name!r}")
        return column

    def _lists_columns(self, by: object) -> bool:
        """Whether `by` is a list of columns or of their names, and not one label for each row."""
        if not isinstance(by, list | tuple | pd.Index) or not len(by):
            return False
        if dimensions(by[0]):
            return True
        if not isinstance(by[0], str):
            return False
        if len(by) not in (self.observations.n_given, len(self.observations.rows)):
            return all(isinstance(key, str) or dimensions(key) for key in by) and not _repeats_a_name(by)
        names = self.observations.column_names()
        return all(key in names for key in by) and not _repeats_a_name(by)

    def grouping(self, by: object) -> Grouping:
        """The batch's observations by the levels of a column, or by each combination of several that occurs."""
        keys = list(by) if self._lists_columns(by) else [by]  # type: ignore[call-overload]
        columns = [self.column(key, "by") for key in keys]
        names = [key if isinstance(key, str) else column.name for key, column in zip(keys, columns, strict=True)]
        codes, levels = groups_of(columns)
        texts = [_level_texts(levels.get_level_values(position)) for position in range(len(keys))]
        labels = [", ".join(combination) for combination in zip(*texts, strict=True)]
        return Grouping(", ".join(str(name or "Group") for name in names), codes, labels)

    def require_identified(self) -> None:
        """Refuse a regression with a group or a stratum that has no events."""
        main = self.batch.family.linear_parameter
        for name, covariates in self.observations.further.items():
            if name not in self.batch.family.fractions:  # which is simply 1 in a group without events
                require_events_in_strata(self.batch, name, covariates, self.used)
        if main in self.covariates:
            require_events(self.batch, self.covariates[main], self.used)


# Groups without events


def _discrete_columns(covariates: Covariates, used: Index) -> Iterator[tuple[str, pd.Series]]:
    """The variables whose values name groups, coarsest first, and then the dummies of the design."""
    factors = [] if covariates.formula is None else covariates.formula.factors
    declared = {name for factor in factors if factor.lists_levels for name in factor.variables}
    variables = {name: column.iloc[used] for name, column in covariates.variables.items()}
    for name, column in sorted(variables.items(), key=lambda item: item[1].nunique()):
        has_few_values = column.nunique() <= max(2, min(_MOST_DOSES, len(column) / 3))
        if name in declared or column.dtype.kind not in "iuf" or has_few_values:
            yield str(name), column
    for name, values in zip(covariates.names, covariates.fitted_matrix()[used].T, strict=True):
        if len(np.unique(values)) == 2:
            yield name, pd.Series(values)


def _describe_group(rows: Array, covariates: Covariates, used: Index) -> str:
    """The marked rows in words: every level that lies wholly among them, until all are accounted for."""
    unnamed = rows.copy()
    parts = []
    for name, column in _discrete_columns(covariates, used):
        codes, levels = pd.factorize(column, sort=True, use_na_sentinel=False)
        inside = np.setdiff1d(codes[unnamed], codes[~rows])
        if inside.size:
            parts.append(f"with {name} = {' or '.join(map(repr, levels[inside].tolist()))}")
            unnamed &= ~np.isin(codes, inside)
    if unnamed.any():
        parts.append("set apart by the covariates")
    return f"{', or '.join(parts)} ({rows.sum()} rows)"


def _unseen_directions(design: Array, rows: Array) -> Array:
    """The combinations of coefficients, a column each, that leave these rows alone."""
    gram = design.T @ design if rows.all() else design.T @ (design * rows[:, None])
    eigenvalues, axes = np.linalg.eigh(gram)
    return axes[:, eigenvalues < 1e-11 * max(rows.sum(), 1)]


def _direction_of_no_maximum(gains: Array) -> Array:
    """A direction x with ``gains @ x >= 0``, which is positive in every row where any such direction is; or zero.

    One linear programme may leave some such rows at zero, so it is repeated for those that are left.
    """
    direction = np.zeros(gains.shape[1])
    while (unmoved := gains @ direction <= _MOVED).any():
        best = optimize.linprog(-gains[unmoved].sum(axis=0), -gains, np.full(len(gains), 1e-9), bounds=(-1, 1))
        if not best.success or (gains[unmoved] @ best.x).max() < 10 * _MOVED:
            break
        direction += best.x
    return direction


def require_events(batch: Batch, covariates: Covariates, used: Index) -> None:
    """Refuse data in which a coefficient of the main formula can run to infinity, raising the likelihood all the way.

    That takes a direction that leaves the scale of every event alone, and moves that of censored rows only
    to the side on which they are censored.
    """
    predictor = batch.spec.predictors[batch.family.linear_parameter]
    design = predictor.design
    side = (batch.high[0] == np.inf).astype(float) - (batch.x[0] == -np.inf)
    if abs(side.sum()) == len(side):
        return  # every row is censored on one side, which has its own message
    censored = side != 0
    unseen = _unseen_directions(design, ~censored)
    if not unseen.size:
        return
    gains = np.unique(np.round(side[censored, None] * (design[censored] @ unseen), 10), axis=0)
    direction = unseen @ _direction_of_no_maximum(gains)
    if not direction.any():
        return
    names = covariates.names
    reach = np.abs(predictor.basis.to_user() @ direction) * np.abs(covariates.fitted_matrix()[used]).max(axis=0)
    group = _describe_group(np.abs(design @ direction) > _MOVED, covariates, used)
    raise InfeasibleError(
        f"The group {group} has no events: all of it is censored, so the coefficients of "
        f"{listed(names, reach > _MOVED)} have no finite estimate. Merge each such level with one that has events, or "
        "drop its rows."
    )


def require_events_in_strata(batch: Batch, parameter: str, covariates: Covariates, used: Index) -> None:
    """Refuse a shape or a spread of their own for rows that are all censored on one side."""
    design = batch.spec.predictors[parameter].design
    for bounded in (batch.high[0] < np.inf, batch.x[0] > -np.inf):
        unseen = _unseen_directions(design, bounded)
        if unseen.size and bounded.any():
            stratum = _describe_group((np.abs(design @ unseen) > _MOVED).any(axis=1), covariates, used)
            raise InfeasibleError(
                f"The stratum {stratum} has no events: all of it is censored on one side, so it cannot have a "
                f"{'shape' if parameter == 'c' else parameter} of its own. Merge that stratum with another, or drop "
                "its rows."
            )
