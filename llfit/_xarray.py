"""Fit along a named dimension of an xarray DataArray, lazily if it is chunked."""

from functools import partial
from typing import Any

from ._distributions.family import Family
from ._distributions.instances import llogis
from ._fitting.options import repeatable
from ._types import Array

_FIXED = ("fc", "fd", "floc", "fscale")


def _fit_chunk(dist: Family, keywords: dict[str, Any], names: list[str], values: Array, *fixed: Any) -> Any:
    return dist.fit(values, **keywords, **dict(zip(names, fixed, strict=True)))


def fit_xarray(data: Any, dim: Any, method: str = "mle", *, dist: Family = llogis, **options: Any) -> Any:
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
        The distribution.
    **options
        The keywords of ``fit``, such as ``floc`` and ``nan_policy="omit"``. A fixed parameter may be a
        DataArray over the other dimensions.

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
    if not isinstance(dist, Family):
        raise TypeError("dist must be llfit.llogis or llfit.expllogis.")
    dims = list(dim) if isinstance(dim, list | tuple) else [dim]
    if not dims or not set(dims) <= set(data.dims):
        raise ValueError(f"dim must be among the data's dimensions {data.dims}, not {dim!r}.")
    fields = {name: options.pop(name) for name in _FIXED if isinstance(options.get(name), xr.DataArray)}
    if any(not set(field.dims) <= set(data.dims) - set(dims) for field in fields.values()):
        raise ValueError("A fixed parameter may only vary over the data's dimensions other than dim.")
    if "axis" in options:
        raise TypeError("fit_xarray does not take axis. Name the dimension with dim.")
    dist.using(method, **options, **dict.fromkeys(fields, 1.0))  # fail now, not when the result is computed
    keywords = {**options, "method": method, "axis": tuple(range(-len(dims), 0)), "rng": repeatable(options.get("rng"))}
    if data.chunks is not None:
        data = data.chunk(dict.fromkeys(dims, -1))
    names = [*dist.shapes.split(", "), "loc", "scale"]
    params = xr.apply_ufunc(
        partial(_fit_chunk, dist, keywords, list(fields)),
        data,
        *fields.values(),
        input_core_dims=[dims] + [[]] * len(fields),
        output_core_dims=[[]] * len(names),
        dask="parallelized",
        output_dtypes=[float] * len(names),
        keep_attrs=False,
    )
    result = xr.Dataset(
        dict(zip(names, params, strict=True)), attrs={"distribution": dist.name, "method": method.lower()}
    )
    for name in ("loc", "scale") if "units" in data.attrs else ():
        result[name].attrs["units"] = data.attrs["units"]
    return result
