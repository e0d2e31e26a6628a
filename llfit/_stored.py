"""How objects are pickled, so that they open in every later release.

A pickle names one private function, `new`, which must therefore stay here. Everything else in it is a public name
or plain data: builtins, NumPy arrays and pandas objects. So the package can be rearranged at the cost of a line
in `HOMES`.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np

from ._status import collected
from ._types import Array, State

if TYPE_CHECKING:
    from ._data.design import Covariates
    from ._data.observations import Observations

# Format 3 has the log-likelihood with sampling weights at mean one. Format 4 only adds keys, each with a default: for
# subjects, a fit's own interval, a function as the estimator, and a subclass's likelihood.
FORMAT = 4
HOMES = {
    "llogis_gen": "_distributions.classes",
    "expllogis_gen": "_distributions.classes",
    "glo_gen": "_distributions.classes",
    "llogis_cure_gen": "_distributions.classes",
    "gno_gen": "_distributions.rivals",
    "Frozen": "_distributions.functions",
    "LogLogistic": "_models.sample",
    "ExpLogLogistic": "_models.sample",
    "GeneralizedLogistic": "_models.sample",
    "LogLogisticAFT": "_models.regression",
    "ExpLogLogisticRegression": "_models.regression",
    "GeneralizedLogisticRegression": "_models.regression",
    "LocationResults": "_models.regression_results",
    "SampleResults": "_models.sample",
    "AFTResults": "_models.regression_results",
    "Summary": "_models.summary",
    "HypothesisTest": "_postestimation.goodness_of_fit",
}


def class_named(name: str) -> type:
    if name not in HOMES:
        raise ValueError(f"This pickle holds a {name}, which a later release of llfit wrote. Upgrade llfit.")
    return getattr(import_module(f"llfit.{HOMES[name]}"), name)


def new(name: str) -> object:
    """An empty instance, for pickle to fill."""
    return object.__new__(class_named(name))


def require_known_format(state: State) -> None:
    if state["format"] > FORMAT:
        raise ValueError(
            f"This pickle has format {state['format']}, and this release of llfit reads up to {FORMAT}. Upgrade llfit."
        )


def reduced_by_name(instance: object, protocol: SupportsIndex) -> tuple:
    """A ``__reduce_ex__`` that refers to the class by its name in `HOMES`. A user's subclass is pickled as usual."""
    ordinary = tuple(object.__reduce_ex__(instance, max(int(protocol), 2)))
    cls = type(instance)
    if cls.__module__ != f"llfit.{HOMES.get(cls.__name__)}":
        return ordinary
    return (new, (cls.__name__,), *ordinary[2:])


