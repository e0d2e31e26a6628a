"""Fit along a named dimension of an xarray DataArray, lazily if it is chunked.

Fixed parameters, censoring and weights are put on the data's grid, by name and label where they have any. Each fit's
status is reported as a flag variable of the CF conventions (section 3.5). xarray is optional, so the functions that
need it import it.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _status
from .._data.arguments import one_of, require_one_censoring
from .._data.censoring import numbers_of
from .._distributions.classes import Distribution, family_of, llogis
from .._distributions.fitting import with_preset
from .._estimation.series import NAN_POLICIES, fit_many, warn_of_series
from .._estimation.table import Method, method_label
from .._types import Array
from .report import QUANTILE_FIELDS, Report

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

# Classic netCDF has no integer beyond 32 bits, and there are more causes than that. So the rarest share two flags.
_OWN_FLAG = (
    _status.MISSING,
    _status.NOT_FINITE,
    _status.TOO_FEW,
    _status.OUTSIDE_SUPPORT,
    _status.CONSTANT,
    _status.ONE_SIDED,
    _status.NO_OVERLAP,
    _status.NO_SPREAD,
    _status.BOUNDS_REVERSED,
    _status.CENSORED_BELOW_LOC,
    _status.INVALID_WEIGHTS,
    _status.NO_MAXIMUM,
    _status.NO_MATCH,
    _status.OUT_OF_RANGE,
    _status.NO_INTERIOR,
    _status.LOC_AT_MINIMUM,
    _status.LOGISTIC_LIMIT,
    _status.FRECHET_LIMIT,
    _status.POWER_LIMIT,
    _status.LARGE_CORRECTION,
    _status.FEW_RESAMPLES,
    _status.HEAVY_TAIL,
    _status.NEAREST_MOMENTS,
    _status.LOC_ABOVE_DATA,
    _status.VALUE_BEYOND_BOUND,
    _status.MEDIAN_BEYOND_DATA,
    _status.NO_ERRORS,
    _status.UNRELIABLE_ERRORS,
    _status.LIMIT_IS_HIGHER,
)
_PROBABILITY = "probability"  # the dimension of the quantiles
_IN_DATA_UNITS = {"loc", "scale", "quantile"}  # and so are their errors and limits


def _by_position(key: str, value: object, sizes: Mapping[Hashable, int], along: Sequence[Hashable]) -> DataArray:
    """An array without names, as NumPy broadcasts it. A vector runs along the series, if it has their length."""
    import xarray as xr

    values = numbers_of(value, key)
    if len(along) == 1 and values.shape == (sizes[along[0]],):
        return xr.DataArray(values, dims=along)
    shape = tuple(sizes.values())
    try:
        np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{key} has the shape {values.shape}, which does not broadcast to the shape of the "
            f"{'data' if along else 'result'}, {shape}. Pass a DataArray to match dimensions by name."
        ) from None
    named = xr.DataArray(values, dims=list(sizes)[len(sizes) - values.ndim :])
    return named.squeeze([name for name, size in named.sizes.items() if size == 1])


def _by_label(key: str, field: DataArray, data: DataArray) -> DataArray:
    """The field's value at each of the data's labels."""
    for name in set(field.dims) & set(field.indexes) & set(data.indexes):
        labels = data.indexes[name]
        if labels.equals(field.indexes[name]):
            continue
        absent = labels.difference(field.indexes[name])
        if len(absent):
            raise ValueError(
                f"{key} lacks {len(absent)} of the data's labels along {name!r}, such as {absent[0]}. Put it on the "
                "data's grid first, with reindex_like or interp_like."
            )
        field = field.sel({name: labels})
    for name, size in field.sizes.items():
        if size != data.sizes[name]:
            raise ValueError(f"{key} has {size} values along {name!r} and the data have {data.sizes[name]}.")
    return field.reset_coords(drop=True)  # such as the `quantile` that DataArray.quantile leaves


def _per_cell(key: str, value: object, data: DataArray, dims: Sequence[Hashable]) -> DataArray:
    """A fixed parameter that varies from cell to cell."""
    import xarray as xr

    cells = {name: size for name, size in data.sizes.items() if name not in dims}
    if isinstance(value, pd.Series) and set(value.index.names) <= set(cells):
        value = value.to_xarray()
    if not isinstance(value, xr.DataArray):
        return _by_position(key, value, cells, along=())
    if not set(value.dims) <= set(cells):
        raise ValueError(
            f"A fixed parameter may only vary over the data's dimensions other than dim, {tuple(cells)}, but {key} "
            f"has {value.dims}."
        )
    return _by_label(key, value, data)


def _per_observation(key: str, value: object, data: DataArray, dims: Sequence[Hashable]) -> DataArray:
    """``event``, ``upper`` or ``weights``. It has every dimension in `dims`, but may lack the others."""
    import xarray as xr

    if isinstance(value, str):
        raise ValueError(f"{key}={value!r} is a name. Pass the DataArray itself.")
    if isinstance(value, pd.Series | pd.DataFrame):
        value = value.to_xarray() if isinstance(value, pd.Series) else xr.DataArray(value)
    if not isinstance(value, xr.DataArray):
        field = _by_position(key, value, data.sizes, dims)
    elif set(value.dims) <= set(data.dims):
        field = _by_label(key, value, data)
    else:
        raise ValueError(
            f"{key} has the dimensions {value.dims}, and the data have {data.dims}. Rename them to match, or pass a "
            "plain array to pair the values by position."
        )
    return field.expand_dims({name: data.sizes[name] for name in dims if name not in field.dims})


def _word(label: str) -> str:
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    return re.sub(r"\W+", "_", plain).strip("_")


# The status bits behind each flag, from the lowest flag up.
_FLAGS = {_word(_status.causes_of(bit)[0].label): bit for bit in _OWN_FLAG}
_FLAGS["other_failure"] = _status.FAILED & ~sum(_OWN_FLAG)
_FLAGS["other_caveat"] = ~_status.FAILED & ~sum(_OWN_FLAG)
_MASKS = 1 << np.arange(len(_FLAGS), dtype=np.int32)


def _flags_of(status: Array) -> Array:
    """A failed fit has one flag, that of its first failure, which is the one that it would raise."""
    failures = status & _status.FAILED
    distinct, positions = np.unique(np.where(failures, failures & -failures, status), return_inverse=True)
    is_raised = distinct[:, None] & list(_FLAGS.values()) != 0
    return np.asarray((is_raised @ _MASKS)[positions]).reshape(status.shape)


def _has_status(report: Report) -> bool:
    return report.errors or report.interval is not None


def _fit_chunk(
    report: Report, keys: Sequence[str], pooled: int, nan_policy: str, progress: bool, series: Array, *others: Array
) -> tuple[Array, ...]:
    """An array for each of the result's variables. A series runs along the last `pooled` axes.

    `others` are the arguments named by `keys`: fixed parameters, and those with a value for each observation.
    """
    shape = series.shape[:-pooled]
    beside = dict(zip(keys, others, strict=True))
    fixed = {key: np.broadcast_to(beside.pop(key), shape) for key in keys if key in report.dist.family.fixing_keys}
    known = ~np.isnan(list(fixed.values())).any(axis=0)
    are_all_known = known.all()
    cells = ... if are_all_known else known  # the former copies nothing
    job = report.job({key: field[cells] for key, field in fixed.items()}, progress)
    beside = {key: np.broadcast_to(array, series.shape)[cells] for key, array in beside.items()}
    found, status = outcome = fit_many(job, series[cells], beside, tuple(range(-pooled, 0)), nan_policy)
    if not are_all_known:
        found = np.full((job.width, *shape), np.nan)
        status = np.full(shape, _status.MISSING, dtype=np.int64)
        found[:, known], status[known] = outcome
    warn_of_series(status)
    outputs = []
    for name in dict.fromkeys(report.names):
        columns = found[report.columns(name)]
        outputs.append(np.moveaxis(columns, 0, -1) if name in QUANTILE_FIELDS else columns[0])
    return (*outputs, _flags_of(status)) if _has_status(report) else tuple(outputs)


def _attributes(name: str, data: DataArray, alpha: float) -> dict[str, object]:
    """The CF attributes of one of the result's variables."""
    if name == "status":
        return {
            "long_name": "causes of a failed fit or of a caveat; zero for a clean fit",
            "standard_name": "status_flag",
            "flag_masks": _MASKS.copy(),
            "flag_meanings": " ".join(_FLAGS),
        }
    attributes: dict[str, object] = {}
    if _IN_DATA_UNITS.intersection(name.split("_")) and "units" in data.attrs:
        attributes["units"] = data.attrs["units"]
    if name.endswith(("_lower", "_upper")):
        attributes["confidence_level"] = 1 - alpha
    return attributes


