"""Fit along a named dimension of an xarray DataArray, lazily if it is chunked."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._arguments.arrays import float_array
from .._arguments.options import repeatable
from .._distributions.fitting import Distribution
from .._distributions.instances import llogis
from .._families.family import Family
from .._types import Array

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


@dataclass(frozen=True)
class _ChunkFit:
    """Fits the series of one chunk, and gives an array for each of the result's variables."""

    dist: Distribution
    keywords: dict[str, Any]  # of `fit`, the same for every cell
    field_keys: tuple[str, ...]  # the keywords under which the fields are passed
    pooled: int  # how many of the last axes a series runs along

    @property
    def variables(self) -> list[str]:
        return [*self.dist.shapes.split(", "), "loc", "scale"]

    def _fit(self, series: Array, fields: Sequence[Array]) -> tuple[Array, ...]:
        keywords = self.keywords | dict(zip(self.field_keys, fields, strict=True))
        return self.dist.fit(series, axis=tuple(range(-self.pooled, 0)), **keywords)

    def __call__(self, series: Array, *fields: Array) -> tuple[Array, ...]:
        shape = series.shape[: -self.pooled]
        known = np.ones(shape, dtype=bool)
        for field in fields:
            known &= ~np.isnan(field)
        if known.all():
            return self._fit(series, fields)
        results = np.full((len(self.variables), *shape), np.nan)
        if known.any():
            results[:, known] = self._fit(series[known], [np.broadcast_to(field, shape)[known] for field in fields])
        return tuple(results)


def _by_position(key: str, value: ArrayLike, cells: dict[Hashable, int]) -> DataArray:
    """An array without names, laid over the cells as NumPy broadcasts it."""
    import xarray as xr

    shape = tuple(cells.values())
    values = float_array(value, key)
    try:
        values = np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{key} has the shape {values.shape}, which does not broadcast to the shape of the result, {shape}. "
            "Pass a DataArray to match dimensions by name."
        ) from None
    return xr.DataArray(values, dims=list(cells))


def _by_label(key: str, field: DataArray, data: DataArray, cells: dict[Hashable, int]) -> DataArray:
    """The field's value at each of the data's cells."""
    if not set(field.dims) <= set(cells):
        raise ValueError(
            f"A fixed parameter may only vary over the data's dimensions other than dim, {tuple(cells)}, but {key} "
            f"has {field.dims}."
        )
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
    return field


def _fields(options: dict[str, Any], family: Family, data: DataArray, dims: list[Hashable]) -> dict[str, DataArray]:
    """The fixed parameters that vary from cell to cell, on the data's grid."""
    import pandas as pd
    import xarray as xr

    cells = {name: size for name, size in data.sizes.items() if name not in dims}
    fields = {}
    for key, value in options.items():
        if key not in family.fixing_keys:
            continue
        if isinstance(value, pd.Series) and set(value.index.names) <= set(cells):
            value = value.to_xarray()
        if isinstance(value, xr.DataArray):
            fields[key] = _by_label(key, value, data, cells)
        elif np.ndim(value):
            fields[key] = _by_position(key, value, cells)
    return fields


def _chunked_alike(data: DataArray, fields: list[DataArray], dims: list[Hashable]) -> Sequence[DataArray]:
    """The data and the fields. If any is lazy, all are, in the same chunks and with each series in one."""
    import xarray as xr

    if all(array.chunks is None for array in (data, *fields)):
        return [data, *fields]
    whole_series = data.chunk(dict.fromkeys(dims, -1))
    unified = xr.unify_chunks(whole_series, *(field.chunk() for field in fields))
    return cast("Sequence[DataArray]", unified)


def fit_xarray(
    data: DataArray,
    dim: Hashable | Sequence[Hashable],
    method: str = "mle",
    *,
    dist: Distribution = llogis,
    **options: Any,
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
    dist : {llogis, expllogis}, default llogis
        The distribution. The method, seed and options of a ``using`` copy apply as they do in its ``fit``.
    **options
        The keywords of ``fit``, such as ``floc`` and ``nan_policy="omit"``. A fixed parameter may vary
        over the other dimensions: a DataArray is matched by their names and labels, and an array must broadcast
        to the result's shape. Where it is NaN, so is the result.

    Returns
    -------
    xarray.Dataset
        The variables ``c`` (and ``d``), ``loc`` and ``scale``, over the other dimensions. Take the second as
        ``result["loc"]``, since ``.loc`` is xarray's indexer.

    Examples
    --------
    >>> import xarray as xr
    >>> from llfit import fit_xarray, llogis
    >>> rain = xr.DataArray(llogis.rvs(4, size=(30, 8, 6), random_state=0), dims=("year", "lat", "lon"))
    >>> fit_xarray(rain.chunk(lat=4), "year", "cmle")["c"].compute().shape
    (8, 6)
    """
    try:
        import xarray as xr
    except ImportError as error:
        raise ImportError("fit_xarray needs xarray. Install llfit with its extra 'xarray'.") from error
    if not isinstance(data, xr.DataArray):
        raise TypeError(f"data must be a DataArray, not a {type(data).__name__}. For an array use fit with axis=.")
    if not isinstance(dist, Distribution):
        raise TypeError("dist must be llfit.llogis or llfit.expllogis.")
    dims = list(dim) if isinstance(dim, list | tuple) else [dim]
    if not dims or not set(dims) <= set(data.dims):
        raise ValueError(f"dim must be among the data's dimensions {data.dims}, not {dim!r}.")
    if "axis" in options:
        raise TypeError("fit_xarray does not take axis. Name the dimension with dim.")

    given = {key: value for key, value in options.items() if value is not None or key not in ("rng", "nan_policy")}
    method, options = dist.with_preset(method, given)
    fields = _fields(options, dist.family, data, dims)
    keywords = {key: value for key, value in options.items() if key not in fields}
    if "on_failure" in keywords:
        raise TypeError("fit_xarray does not take on_failure: a series that cannot be fitted is always nan.")
    dist.using(method, **(keywords | dict.fromkeys(fields, 1.0)))  # fail now, not when the result is computed
    keywords["rng"] = repeatable(keywords.get("rng"))  # every chunk gets the same random numbers
    fit_chunk = _ChunkFit(dist.using(method), keywords, tuple(fields), len(dims))

    names = fit_chunk.variables
    outputs = xr.apply_ufunc(
        fit_chunk,
        *_chunked_alike(data, list(fields.values()), dims),
        input_core_dims=[dims] + [[]] * len(fields),
        output_core_dims=[[]] * len(names),
        dask="parallelized",
        output_dtypes=[float] * len(names),
        keep_attrs=True,  # for those of the coordinates
    )
    result = xr.Dataset(dict(zip(names, outputs, strict=True)))
    result.attrs = {"distribution": dist.name, "method": method.lower()}
    for name in names:
        has_units = name in ("loc", "scale") and "units" in data.attrs
        result[name].attrs = {"units": data.attrs["units"]} if has_units else {}
    return result
