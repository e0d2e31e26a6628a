"""Reading a model from arrays, which are paired by position."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import CensoredData

from .._arguments.arrays import numeric_array
from .._causes import warn
from .._samples.bounds import checked_bounds, gaps_in
from .._scipy_private import bounds_of
from .._types import Array
from .alignment import require_same_index
from .arguments import given_arguments, labels_of, require_finite, vector
from .covariates import Covariates, read_matrix
from .factors import take
from .frames import as_table, is_pandas
from .missing import Tally
from .observations import REORDERED, Observations


def _indices(arguments: Mapping[str, object]) -> dict[str, pd.Index]:
    """The row labels of the arguments that have any."""
    indices = {}
    for name, value in arguments.items():
        if isinstance(value, pd.Series | pd.DataFrame):
            indices[name] = value.index
        elif isinstance(value, Mapping) and any(map(is_pandas, value.values())):
            indices[name] = as_table(value).index
    return indices


def _is_reordered(data: object) -> bool:
    if not isinstance(data, CensoredData):
        return False
    low, high = bounds_of(data)
    kinds = (low != high) + (low == -np.inf) * 1 + (high == np.inf) * 2
    return len(np.unique(kinds)) > 1


def _question_weights(extras: Mapping[str, Array]) -> None:
    """Other libraries take the event flags second, where a one-sample model takes its weights."""
    if "weights" not in extras or "event" in extras or "upper" in extras:
        return
    is_zero = extras["weights"] == 0
    is_one = extras["weights"] == 1
    if is_zero.any() and is_one.any() and (is_zero | is_one).all():
        warn(
            f"The weights are all 0 or 1, so the {is_zero.sum()} rows of weight 0 are left out of the fit. If they "
            "mark which values were observed and which were censored, pass them as event=."
        )


def read_arrays(
    data: object,
    exog: object = None,
    *,
    shape_exog: object = None,
    missing: object = "none",
    loc: float | None = 0.0,
    **per_row: object,
) -> Observations:
    """Read a sample, and its covariates if it has any.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The values, or their lower bounds. Masked entries are left out, and counted.
    exog, shape_exog : array_like or table, optional
        The designs of log(scale) and log(c).
    missing : {"none", "raise", "drop"}
        Whether a row with a missing value is left out. Otherwise it is an error.
    loc : float or None
        The lower end of the support, if it is fixed.
    **per_row
        Any of `PER_ROW`. None is the same as leaving it out.
    """
    given = given_arguments(per_row, isinstance(data, CensoredData))
    designs = {name: value for name, value in (("exog", exog), ("shape_exog", shape_exog)) if value is not None}
    indices = _indices({"data": data, **designs, **given})
    require_same_index(indices)
    extras = {}
    mask = None
    if isinstance(data, CensoredData):
        low, extras["upper"] = (vector(bound, "The data") for bound in bounds_of(data))
        low[np.isnan(extras["upper"])] = np.nan  # here a NaN is a missing value, and never an open bound
    else:
        values, mask = numeric_array(data)
        low = vector(np.ma.MaskedArray(values, mask) if mask is not None else values, "The data")
    n = len(low)
    extras.update({name: vector(value, name, n) for name, value in given.items()})
    matrices = {name: read_matrix(value, n, name) for name, value in designs.items()}

    tally = Tally(np.arange(n), missing)
    if mask is not None:
        tally.drop([("data", mask.ravel())], always=True)
    tally.question_blank_events(extras, np.isnan(low))
    gaps = gaps_in("data", low, extras)
    gaps += [(name, np.isnan(matrix.max(axis=1))) for name, (matrix, _) in matrices.items()]
    tally.drop((name, blank[tally.rows]) for name, blank in gaps)
    rows = tally.rows
    extras = {name: take(column, rows) for name, column in extras.items()}
    bounds = checked_bounds(take(low, rows), extras, loc)

    labelled = is_pandas(data) or is_pandas(exog)
    covariates = {}
    for name, (matrix, names) in matrices.items():
        matrix = np.asfortranarray(take(matrix, rows))
        require_finite(matrix, name)
        covariates[name] = Covariates.of_matrix(matrix, names, labelled, "x" if name == "exog" else "z")
    reordered = _is_reordered(data)
    ordered_by_user = [*designs, *(name for name in given if (extras[name] != extras[name][:1]).any())]
    if reordered and ordered_by_user:
        warn(REORDERED.format(" and ".join(ordered_by_user)))
    if exog is None:
        _question_weights(extras)
    index = next(iter(indices.values())) if indices else pd.RangeIndex(n)
    return Observations(
        **bounds._asdict(),
        rows=rows,
        n_given=n,
        index=labels_of(index, rows),
        covariates=covariates.get("exog"),
        shape_covariates=covariates.get("shape_exog"),
        response=str(getattr(data, "name", None) or "y"),
        labelled=labelled,
        has_index=bool(indices),
        reordered=reordered,
        n_dropped=tally.n_dropped,
        dropped=tally.reasons,
        offset_column="offset" if "offset" in given else None,
    )
