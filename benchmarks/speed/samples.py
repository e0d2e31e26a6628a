"""Seeded samples. None is chosen or left out, so those without a regular maximum come as often as they do in use."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

Size = int | tuple[int, int]
# Where a row names no shape, the seeds take these in turn.
SHAPES = (0.8, 1.5, 3.0, 10.0)
SHAPE_PAIRS = ((3.0, 2.0), (1.5, 1.0), (3.0, 0.5), (8.0, 1.5))
SKEWS = (-0.4, -0.15, 0.05, 0.3)  # values of k
CENSORING_LOG_ODDS = (2.0, 1.0, 0.0)  # which censor about 20%, 35% and 50%


class Censored(NamedTuple):
    time: np.ndarray
    event: np.ndarray

    def for_scipy(self) -> stats.CensoredData:
        return stats.CensoredData.right_censored(self.time, ~self.event)

    def row(self, position: int) -> "Censored":
        return Censored(self.time[position], self.event[position])


def _shape(seed: int, c: float | None) -> float:
    return SHAPES[seed % len(SHAPES)] if c is None else c


def complete(seed: int, size: Size, c: float | None = None) -> np.ndarray:
    return 10 * np.exp(np.random.default_rng(seed).logistic(size=size) / _shape(seed, c))


def either_skew(seed: int, size: Size) -> np.ndarray:
    k = SKEWS[seed % len(SKEWS)]
    return 10 - 3 * np.expm1(-k * np.random.default_rng(seed).logistic(size=size)) / k


def censored(seed: int, size: Size, c: float | None = None) -> Censored:
    """Censored at random. The lifetimes are those of `complete`."""
    rng = np.random.default_rng(seed)
    life = rng.logistic(size=size)
    limit = rng.logistic(CENSORING_LOG_ODDS[seed % len(CENSORING_LOG_ODDS)], size=size)
    return Censored(10 * np.exp(np.minimum(life, limit) / _shape(seed, c)), life <= limit)


def partly_cured(seed: int, size: int) -> Censored:
    """The lifetimes of `complete`, of which 30% are infinite, followed to about their 95% quantile."""
    rng = np.random.default_rng(seed)
    life = np.where(rng.random(size) < 0.3, np.inf, rng.logistic(size=size))
    limit = rng.logistic(3.0, size=size)
    return Censored(10 * np.exp(np.minimum(life, limit) / _shape(seed, None)), life <= limit)


def exponentiated(seed: int, size: Size, shapes: tuple[float, float] | None = None) -> np.ndarray:
    c, d = shapes or SHAPE_PAIRS[seed % len(SHAPE_PAIRS)]
    return stats.burr.rvs(c, d, scale=10, size=size, random_state=np.random.default_rng(seed))


def parts(seed: int, count: int) -> pd.DataFrame:
    """A long table of censored groups of 20 to 40, in no order."""
    rng = np.random.default_rng([seed, 1])
    part = rng.permutation(np.repeat(np.arange(count), rng.integers(20, 41, count)))
    hours, failed = censored(seed, len(part))
    return pd.DataFrame({"part": part, "hours": hours, "failed": failed})


def with_factor(seed: int, rows: int, levels: int = 40) -> pd.DataFrame:
    """A censored sample with c = 2, whose groups have scales of their own."""
    rng = np.random.default_rng([seed, 1])
    group = rng.permutation(np.arange(rows) % levels)
    time, event = censored(seed, rows, c=2)
    return pd.DataFrame({"group": group, "time": time * rng.lognormal(0, 0.3, levels)[group], "event": event})


def regression(seed: int, rows: int, varying_shape: bool = False) -> pd.DataFrame:
    """Ten covariates of the scale, of which the first two may also set the shape."""
    rng = np.random.default_rng(seed)
    covariates = rng.normal(size=(rows, 10))
    c = 3 * np.exp(covariates[:, :2] @ [0.2, -0.1]) if varying_shape else 3.0
    life = 10 * np.exp(covariates @ np.linspace(0.1, 0.5, 10) + rng.logistic(size=rows) / c)
    limit = 20 * np.exp(rng.logistic(size=rows) / 3)
    frame = pd.DataFrame(covariates, columns=[f"x{column}" for column in range(10)])
    return frame.assign(time=np.minimum(life, limit), event=life <= limit)