def _fitted(
    report: Report, data: DataArray, dims: list[Hashable], others: Mapping[str, DataArray], nan_policy: str
) -> Dataset:
    """Apply `_fit_chunk`. If any array is lazy, all are, in the same chunks and with each series in one."""
    import xarray as xr

    arrays: Sequence[Any] = [data, *others.values()]
    if is_lazy := any(array.chunks is not None for array in arrays):
        arrays = xr.unify_chunks(*(array.chunk({name: -1 for name in dims if name in array.dims}) for array in arrays))
    names = list(dict.fromkeys(report.names))
    if _has_status(report):
        names.append("status")
    new_sizes = {_PROBABILITY: len(report.probabilities)} if "quantile" in names else {}
    if clashes := ({*data.dims, *data.coords} - set(dims)) & {*names, *new_sizes}:
        raise ValueError(f"The result needs the names {sorted(map(str, clashes))}, which the data use. Rename those.")
    outputs = xr.apply_ufunc(
        partial(_fit_chunk, report, [*others], len(dims), nan_policy, not is_lazy),
        *arrays,
        input_core_dims=[[name for name in dims if name in array.dims] for array in arrays],
        output_core_dims=[[_PROBABILITY] if name in QUANTILE_FIELDS else [] for name in names],
        dask="parallelized",
        output_dtypes=[np.int32 if name == "status" else float for name in names],
        dask_gufunc_kwargs={"output_sizes": new_sizes},
        keep_attrs=True,  # for those of the coordinates
    )
    for name, output in zip(names, outputs, strict=True):
        output.attrs = _attributes(name, data, report.alpha)
    result = xr.Dataset(dict(zip(names, outputs, strict=True)))
    result.attrs = report.attributes
    return result.assign_coords({_PROBABILITY: report.probabilities}) if new_sizes else result


