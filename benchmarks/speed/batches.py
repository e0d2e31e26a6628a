"""Many series in one call. A sample here is a whole batch, and a peer's loop is timed on its first series."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from llfit import LogLogistic, fit_groups, fit_xarray, llogis, simulate

from . import check_fits as check
from . import samples
from .check_fits import Params
from .check_limits import logistic_fits, standard_errors
from .samples import Censored
from .timing import Case, Peer

_LOOPED = 2  # series of each batch
_CHECKED = 1000  # series of each batch, spread over all of it
_IN_CACHE = 16_000  # values


def _fisk_loop(count: int, floor: float, agrees: Callable[..., bool], **fixed: float) -> Peer:
    def loop(grid: np.ndarray) -> list[Params]:
        return [stats.fisk.fit(x, **fixed) for x in grid[:_LOOPED]]

    def all_agree(grid: np.ndarray, ours: Params, theirs: list[Params]) -> bool:
        return all(map(agrees, grid, np.transpose(ours), theirs))

    return Peer("a fisk.fit loop", loop, floor, all_agree, multiple=count / _LOOPED)


def _are_mles(grid: np.ndarray | Censored, ours: Params) -> bool:
    """Series with under three events are left to the tests: they need more than Newton's method, or have no MLE."""
    x, event = grid if isinstance(grid, Censored) else (grid, np.ones(grid.shape, dtype=bool))
    rows = np.arange(0, len(x), len(x) // _CHECKED)
    rows = rows[event[rows].sum(axis=1) >= 3]
    c, log_scale = logistic_fits(np.log(x[rows].T), event[rows].T)
    return check.close([ours[0][rows], ours[2][rows]], [c, np.exp(log_scale)], 1e-4)


def _fit_rows(grid: np.ndarray | Censored, **options: object) -> Params:
    if isinstance(grid, Censored):
        return llogis.fit(grid.time, event=grid.event, axis=-1, **options)
    return llogis.fit(grid, axis=-1, **options)


def batches() -> Iterator[Case]:
    count = 100_000
    logs = np.log(samples.complete(0, _IN_CACHE))
    out = np.empty(_IN_CACHE)
    # A yardstick with no floor, since np.exp gains far more from some processors than the rest of a fit does.
    multiple = 15 * 20 * count / _IN_CACHE
    passes = Peer("15 in-cache np.exp passes", lambda _: np.exp(logs, out=out), None, multiple=multiple)
    peers = [_fisk_loop(count, 10_000, check.as_likely, floc=0), passes]
    draw = partial(samples.complete, size=(count, 20))
    yield Case("100,000 series of 20", draw, partial(_fit_rows, floc=0), peers, _are_mles)
    for n in (30, 100, 1000):
        loop = _fisk_loop(2000, 300, check.as_likely_with_free_loc)
        draw = partial(samples.complete, size=(2000, n), c=3)
        yield Case(f"free loc, 2,000 series of {n:,}, c = 3", draw, _fit_rows, [loop])


def censored_batches() -> Iterator[Case]:
    complete = Peer("3 batches of complete series", lambda grid: _fit_rows(grid.time, floc=0), 1, multiple=3)
    draw = partial(samples.censored, size=(300_000, 20))
    yield Case("300,000 right-censored series of 20", draw, partial(_fit_rows, floc=0), [complete], _are_mles)


def _match_moments(grid: np.ndarray, ours: Params, count: int) -> bool:
    rows = slice(None, None, len(grid) // 25)
    return all(map(partial(check.matches_moments, count=count), grid[rows], np.transpose(ours)[rows]))


def moments() -> Iterator[Case]:
    for work, size, fixed in (("floc=0", (20_000, 20), {"floc": 0}), ("free loc", (2000, 30), {})):
        mle = Peer("10 batches by mle", partial(_fit_rows, **fixed), 1, multiple=10)
        ours = partial(_fit_rows, method="mm", **fixed)
        is_right = partial(_match_moments, count=3 - len(fixed))
        draw = partial(samples.complete, size=size)
        yield Case(f"mm, {work}, {size[0]:,} series of {size[1]}", draw, ours, [mle], is_right)


def workers() -> Iterator[Case]:
    def identical(grid: np.ndarray, ours: Params, theirs: Params) -> bool:
        return np.array_equal(ours, theirs, equal_nan=True)

    one = Peer("workers=1", partial(_fit_rows, floc=0), 1.4, identical)
    ours = partial(_fit_rows, floc=0, workers=2)
    draw = partial(samples.complete, size=(200_000, 20))
    yield Case("workers=2, 200,000 series of 20", draw, ours, [one], _are_mles, clock=time.perf_counter)


def fit_parts(frame: pd.DataFrame) -> pd.DataFrame:
    return fit_groups(frame, "hours", by="part", event="failed")


def groups() -> Iterator[Case]:
    count = 10_000

    def draw(seed: int) -> tuple[pd.DataFrame, list[Censored]]:
        """The table, and its first groups. The loop is not charged for picking them out."""
        frame = samples.parts(seed, count)
        first = [frame[frame["part"] == part] for part in range(_LOOPED)]
        return frame, [Censored(group["hours"].to_numpy(), group["failed"].to_numpy()) for group in first]

    def loop(sample: tuple[pd.DataFrame, list[Censored]]) -> list[Params]:
        return [stats.fisk.fit(group.for_scipy(), floc=0) for group in sample[1]]

    def agrees(sample: tuple[pd.DataFrame, list[Censored]], table: pd.DataFrame, theirs: list[Params]) -> bool:
        ours = table[["c", "loc", "scale"]].to_numpy()
        errors = list(map(standard_errors, sample[1], ours))
        same_errors = check.close(table[["se_c", "se_scale"]][:_LOOPED], errors, 1e-4)
        return same_errors and all(map(check.as_likely, sample[1], ours, theirs))

    peer = Peer("a fisk.fit loop", loop, 2000, agrees, multiple=count / _LOOPED)
    work = "fit_groups, 10,000 censored groups of 20 to 40, with standard errors"
    yield Case(work, draw, lambda sample: fit_parts(sample[0]), [peer])


# Limits for every series: those of "auto", for the parameters and the B10 life

_WITH_LIMITS = 1000  # series
_LIMITS = ("c_lower", "c_upper", "scale_lower", "scale_upper")


def _fisk_calls(each: float, count: int = _WITH_LIMITS) -> Peer:
    x = samples.complete(0, 20, c=3)
    return Peer(f"{each:g} fisk.fit calls a series", lambda _: stats.fisk.fit(x, floc=0), 1, multiple=each * count)


def _are_as_alone(grid: Censored, limits: np.ndarray) -> bool:
    """Whether a few series, spread over the batch, have the limits of their own models. `limits` is (series, 6)."""
    for row in range(0, len(limits), len(limits) // 4):
        res = LogLogistic(grid.time[row], event=grid.event[row]).fit(interval="auto")
        if not check.close(limits[row], np.append(res.conf_int(), res.quantile(0.1)[["lower", "upper"]]), 1e-4):
            return False
    return True


def _limits_of_groups(grid: Censored) -> np.ndarray:
    part = np.repeat(np.arange(len(grid.time)), grid.time.shape[1])
    rows = {"part": part, "hours": grid.time.ravel(), "failed": grid.event.ravel()}
    table = fit_groups(rows, "hours", by="part", event="failed", quantiles=[0.1], interval="auto")
    return table[[*_LIMITS, "q0.1_lower", "q0.1_upper"]].to_numpy()


def _limits_of_cells(grid: Censored) -> np.ndarray:
    import xarray as xr

    data = xr.DataArray(grid.time, dims=("cell", "year")).chunk(cell=_WITH_LIMITS // 2)
    fits = fit_xarray(data, "year", floc=0, quantiles=[0.1], interval="auto").compute(scheduler="synchronous")
    return np.column_stack([fits[name] for name in (*_LIMITS, "quantile_lower", "quantile_upper")])


def _coverage(seed: int) -> pd.DataFrame:
    return simulate("mle", 20, 2, n_samples=_WITH_LIMITS, rng=seed, censoring=0.3, quantiles=[0.1], interval="auto")


def _holds_its_level(seed: int, table: pd.DataFrame) -> bool:
    """Whether the coverage is 95%, to four Monte Carlo errors."""
    return bool((abs(table["coverage"] - 0.95) < 4 * np.sqrt(0.95 * 0.05 / _WITH_LIMITS)).all())


def limits_in_bulk() -> Iterator[Case]:
    def complete(seed: int) -> Censored:
        x = samples.complete(seed, (_WITH_LIMITS, 20))
        return Censored(x, np.ones(x.shape, dtype=bool))

    censored = partial(samples.censored, size=(_WITH_LIMITS, 20))
    work = "auto limits, {}: 1,000 {} series of 20".format
    yield Case(work("fit_groups", "censored"), censored, _limits_of_groups, [_fisk_calls(0.2)], _are_as_alone)
    yield Case(work("fit_groups", "complete"), complete, _limits_of_groups, [_fisk_calls(0.4)], _are_as_alone)
    yield Case(work("fit_xarray on Dask", "complete"), complete, _limits_of_cells, [_fisk_calls(0.4)], _are_as_alone)
    yield Case(work("simulate", "censored"), int, _coverage, [_fisk_calls(0.2)], _holds_its_level)


GROUPS = (batches, censored_batches, moments, workers, groups, limits_in_bulk)
