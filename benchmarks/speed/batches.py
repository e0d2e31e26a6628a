"""Many series in one call. A sample here is a whole batch, and a peer's loop is timed on its first series."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from llfit import fit_groups, llogis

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
    passes = Peer("15 in-cache np.exp passes", lambda _: np.exp(logs, out=out), 1, multiple=15 * 20 * count / _IN_CACHE)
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


GROUPS = (batches, censored_batches, moments, workers, groups)