def fit_xarray(
    data: DataArray,
    dim: Hashable | Sequence[Hashable],
    method: Method = "mle",
    *,
    dist: Distribution = llogis,
    event: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    errors: bool = False,
    quantiles: ArrayLike | None = None,
    alpha: float = 0.05,
    interval: str | None = None,
    **options: object,
) -> Dataset:
    """Fit each series of a DataArray along a dimension.

    This needs the extra ``xarray``. If the data are chunked, nothing is computed until the result is, by whichever
    Dask scheduler is active. The results do not depend on the chunks, and each chunk with failures gives its own
    `FitWarning`. As in ``fit``, loc is estimated unless ``floc`` is given.

    Parameters
    ----------
    data : xarray.DataArray
        The series. Chunks along `dim` are merged.
    dim : str or sequence of str
        The dimension along which each series runs, or several to pool.
    method : str or function, default "mle"
        The estimator, as in ``fit``.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution. The method, seed and options of a ``using`` copy apply as they do in its ``fit``.
    event, upper, weights : xarray.DataArray or array_like, optional
        Censoring and frequencies, as in ``fit``. A DataArray is matched to the data by the names of its dimensions
        and by their labels, and may lack some. An array must broadcast to the data, or be a vector along `dim`.
    errors : bool, default False
        Whether to add standard errors, the log-likelihood and ``status``. For methods other than "mle", "cmle",
        "boot" and "rmle" the errors take a bootstrap of each cell (``n_resamples=2000``).
    quantiles : array_like, optional
        Probabilities; 0.99 gives the 100-year level of annual maxima. With method "pe" and neither `errors` nor
        `interval`, this is that method's own option, the two probabilities to match, which otherwise goes to
        ``dist.using``.
    alpha : float, default 0.05
        One minus the confidence level of the limits.
    interval : str, optional
        A method of ``conf_int``, such as "auto", for limits of the parameters and the quantiles. Without it, `errors`
        gives the quantiles "log" limits. A cell that has no limits gets nan, and the flag ``other_caveat``.
    **options
        The keywords of ``fit``, such as ``floc``, ``workers`` and ``nan_policy="omit"``. A fixed parameter may vary
        over the other dimensions: a DataArray is matched by their names and labels, and an array must broadcast
        to the result's shape. Where it is NaN, so is the result.

    Returns
    -------
    xarray.Dataset
        A variable for each parameter, over the other dimensions, and ``quantile`` over those and ``probability``.
        Take them as ``result["loc"]``, since ``.loc`` and ``.quantile`` are xarray's own. `errors` adds ``se_c`` and
        so on for the free parameters, ``loglik``, ``se_quantile``, ``quantile_lower``, ``quantile_upper``, and
        ``status``, a CF flag variable that is zero for a clean fit and otherwise has a bit for each cause. `interval`
        adds ``c_lower``, ``c_upper`` and so on, ``quantile_lower``, ``quantile_upper`` and ``status``. Method "rmle"
        adds ``n_outliers``.

    See Also
    --------
    fit_groups : The same for the groups of a long table. Its notes give the formula of the limits.

    Examples
    --------
    The 100-year level at two sites, from 30 annual maxima each:

    >>> import xarray as xr
    >>> from llfit import fit_xarray, llogis
    >>> rain = xr.DataArray(llogis.rvs(4, scale=50, size=(30, 2), random_state=0), dims=("year", "site"))
    >>> fits = fit_xarray(rain, "year", floc=0, errors=True, quantiles=[0.99])
    >>> fits["quantile"].sel(probability=0.99).values.round().tolist()
    [162.0, 135.0]
    >>> fits["status"].values.tolist()
    [0, 0]
    """
    try:
        import xarray as xr
    except ImportError as error:
        raise ImportError("fit_xarray needs xarray. Install llfit with its extra 'xarray'.") from error

    if not isinstance(data, xr.DataArray):
        raise TypeError(f"data must be a DataArray, not a {type(data).__name__}. For an array use fit with axis=.")
    family = family_of(dist)
    dims = list(dim) if isinstance(dim, list | tuple) else [dim]
    if not dims or not set(dims) <= set(data.dims):
        raise ValueError(f"dim must be among the data's dimensions {data.dims}, not {dim!r}.")
    if "axis" in options:
        raise TypeError("fit_xarray does not take axis. Name the dimension with dim.")

    given = {key: value for key, value in options.items() if value is not None or key not in ("rng", "nan_policy")}
    method, keywords = with_preset(dist, method, given)
    if method_label(method) == "pe" and quantiles is not None and not errors and interval is None:
        keywords["quantiles"] = quantiles
        quantiles = None
    nan_policy = one_of("nan_policy", keywords.pop("nan_policy", "raise"), NAN_POLICIES)
    fields = {
        key: _per_cell(key, value, data, dims)
        for key, value in keywords.items()
        if key in family.fixing_keys and (isinstance(value, xr.DataArray) or np.ndim(value))
    }
    per_value = {"event": event, "upper": upper, "weights": weights}
    beside = {key: _per_observation(key, value, data, dims) for key, value in per_value.items() if value is not None}
    require_one_censoring(beside)

    # Each chunk puts its own part of a field in place of the number that stands for it here.
    keywords |= dict.fromkeys(fields, 1.0)
    report = Report(
        dist.using("mle"),
        method,
        keywords,
        errors=errors,
        with_loglik=errors,
        quantiles=quantiles,
        alpha=alpha,
        interval=interval,
    )
    return _fitted(report, data, dims, beside | fields, nan_policy)
