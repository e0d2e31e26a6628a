"""Put fixed parameters, censoring and weights on the grid of a DataArray, by name and label where they have any."""

from collections.abc import Hashable, Mapping, Sequence
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from .._samples.bounds import numbers_of

Sizes = Mapping[Hashable, int]


def _by_position(key: str, value: object, sizes: Sizes, along: Sequence[Hashable] = ()) -> xr.DataArray:
    """An array without names, as NumPy broadcasts it. A vector runs along the series, if it has their length."""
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


def _by_label(key: str, field: xr.DataArray, data: xr.DataArray) -> xr.DataArray:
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


def per_cell(key: str, value: object, data: xr.DataArray, dims: Sequence[Hashable]) -> xr.DataArray:
    """A fixed parameter that varies from cell to cell."""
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


def per_observation(key: str, value: object, data: xr.DataArray, dims: Sequence[Hashable]) -> xr.DataArray:
    """``event``, ``upper`` or ``weights``. It has every dimension in `dims`, but may lack the others."""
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


def chunked_alike(arrays: Sequence[xr.DataArray], dims: Sequence[Hashable]) -> Sequence[xr.DataArray]:
    """If any array is lazy, all are, in the same chunks and with each series in one."""
    if all(array.chunks is None for array in arrays):
        return arrays
    whole_series = [array.chunk({name: -1 for name in dims if name in array.dims}) for array in arrays]
    return cast("Sequence[xr.DataArray]", xr.unify_chunks(*whole_series))
