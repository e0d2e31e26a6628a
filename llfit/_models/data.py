"""`ModelData`: a model's observations as the user labelled them, beside the batch that is fitted.

It names the parameters and the terms, and turns further columns and groups into arrays that match the batch.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._data.batch import Batch
from .._data.censoring import Kinds
from .._data.design import Covariates
from .._data.episodes import changes_within_subjects
from .._data.held_out import read_held_out
from .._data.levels import question_spellings
from .._data.observations import Observations, batch_of, weighted_rows
from .._data.spec import Basis, Predictor, Spec, orthogonal_basis
from .._data.table import dimensions, groups_of
from .._families import FAMILIES, Family
from .._plots.fitted import Grouping
from .._postestimation.nested import spans_constant
from .._types import Array, Index, State
from .eventless import describe_group, require_events, require_events_in_strata

_Bases = Mapping[str, Basis]  # by parameter


def covariates_of(observations: Observations, family: Family) -> dict[str, Covariates]:
    """The covariates of each parameter that has any. Those of the main formula come first."""
    if observations.covariates is None:
        return {}
    return {family.linear_parameter: observations.covariates, **observations.further}


def _matrix(covariates: Covariates, rows: Index) -> Array:
    return np.empty((0, len(covariates.names))) if covariates.matrix is None else covariates.matrix[rows]


def _with_covariates(spec: Spec, bases: _Bases, designs: Mapping[str, Array], offset: Array | None) -> Spec:
    """The model at some rows. An offset belongs to the main formula."""
    offsets = {spec.family.linear_parameter: offset}
    predictors = {name: Predictor(basis.rows(designs[name]), basis, offsets.get(name)) for name, basis in bases.items()}
    return replace(spec, predictors=predictors)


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
        """Count the units by kind. An entry at or below `loc`, the start of the support, truncates nothing."""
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
            left_truncated=number(weights.sum(where=entry > loc)),
            right_truncated=number(weights.sum(where=rtrunc < np.inf)),
            weightless_rows=int(np.count_nonzero(weights == 0)),
            all_positive=bool((observations.high > 0).all()),
        )


def _short_text(level: object) -> str:
    if pd.isna(level):
        return "missing"
    return f"{level:g}" if isinstance(level, float) else str(level)


def level_texts(levels: pd.Index) -> list[str]:
    """Levels as a legend shows them. Numbers have six digits, unless it takes more to tell them apart."""
    short = [_short_text(level) for level in levels]
    if len(set(short)) == levels.nunique(dropna=False):
        return short
    return ["missing" if pd.isna(level) else repr(level) for level in levels]


@dataclass(frozen=True)
class ModelData:
    """The user's observations, and the batch that is fitted to those of them that have any weight."""

    observations: Observations
    used: Index  # the rows whose weight is not zero, which make up the batch
    batch: Batch
    has_intercept: bool  # explicit, or implied by dummies
    removed_counts: Counts | None = None  # those of the data, once they are removed
    removed_changing: tuple[str, ...] = ()  # likewise their `changing_covariates`

    @classmethod
    def of(
        cls, observations: Observations, spec: Spec, censoring: str | None, bases: _Bases | None = None
    ) -> "ModelData":
        """Build the batch of some observations, and add their covariates to `spec`.

        The `bases` of the covariates are found here, unless a stored model brings its own.
        """
        used = weighted_rows(observations)
        if covariates := covariates_of(observations, spec.family):
            designs = {name: _matrix(own, used) for name, own in covariates.items()}
            bases = bases or {name: orthogonal_basis(designs[name], own.names) for name, own in covariates.items()}
            offset = None if observations.offset is None else observations.offset[used]
            spec = _with_covariates(spec, bases, designs, offset)
        batch = batch_of(observations, spec, used, censoring)
        main = spec.predictors.get(spec.family.linear_parameter)
        has_intercept = main is not None and batch.n > 0 and spans_constant(main.design)
        return cls(observations, used, batch, has_intercept)

    @cached_property
    def counts(self) -> Counts:
        return self.removed_counts or Counts.of(self.observations, float(self.batch.spec.support_start))

    @property
    def covariates(self) -> dict[str, Covariates]:
        return covariates_of(self.observations, self.batch.family)

    @cached_property
    def changing_covariates(self) -> list[str]:
        """The columns of the main design, and "offset", that differ between the episodes of some subject."""
        covariates = self.observations.covariates
        if self.is_removed:
            return list(self.removed_changing)
        if covariates is None or self.batch.entry is None:
            return []
        names, matrix = covariates.names, covariates.fitted_matrix()
        if self.observations.offset is not None:
            names, matrix = [*names, "offset"], np.column_stack([matrix, self.observations.offset])
        changes = changes_within_subjects(self.batch, matrix[self.used])
        return [name for name, changed in zip(names, changes, strict=True) if changed]

    def prefix(self, parameter: str) -> str:
        """The text before the names of a parameter's coefficients and terms, such as "log_c:"."""
        family = self.batch.family
        return "" if parameter == family.linear_parameter else f"{family.link(parameter).name}_{parameter}:"

    @property
    def bases(self) -> dict[str, Basis]:
        return {name: predictor.basis for name, predictor in self.batch.spec.predictors.items()}

    def state(self) -> State:
        """The data as a pickle holds them."""
        removed = None
        if self.is_removed:  # the keys are those of every stored model
            counts = self.counts._asdict()
            removed = {"census": counts, "intercept": self.has_intercept, "changing": self.removed_changing}
        return {
            "family": self.batch.family.name,
            "fixed": dict(self.batch.fixed),
            "observations": self.observations.state(),
            "censoring": self.batch.censoring,
            "bases": {name: basis._asdict() for name, basis in self.bases.items()},
            "removed": removed,
        }

    @classmethod
    def from_state(cls, state: State, family: Family) -> "ModelData":
        """The inverse of `state`. `family` is that of the model's class, which serves for a state that names none."""
        family = next((other for other in FAMILIES if other.name == state.get("family")), family)
        observations = Observations.from_state(state["observations"])
        bases = {name: Basis(**fields) for name, fields in state["bases"].items()}
        spec = Spec(family, {name: float(value) for name, value in state["fixed"].items()})
        data = cls.of(observations, spec, state["censoring"], bases)
        if (kept := state["removed"]) is None:
            return data
        counts, changing = Counts(**kept["census"]), kept.get("changing", ())
        return replace(data, removed_counts=counts, removed_changing=changing, has_intercept=kept["intercept"])

    @property
    def is_removed(self) -> bool:
        return self.removed_counts is not None

    def removed(self) -> "ModelData":
        empty = self.of(self.observations.without_data(), self.batch.spec, self.batch.censoring, self.bases)
        changing = tuple(self.changing_covariates)
        return replace(empty, removed_counts=self.counts, removed_changing=changing, has_intercept=self.has_intercept)

    def fitted_batch(self) -> Batch:
        """The batch, or an error if ``remove_data`` has emptied it."""
        if self.is_removed:
            raise ValueError(
                "This needs the model's data, which remove_data has removed. The estimates, the summary, and 'wald' "
                "and 'log' intervals for new rows remain; for the rest, fit the model again."
            )
        return self.batch

    def held_out(self, *args: object, **keywords: object) -> "ModelData":
        """Other rows with their times, in the bases of these. The arguments are those of ``evaluate``."""
        spec = self.batch.spec
        settings: dict[str, object] = {f"f{name}": spec.fixed.get(name) for name in spec.family.parameters}
        settings |= {"cure": spec.family.is_defective, "censoring": self.batch.censoring}
        loc = float(spec.support_start) if spec.is_anchored else None
        data = self.of(read_held_out(self.observations, loc, settings, args, keywords), spec, None, self.bases)
        if not data.batch.n:
            raise ValueError("Too few rows: there are none to evaluate, or none has any weight.")
        return data

    def whole_batch(self) -> Batch:
        """The batch with the rows of weight zero too."""
        if isinstance(self.used, slice):
            return self.fitted_batch()
        return batch_of(self.observations, self.at_rows(None)[0], slice(None), self.fitted_batch().censoring)

    def on_all_rows(self, values: Array) -> Array:
        """Values for the batch's observations, with zeros for the rows of weight zero."""
        spread = np.zeros((len(self.observations.low), *values.shape[1:]))
        spread[self.used] = values
        return spread

    @property
    def n_coefficients(self) -> int:
        """The number of coefficients in the main formula."""
        covariates = self.observations.covariates
        return 0 if covariates is None else len(covariates.names)

    def parameter_names(self) -> list[str]:
        """The labels of ``params``, in order."""
        covariates = self.covariates
        names: list[str] = []
        for parameter in self.batch.spec.reported_parameters:
            prefix = self.prefix(parameter)
            own = [prefix + name for name in covariates[parameter].names] if parameter in covariates else [parameter]
            for name in own:
                while prefix and name in names:  # a covariate has that name
                    name += "_"
                names.append(name)
        return names

    def at_rows(self, exog: object, transform: bool = True, **others: object) -> tuple[Spec, pd.Index]:
        """The model with the covariates of new rows, or for None with those of the data, and the rows' labels."""
        spec = self.batch.spec
        if not spec.predictors and all(given is None for given in (exog, *others.values())):
            return self.fitted_batch().spec, self.observations.index
        rows = self.observations.for_new_rows(exog, transform, **others)
        designs = {spec.family.linear_parameter: rows.matrix, **rows.further}
        return _with_covariates(spec, self.bases, designs, rows.offset), rows.labels

    def terms(self) -> dict[str, tuple[str, slice, Array]]:
        """For each term of a regression: its parameter, its columns of that design, and its positions in ``params``."""
        spec = self.batch.spec
        owners = np.array(spec.owners)[spec.reported_columns]
        return {
            self.prefix(parameter) + name: (parameter, columns, np.flatnonzero(owners == parameter)[columns])
            for parameter, covariates in self.covariates.items()
            for name, columns in covariates.term_slices.items()
        }

    def describe_rows(self, rows: Array, parameter: str) -> str:
        """Some of the batch's observations in words, by the levels of the covariates of one parameter."""
        return describe_group(rows, self.covariates[parameter], self.used)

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
        if not isinstance(by[0], str):
            return dimensions(by[0]) > 0
        names = [key for key in by if isinstance(key, str)]
        if len(set(names)) < len(names):
            return False
        if len(by) in (self.observations.n_given, len(self.observations.rows)):
            return len(names) == len(by) and set(names) <= set(self.observations.column_names())
        return all(isinstance(key, str) or dimensions(key) for key in by)

    def grouping(self, by: object) -> Grouping:
        """The batch's observations by the levels of a column, or by each combination of several that occurs."""
        keys = list(by) if self._lists_columns(by) else [by]  # type: ignore[call-overload]
        columns = [self.column(key, "by") for key in keys]
        names = [key if isinstance(key, str) else column.name for key, column in zip(keys, columns, strict=True)]
        codes, levels = groups_of(columns)
        texts = [level_texts(levels.get_level_values(position)) for position in range(len(keys))]
        labels = [", ".join(combination) for combination in zip(*texts, strict=True)]
        return Grouping(", ".join(str(name or "Group") for name in names), codes, labels)


def require_identified(data: ModelData) -> None:
    """Refuse a regression with a group or a stratum that has no events."""
    for name, covariates in data.observations.further.items():
        if name not in data.batch.family.fractions:  # which is simply 1 in a group without events
            require_events_in_strata(data.batch, name, covariates, data.used)
    if data.observations.covariates is not None:
        require_events(data.batch, data.observations.covariates, data.used)
