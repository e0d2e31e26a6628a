"""Time and peak memory of each call, at its size in the other table and at ten times that."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from llfit import expllogis, fit_xarray, glo, llogis

from . import outliers, samples
from .batches import fit_parts
from .inference import band, fit_regression, parameter_limits, parameter_table
from .samples import Censored
from .timing import duration, least_time

_CEILING = 500  # MB, at the smaller size
_LONG = 5.0  # seconds, in a call of which the tracing of memory takes no share worth a second run

complete = partial(samples.complete, 0, c=3)
censored = partial(samples.censored, 0, c=3)


class Work(NamedTuple):
    name: str
    size: int
    draw: Callable[[int], Any]  # the input of a size
    call: Callable[[Any], object]


def _with_gaps(count: int) -> np.ndarray:
    grid = complete((count, 20))
    return np.where(np.random.default_rng(1).random(grid.shape) < 0.1, np.nan, grid)


def _with_counts(count: int) -> tuple[np.ndarray, np.ndarray]:
    return complete((count, 20)), np.random.default_rng(1).integers(0, 5, (count, 20))


def _fit_counted(sample: tuple[np.ndarray, np.ndarray]) -> object:
    return llogis.fit(sample[0], weights=sample[1], method="sm_mad", axis=-1)


def _fit_censored(sample: Censored, **options: object) -> object:
    return llogis.fit(sample.time, event=sample.event, floc=0, **options)


def _fit_map(sample: Censored) -> xr.Dataset:
    data = xr.DataArray(sample.time, dims=("cell", "year"))
    return fit_xarray(data, "year", event=sample.event, floc=0, errors=True, quantiles=[0.99])


def _series(draw: Callable[[tuple[int, int]], Any], n: int) -> Callable[[int], Any]:
    return lambda count: draw((count, n))


along_rows = partial(llogis.fit, axis=-1)
WORK = (
    Work("mle, n", 10**6, complete, partial(llogis.fit, floc=0)),
    Work("free loc, n", 1000, complete, llogis.fit),
    Work("glo, n", 1000, complete, glo.fit),
    Work("right-censored, n", 1000, censored, _fit_censored),
    Work("expllogis, floc=0, n", 1000, complete, partial(expllogis.fit, floc=0)),
    Work("expllogis, free loc, n", 300, complete, expllogis.fit),
    Work("rm, n", 10**5, complete, partial(llogis.fit, method="rm")),
    Work("rm on whole numbers, n", 10**5, lambda n: np.ceil(complete(n)), partial(llogis.fit, method="rm")),
    Work("hl_shamos, n", 10**5, complete, partial(llogis.fit, method="hl_shamos")),
    Work("rmle, n", 10**5, partial(outliers.sample, 1), partial(llogis.fit, method="rmle")),
    Work("sa, n", 10**5, complete, partial(llogis.fit, method="sa")),
    Work("pdf, points", 10**6, complete, partial(llogis.pdf, c=3)),
    Work("series of 20", 10**5, _series(complete, 20), partial(along_rows, floc=0)),
    Work(
        "series of 20, workers=2 (time of both)", 10**5, _series(complete, 20), partial(along_rows, floc=0, workers=2)
    ),
    Work("series of 20 with gaps", 10**5, _with_gaps, partial(along_rows, floc=0, nan_policy="omit")),
    Work("right-censored series of 20", 10**5, _series(censored, 20), partial(_fit_censored, axis=-1)),
    Work("sm_mad, series of 20 with counts", 10**4, _with_counts, _fit_counted),
    Work("free loc, series of 100", 2000, _series(complete, 100), along_rows),
    Work("mm, series of 20", 20_000, _series(complete, 20), partial(along_rows, method="mm", floc=0)),
    Work("fit_groups, groups of about 30", 10**4, partial(samples.parts, 0), fit_parts),
    Work("fit_xarray with errors, censored cells of 30", 10**4, _series(censored, 30), _fit_map),
    Work("boot, resamples", 10**4, int, lambda count: llogis.fit(complete(20), method="boot", n_resamples=count)),
    Work("pivot, resamples", 10**4, int, partial(parameter_limits, complete(20), "pivot")),
    Work("censored cpb, resamples", 10**4, int, partial(parameter_limits, censored(40), "cpb")),
    Work("50-point profile band, censored n", 40, censored, partial(band, method="profile")),
    Work("50-point auto band, censored n", 40, censored, partial(band, method="auto")),
    Work("AFT, rows", 10**5, partial(samples.regression, 0), fit_regression),
    Work(
        "AFT with 2 covariates on the shape, rows",
        10**5,
        partial(samples.regression, 0, varying_shape=True),
        partial(fit_regression, shape="x0 + x1"),
    ),
    Work("summary by auto with a factor of 40 levels, rows", 1000, partial(samples.with_factor, 0), parameter_table),
)


def cost(work: Work, size: int) -> tuple[float, float]:
    """The seconds, and the peak of the megabytes that the call allocates."""
    call = partial(work.call, work.draw(size))
    tracemalloc.start()
    seconds = least_time(call, patience=0).seconds
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    if seconds < _LONG:
        seconds = least_time(call, patience=0.05).seconds
    return seconds, peak


def print_table() -> list[str]:
    """Print a row for each kind of work, and return the names of those that take too much memory."""
    print("| Work | Size | Time | At ten times | Peak MB | At ten times |\n|---|--:|--:|--:|--:|--:|")
    faults = []
    for work in WORK:
        small = max(work.size // 100, min(work.size, 200))
        work.call(work.draw(small))  # what a first call imports and caches is not counted
        seconds, peak = cost(work, work.size)
        more_seconds, higher_peak = cost(work, 10 * work.size)
        times = f"{duration(seconds)} | {duration(more_seconds)}"
        print(f"| {work.name} | {work.size:,} | {times} | {peak:.1f} | {higher_peak:.1f} |", flush=True)
        if peak >= _CEILING:
            faults.append(f"{work.name}, over {_CEILING} MB")
    return faults
