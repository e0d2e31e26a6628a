"""All that is known of format 1, the pickles of release 0.1.0, which named private paths and fields.

Those paths no longer exist. `install_paths` stands in for them, and the other functions turn an old object's
attributes into today's state.
"""

import sys
from types import ModuleType

from .._types import Array, State
from . import FORMAT, HOMES, class_named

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

    def __new__(cls, *fields: object) -> "_Fields":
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
    """What the user had set on the object."""
    return {name: value for name, value in old.items() if name not in known and not name.startswith("_")}


def model_state(old: State) -> State:
    from .format1_tables import observations_from_0_1  # which loads pandas, as `import llfit` must not

    bases = {"scale": dict(zip(_BASIS_FIELDS, old["_basis"], strict=True))} if "_basis" in old else {}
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


def result_state(old: State) -> State:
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