class StoredByName:
    """Pickles by `reduced_by_name`."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple:
        return reduced_by_name(self, protocol)


class CopiedWhole:
    """Copies take every attribute, and not just the stored state, from which a local function would be missing."""

    def __copy__(self) -> object:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, object]) -> object:
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(deepcopy(vars(self), memo))
        return twin


# Format 1, the pickles of release 0.1.0, named private paths and fields that no longer exist. `install_paths` stands in
# for the paths, and the functions after it turn an old object's attributes into today's state. What needs pandas is
# imported within them, since `import llfit` must not load it.

_PATHS = (
    "_batch",
    "_distributions.instances",
    "_estimators",
    "_estimators.bias_corrected",
    "_estimators.likelihood",
    "_estimators.moments",
    "_estimators.order_statistics",
    "_estimators.robust",
    "_estimators.shortcuts",
    "_estimators.table",
    "_fitting",
    "_fitting.plan",
    "_inference",
    "_inference.aft",
    "_inference.aft_results",
    "_inference.design",
    "_inference.formula",
    "_inference.hypothesis_tests",
    "_inference.models",
    "_inference.observations",
    "_inference.sample_results",
)
# The columns of a parameter row, whatever the family. A regression's coefficients stood in place of the scale.
_COLUMNS = {"c": slice(0, 1), "d": slice(1, 2), "loc": slice(2, 3), "scale": slice(3, None)}
_BASIS_FIELDS = ("centre", "constant", "level", "to_coefficients")
_SHARED_ATTRIBUTES = {"endog", "exog", "nobs", "df_model", "df_resid", "k_constant"}
_MODEL_ATTRIBUTES = _SHARED_ATTRIBUTES | {"data", "nparams", "k_extra"}
_RESULT_ATTRIBUTES = _SHARED_ATTRIBUTES | {
    *("model", "scale", "mle_retvals", "mle_settings", "method", "caveats", "cov_type", "cov_kwds"),
    *("params", "llf", "dist"),
}


class _Attributes:
    """Stands in for an old dataclass, and for the functions that an estimator referred to."""


class _Fields(tuple):
    """Stands in for an old named tuple."""

    def __new__(cls, *fields: object) -> _Fields:
        return super().__new__(cls, fields)


def _stand_in(name: str) -> type:
    if name.startswith("_"):
        raise AttributeError(name)
    if name in HOMES:
        return class_named(name)
    return _Fields if name in ("Observations", "Basis") else _Attributes


def install_paths() -> None:
    """Let pickle import the old modules."""
    for path in _PATHS:
        module = ModuleType(f"llfit.{path}")
        vars(module)["__getattr__"] = _stand_in
        sys.modules[module.__name__] = module


def _own_attributes(old: State, known: set[str]) -> State:
    """The attributes that the user had set on an old object."""
    return {name: value for name, value in old.items() if name not in known and not name.startswith("_")}


def _rebuilt(stored: Mapping[str, Any], names: list[str], matrix: Array, kept: Array) -> Covariates:
    """Evaluate a stored formula again, and raise ValueError unless it gives the stored design."""
    from ._data.design import Draft
    from ._data.parsing import parse
    from ._data.table import as_table

    modules = {name: import_module(module) for name, module in stored["modules"].items()}
    frame = stored["frame"]
    # That release made categories of numbers stored as objects.
    categorical = [name for name in frame if frame[name].dtype == object and f"{name}[" in " ".join(names)]
    frame = frame.astype(dict.fromkeys(categorical, "category"))
    draft = Draft(parse(stored["text"]).rhs_termlist, as_table(frame), {**stored["names"], **modules})
    rows = np.arange(len(frame))
    with collected():
        draft.evaluate(rows)
        covariates = draft.finish(rows, kept)
    rebuilt = covariates.fitted_matrix()
    tolerance = 1e-5 * np.abs(matrix).max(axis=0)  # it computed with single precision where the data had that
    if rebuilt.shape != matrix.shape or not (np.abs(rebuilt - matrix) <= tolerance).all():
        calls = ", ".join(factor.name for factor in draft.factors if not factor.is_bare)
        raise ValueError(f"Its terms ({calls}) no longer give the values that were fitted.")
    return replace(covariates, names=names, matrix=matrix)


def covariates_from_0_1(stored: Mapping[str, Any], names: list[str], matrix: Array, kept: Array) -> Covariates:
    """Covariates from the attributes of a pickled ``Formula``, checked against the design that was fitted.

    That release left local functions out of a pickle without a trace. If one is needed, only new rows fail.
    """
    from ._data.design import Covariates

    try:
        return _rebuilt(stored, names, matrix, kept)
    except (ValueError, ImportError) as error:
        failure = (
            f"The stored formula {stored['text']!r} cannot be applied to new rows. {error} A local function is "
            "not saved with a model. Fit the model again."
        )
        return Covariates(names, matrix, failure=failure)


def observations_from_0_1(model: Mapping[str, Any], response: str) -> Observations:
    """Observations from the attributes of a pickled model.

    Its ``_observations`` may be any sequence of the six fields, and its ``_formula`` any object with the attributes.
    """
    import pandas as pd

    from ._data.design import Covariates
    from ._data.observations import Observations

    low, high, weights, entry, matrix, kept = model["_observations"]
    rows = np.flatnonzero(kept)
    covariates = None
    if model.get("_formula") is not None:
        covariates = covariates_from_0_1(vars(model["_formula"]), model["_columns"], matrix, kept)
    elif matrix is not None:
        covariates = Covariates(model["_columns"], matrix, by_name=model["_labelled"])
    return Observations(
        low=low,
        high=high,
        rows=rows,
        n_given=len(kept),
        index=model.get("_index", pd.Index(rows)),
        weights=weights,
        entry=entry,
        covariates=covariates,
        response=response,
        labelled=model["_labelled"],
        has_index=model["_labelled"] and "_index" in model,
        n_dropped=len(kept) - len(rows),
    )


def model_from_0_1(old: State) -> State:
    """The state of a model in today's format, from its attributes in format 1."""
    bases = {}
    if "_basis" in old:
        bases["scale"] = dict(zip(_BASIS_FIELDS, old["_basis"], strict=True))
    return {
        "format": FORMAT,
        "fixed": old["_batch"].fixed,
        "observations": observations_from_0_1(old, old["data"].ynames).state(),
        "censoring": None,
        "bases": bases,
        "names": old["data"].xnames,
        "removed": None,
        "attributes": _own_attributes(old, _MODEL_ATTRIBUTES),
    }


def _by_parameter(rows: Array) -> dict[str, Array]:
    return {name: rows[:, columns] for name, columns in _COLUMNS.items()}


def result_from_0_1(old: State) -> State:
    """The state of a result in today's format, from its attributes in format 1."""
    errors = {"cov_type": old["cov_type"].lower(), "n_resamples": old["_se_resamples"], "seed": old["_seed"]}
    computed = {}
    if "_factor" in old:
        computed["factor"] = _by_parameter(old["_factor"][None])
    if "_se_replicates" in old:
        computed["error_replicates"] = _by_parameter(old["_se_replicates"])
    return {
        "format": FORMAT,
        "model": old["model"],
        "fit": {
            "method": old["method"],
            "options": old["_plan"].options,
            "estimates": _by_parameter(old["_full"][None]),
            "status": old["_status"],
            "errors": errors,
            "clusters": None,
            "computed": computed,
        },
        "caveats": old["caveats"],
        "use_t": old["_use_t"],
        "df_inference": None,
        "statistics": {},
        "attributes": _own_attributes(old, _RESULT_ATTRIBUTES),
    }
