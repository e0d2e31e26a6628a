"""Fit along a named dimension of an xarray DataArray, lazily if it is chunked.

Fixed parameters, censoring and weights are put on the data's grid, by name and label where they have any. Each fit's
status is reported as a flag variable of the CF conventions (section 3.5). xarray is optional, so the functions that
need it import it.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _status
from .._data.arguments import one_of, require_one_censoring
from .._data.censoring import numbers_of
from .._distributions.classes import Distribution, family_of, llogis
from .._estimation.series import NAN_POLICIES, fit_many, warn_of_series
from .._types import Array
from .groups import QUANTILE_FIELDS, Report

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_Sizes = Mapping[Hashable, int]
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
_IN_DATA_UNITS = ("loc", "scale", "se_loc", "se_scale", *QUANTILE_FIELDS)


def _by_position(key: str, value: object, sizes: _Sizes, along: Sequence[Hashable] = ()) -> DataArray:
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
        return _by_position(key, value, cells)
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


def _chunked_alike(arrays: Sequence[DataArray], dims: Sequence[Hashable]) -> Sequence[DataArray]:
    """If any array is lazy, all are, in the same chunks and with each series in one."""
    import xarray as xr

    if all(array.chunks is None for array in arrays):
        return arrays
    whole_series = [array.chunk({name: -1 for name in dims if name in array.dims}) for array in arrays]
    return cast("Sequence[DataArray]", xr.unify_chunks(*whole_series))


def _word(label: str) -> str:
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    return re.sub(r"\W+", "_", plain).strip("_")


# The status bits behind each flag, from the lowest flag up.
_FLAGS = {_word(_status.causes_of(bit)[0].label): bit for bit in _OWN_FLAG}
_FLAGS["other_failure"] = _status.FAILED & ~sum(_OWN_FLAG)
_FLAGS["other_caveat"] = ~_status.FAILED & ~sum(_OWN_FLAG)


def _flags_of(status: Array) -> Array:
    """A failed fit has one flag, that of its first failure, which is the one that it would raise."""
    failures = status & _status.FAILED
    status = np.where(failures, failures & -failures, status)
    flags = np.zeros(status.shape, dtype=np.int32)
    occurring = int(np.bitwise_or.reduce(status, axis=None))
    for position, bits in enumerate(_FLAGS.values()):
        if occurring & bits:
            flags[status & bits != 0] |= 1 << position
    return flags


def _flag_attributes() -> dict[str, object]:
    return {
        "long_name": "causes of a failed fit or of a caveat; zero for a clean fit",
        "standard_name": "status_flag",
        "flag_masks": 1 << np.arange(len(_FLAGS), dtype=np.int32),
        "flag_meanings": " ".join(_FLAGS),
    }


@dataclass(frozen=True)
class _ChunkFit:
    """Fits the series of one chunk, and gives an array for each of the result's variables."""

    report: Report
    nan_policy: str
    beside_keys: tuple[str, ...]  # the arguments that follow the series, with a value for each observation
    field_keys: tuple[str, ...]  # the fixed parameters that follow those, with a value for each cell
    pooled: int  # how many of the last axes a series runs along

    @property
    def variables(self) -> list[str]:
        return [*self.report.slots] if self.report.errors is None else [*self.report.slots, "status"]

    def _fit(self, series: Array, beside: Sequence[Array], fields: Sequence[Array]) -> tuple[Array, Array]:
        job = self.report.job(dict(zip(self.field_keys, fields, strict=True)))
        by_name = dict(zip(self.beside_keys, beside, strict=True))
        return fit_many(job, series, by_name, tuple(range(-self.pooled, 0)), self.nan_policy)

    def _fit_where_known(self, series: Array, beside: Sequence[Array], fields: Sequence[Array]) -> tuple[Array, Array]:
        shape = series.shape[: -self.pooled]
        known = np.ones(shape, dtype=bool)
        for field in fields:
            known &= ~np.isnan(field)
        if known.all():
            return self._fit(series, beside, fields)
        found = np.full((self.report.width, *shape), np.nan)
        status = np.full(shape, _status.MISSING, dtype=np.int64)
        if known.any():
            known_beside = [array[known] for array in beside]
            known_fields = [np.broadcast_to(field, shape)[known] for field in fields]
            found[:, known], status[known] = self._fit(series[known], known_beside, known_fields)
        return found, status

    def __call__(self, series: Array, *others: Array) -> tuple[Array, ...]:
        beside = [np.broadcast_to(array, series.shape) for array in others[: len(self.beside_keys)]]
        found, status = self._fit_where_known(series, beside, others[len(beside) :])
        warn_of_series(status)
        outputs = [
            np.moveaxis(found[slot], 0, -1) if name in QUANTILE_FIELDS else found[slot.start]
            for name, slot in self.report.slots.items()
        ]
        return tuple(outputs) if self.report.errors is None else (*outputs, _flags_of(status))


