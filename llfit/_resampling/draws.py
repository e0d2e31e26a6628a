"""Bootstrap resamples, a block at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._batch import LOC, Batch, C, D, scale_of
from .._formulas import pointwise
from .._memory import blocks
from .._types import Array
from .censoring import Scheme


def resamples(batch: Batch, params: Array, count: int, seed: int, parametric: bool) -> Iterator[tuple[slice, Batch]]:
    """Yield some rows of the batch, and a batch of resamples of them in which those rows cycle fastest.

    Parametric resamples are drawn from `params` and measured from their loc, so their own loc is zero.
    Every row uses the same random numbers, so its result does not depend on what else is in the batch.
    """
    if not len(batch):
        return
    batch = batch.expanded()
    if batch.design is not None and not parametric:
        yield from _resampled_rows(batch, count, seed)
        return
    if parametric:
        batch = batch.shifted(params[:, LOC])
    n = batch.n
    one_by_one = parametric and not batch.is_complete
    scheme = None
    for index, part in enumerate(blocks(count, n)):
        size = part.stop - part.start
        rng = np.random.default_rng([seed, index])
        # Built as (n, resamples, rows), so that a transpose gives the memory order that is fastest to fit.
        noise = rng.random((n, size, 1)) + 2.0**-55 if parametric else rng.integers(n, size=(n, size))
        extra = rng.random((3, size, n)) if one_by_one else noise
        for rows in blocks(len(batch), n * size, 1) if one_by_one else blocks(len(batch), n * size):
            source = batch.take(rows)
            fixed = {name: np.tile(v, size) if isinstance(v, np.ndarray) else v for name, v in source.fixed.items()}
            if not parametric:
                x, upper, entry = (
                    None if a is None else a.T[noise].reshape(n, -1).T for a in (source.x, source.upper, source.entry)
                )
                yield rows, replace(source, x=x, upper=upper, entry=entry, fixed=fixed)  # type: ignore[arg-type]
                continue
            if "loc" in fixed:
                fixed["loc"] = 0.0
            x, upper = _draw(source, params[rows], noise), None
            if source.upper is not None:
                scheme = Scheme(source) if scheme is None or len(batch) > 1 else scheme
                x, upper = scheme.apply(x, extra)
            entry = None if source.entry is None else np.broadcast_to(source.entry, x.shape)
            yield rows, replace(source, x=x, upper=upper, entry=entry, fixed=fixed)


def _resampled_rows(batch: Batch, count: int, seed: int) -> Iterator[tuple[slice, Batch]]:
    """Resamples of a regression's rows. They share its design, so each is written as counts."""
    for index, part in enumerate(blocks(count, batch.n)):
        size = part.stop - part.start
        counts = np.random.default_rng([seed, index]).multinomial(batch.n, np.full(batch.n, 1 / batch.n), size)
        yield slice(0, 1), replace(batch.take(np.zeros(size, dtype=np.intp)), weights=counts.astype(float))


def _draw(batch: Batch, params: Array, survival: Array) -> Array:
    """Values with the given probabilities of being exceeded, given survival up to their entry."""
    c, d = params[:, C], params[:, D] if batch.exponentiated else None
    with np.errstate(all="ignore"):
        scale = scale_of(params, batch.design).T[:, None, :]
        if batch.entry is not None:
            survival = survival * pointwise.sf(pointwise.log_ratio(np.maximum(batch.entry.T[:, None], 0), scale), c, d)
        return pointwise.times_exp(scale, pointwise.log_isf(survival, c, d)).reshape(batch.n, -1).T
