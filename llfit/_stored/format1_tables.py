"""The data of a model that release 0.1.0 pickled, as today's `Observations`."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data.design import Covariates, Draft
from .._data.observations import Observations
from .._data.parsing import parse
from .._data.table import as_table
from .._status import collected
from .._types import Array


def _rebuilt(stored: Mapping[str, Any], names: list[str], matrix: Array, kept: Array) -> Covariates:
    modules = {name: importlib.import_module(module) for name, module in stored["modules"].items()}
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