def _applied(fit_chunk: _ChunkFit, arrays: Sequence[DataArray], dims: list[Hashable]) -> Dataset:
    import xarray as xr

    data = arrays[0]
    names = fit_chunk.variables
    report = fit_chunk.report
    new_sizes = {_PROBABILITY: len(report.probabilities)} if "quantile" in names else {}
    taken = {*data.dims, *data.coords} - set(dims)
    if clashes := taken & {*names, *new_sizes}:
        raise ValueError(f"The result needs the names {sorted(map(str, clashes))}, which the data use. Rename those.")
    outputs = xr.apply_ufunc(
        fit_chunk,
        *arrays,
        input_core_dims=[dims] * (1 + len(fit_chunk.beside_keys)) + [[]] * len(fit_chunk.field_keys),
        output_core_dims=[[_PROBABILITY] if name in QUANTILE_FIELDS else [] for name in names],
        dask="parallelized",
        output_dtypes=[np.int32 if name == "status" else float for name in names],
        dask_gufunc_kwargs={"output_sizes": new_sizes},
        keep_attrs=True,  # for those of the coordinates
    )
    result = xr.Dataset(dict(zip(names, outputs, strict=True)))
    result.attrs = {"distribution": report.dist.name, "method": report.method}
    for name in names:
        has_units = name in _IN_DATA_UNITS and "units" in data.attrs
        result[name].attrs = {"units": data.attrs["units"]} if has_units else {}
        if name in ("quantile_lower", "quantile_upper"):
            result[name].attrs["confidence_level"] = 1 - report.alpha
    if "status" in names:
        result["status"].attrs = _flag_attributes()
    return result.assign_coords({_PROBABILITY: report.probabilities}) if new_sizes else result


def fit_xarray(
    data: DataArray,
    dim: Hashable | Sequence[Hashable],
    method: str = "mle",
    *,
    dist: Distribution = llogis,
    event: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    errors: bool = False,
    quantiles: ArrayLike | None = None,
    alpha: float = 0.05,
    **options: object,
) -> Dataset:
    """Fit each series of a DataArray along a dimension. This needs the extra ``xarray``.

    If the data are chunked, nothing is computed until the result is, by whichever Dask scheduler is active.
    The results do not depend on the chunks, and each chunk with failures gives its own `FitWarning`.

    Parameters
    ----------
    data : xarray.DataArray
        The series. Chunks along `dim` are merged.
    dim : str or sequence of str
        The dimension along which each series runs, or several to pool.
    method : str, default "mle"
        The estimator.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution. The method, seed and options of a ``using`` copy apply as they do in its ``fit``.
    event, upper, weights : xarray.DataArray or array_like, optional
        Censoring and frequencies, as in ``fit``. A DataArray is matched to the data by the names of its dimensions
        and by their labels, and may lack some. An array must broadcast to the data, or be a vector along `dim`.
    errors : bool, default False
        Whether to add standard errors, the log-likelihood and ``status``. For methods other than "mle", "cmle" and
        "boot" the errors take a bootstrap of each cell (``n_resamples=2000``).
    quantiles : array_like, optional
        Probabilities; 0.99 gives the 100-year level of annual maxima. With method "pe" and without `errors`, this
        is that method's own option, the two probabilities to match, which otherwise goes to ``dist.using``.
    alpha : float, default 0.05
        One minus the confidence level of the quantiles' limits, which are the models' default, "log".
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
        ``status``, a CF flag variable that is zero for a clean fit and otherwise has a bit for each cause.

    Examples
    --------
    >>> import xarray as xr
    >>> from llfit import fit_xarray, llogis
    >>> rain = xr.DataArray(llogis.rvs(4, size=(30, 8, 6), random_state=0), dims=("year", "lat", "lon"))
    >>> fit_xarray(rain.chunk(lat=4), "year", "cmle")["c"].compute().shape
    (8, 6)
    >>> fit_xarray(rain, "year", floc=0, errors=True, quantiles=[0.9, 0.99])["quantile_upper"].shape
    (8, 6, 2)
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
    method, keywords = dist.with_preset(method, given)
    if str(method).lower() == "pe" and quantiles is not None and not errors:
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
    arrays = _chunked_alike([data, *beside.values(), *fields.values()], dims)

    # Each chunk puts its own part of a field in place of the number that stands for it here.
    report = Report.of(dist.using("mle"), method, keywords | dict.fromkeys(fields, 1.0), errors, quantiles, alpha)
    report = replace(report, loglik=bool(errors), progress=arrays[0].chunks is None)
    fit_chunk = _ChunkFit(report, nan_policy, tuple(beside), tuple(fields), len(dims))
    return _applied(fit_chunk, arrays, dims)
