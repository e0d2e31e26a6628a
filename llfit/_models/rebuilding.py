"""A model built again with other covariates, as statsmodels' tools, such as ``Mediation``, do it.

They call ``type(model)(endog, exog, **kwds)`` or ``from_formula(data=data, **kwds)``, with the same keywords from
``model._get_init_kwds()``. No plain arguments could serve both calls, or say what ``endog`` leaves out, such as which
values are left-censored. So the keywords hold the first model's data, as a template for all but the covariates.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._data.arguments import float_array
from .._data.column_types import same_values
from .._data.design import Covariates, default_names, read_matrix
from .._data.observations import Observations
from .._data.spec import Basis, Spec
from .._data.table import as_table
from .._types import Array
from .data import ModelData

TEMPLATE = "_template"  # the keyword


def endog_of(observations: Observations) -> Array:
    """Each row's value, or else its lower bound, or else its upper one."""
    return np.where(observations.low > -np.inf, observations.low, observations.high)


def _has_plain_rows(template: ModelData) -> bool:
    """Whether ``endog`` and ``exog`` are all that there is to each row."""
    rows = template.observations
    columns = (rows.weights, rows.sampling_weights, rows.entry, rows.rtrunc, rows.offset, rows.subjects)
    return all(column is None for column in columns) and not rows.further and np.array_equal(rows.low, rows.high)


def _of(template: ModelData, observations: Observations, bases: Mapping[str, Basis] | None = None) -> ModelData:
    spec = Spec(template.batch.family, template.batch.fixed)
    return ModelData.of(observations, spec, template.batch.censoring, bases)


def require_nothing_else(arguments: Mapping[str, object]) -> None:
    """Refuse the arguments that differ from their defaults."""
    given = [name for name, value in arguments.items() if value is not None and value is not False]
    if given:
        raise ValueError(
            f"The keywords of _get_init_kwds hold all of a model but its covariates, so {', '.join(given)} cannot be "
            "given too. Build the model from its own arguments."
        )


def with_arrays(template: ModelData, endog: object, exog: object) -> ModelData:
    """The template with this main design. Its response may differ only if it has no further columns."""
    template.fitted_batch()
    observations = template.observations
    values = float_array(endog, "endog").ravel()
    if not np.array_equal(values, endog_of(observations)):
        if not _has_plain_rows(template):
            raise ValueError(
                "endog is not that of the model whose _get_init_kwds these are, so its censoring, weights and other "
                "columns would belong to other rows. In Mediation use method='parametric'; elsewhere build the model "
                "from its own arguments."
            )
        positions = np.arange(len(values))
        rows = {"rows": positions, "n_given": len(values), "index": pd.RangeIndex(len(values)), "has_index": False}
        observations = replace(observations, low=values, high=values, source=None, **rows)
    if observations.covariates is not None:
        covariates = _covariates(observations.covariates, exog, len(values))
        if covariates is not observations.covariates:
            observations = replace(observations, covariates=covariates, labelled=covariates.by_name)
    return template if observations is template.observations else _of(template, observations)


def _covariates(before: Covariates, exog: object, n: int) -> Covariates:
    matrix, names = read_matrix(exog, n, "exog")
    if np.array_equal(matrix, before.fitted_matrix()):
        return before
    return Covariates(names or default_names(matrix, "x"), _finite(matrix), by_name=names is not None)


def _finite(matrix: Array) -> Array:
    if not np.isfinite(matrix).all():
        raise ValueError("A covariate is missing or infinite. Fill it in, or build the model from its own arguments.")
    return matrix


def _fitted_rows(observations: Observations, data: object) -> pd.DataFrame:
    """The rows of a table that the model used. It must be the model's own table, but for the covariates."""
    table = as_table(data)
    frame = pd.DataFrame({name: table.column(name).array for name in table.names})
    if len(frame) == observations.n_given:
        frame = frame.iloc[observations.rows]
    if observations.source is not None and len(frame) == len(observations.rows):
        outcomes = observations.source.outcomes.items()
        if all(name in frame and same_values(frame[name], column) for name, column in outcomes):
            return frame
    raise ValueError(
        "With the keywords of _get_init_kwds, the data must have the rows and the response that the model read, and "
        "only the covariates may differ. For other data, build the model from its own arguments."
    )


def with_table(template: ModelData, data: object) -> ModelData:
    """The template with the covariates in a table of the same rows, in the fitted codings."""
    template.fitted_batch()
    observations = template.observations
    frame = _fitted_rows(observations, data)

    def recoded(covariates: Covariates) -> Covariates:
        matrix, _ = covariates.for_new_rows(frame)
        return Covariates(covariates.names, _finite(matrix))

    assert observations.covariates is not None
    further = {name: recoded(covariates) for name, covariates in observations.further.items()}
    observations = replace(observations, covariates=recoded(observations.covariates), further=further, source=None)
    try:
        return _of(template, observations)
    except ValueError:  # Mediation gives all rows one exposure, and wants the design alone, which is then collinear
        return _of(template, observations, template.bases)
