"""Ways to record simulated lives, for the study of ``gof``."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Data = dict[str, Array]  # the values under "low", and a model's keywords


class Law(Protocol):
    def cdf(self, x: ArrayLike) -> Array: ...

    def ppf(self, q: ArrayLike) -> Array: ...


class Source(NamedTuple):
    """The units of one sample. Limits are quantiles of `law`, and each life is multiplied by its `factor`."""

    law: Law
    factor: Array
    rng: np.random.Generator

    def times(self, lowest: float, highest: float) -> Array:
        """A time for each unit, between two quantiles."""
        return self.law.ppf(self.rng.uniform(lowest, highest, len(self.factor)))

    def lives(self, entry: ArrayLike = -np.inf, rtrunc: ArrayLike = np.inf) -> Array:
        levels = self.rng.uniform(self.law.cdf(entry / self.factor), self.law.cdf(rtrunc / self.factor))
        return self.law.ppf(levels) * self.factor


def stopped(x: Array, limit: ArrayLike) -> Data:
    return {"low": np.minimum(x, limit), "upper": np.where(x > limit, np.inf, x)}


def inspected(x: Array, visits: Array) -> Data:
    """Each life between two of the visits, which are shared or have a row for each unit."""
    visits = np.broadcast_to(visits, (len(x), visits.shape[-1]))
    before = visits < x[:, None]
    low = np.where(before, visits, -np.inf).max(axis=1)
    upper = np.where(before, np.inf, visits).min(axis=1)
    return {"low": low, "upper": upper}


def complete(source: Source) -> Data:
    return {"low": source.lives()}


def type_one(source: Source) -> Data:
    return stopped(source.lives(), source.law.ppf(0.7))


def progressive(source: Source) -> Data:
    """A tenth of the units is withdrawn at each of three failures."""
    x = source.lives()
    tenth = len(x) // 10
    limit = np.full(len(x), np.inf)
    for failure in (tenth, 3 * tenth, 5 * tenth):
        now = np.sort(x[limit == np.inf])[failure - 1]
        running = np.flatnonzero((x > now) & (limit == np.inf))
        limit[source.rng.choice(running, tenth, replace=False)] = now
    return stopped(x, limit)


def random_censoring(source: Source) -> Data:
    return stopped(source.lives(), source.times(0.3, 1))


def detection_limit(source: Source) -> Data:
    x = source.lives()
    limit = source.law.ppf(0.25)
    return {"low": np.where(x < limit, -np.inf, x), "upper": np.maximum(x, limit)}


def schedule(source: Source) -> Array:
    return source.law.ppf([0.07, 0.2, 0.4, 0.6, 0.8, 0.93])


def grouped(source: Source) -> Data:
    return inspected(source.lives(), schedule(source))


def life_table(source: Source) -> Data:
    """Units drop out after an inspection, at random."""
    visits = schedule(source)
    last = source.rng.choice(visits, len(source.factor), p=[0.05, 0.05, 0.1, 0.1, 0.1, 0.6])
    return inspected(source.lives(), np.minimum(visits, last[:, None]))


def current_status(source: Source) -> Data:
    return inspected(source.lives(), source.times(0.02, 0.98)[:, None])


def two_visits(source: Source) -> Data:
    return inspected(source.lives(), np.column_stack([source.times(0.02, 0.98), source.times(0.02, 0.98)]))


def partly_observed(source: Source) -> Data:
    """Three lives in ten are observed exactly, and the other units have two visits."""
    x = source.lives()
    is_observed = source.rng.random(len(x)) < 0.3
    return {name: np.where(is_observed, x, bounds) for name, bounds in two_visits(source).items()}


def watched_for_a_while(source: Source) -> Data:
    """Each unit is watched between two times of its own, and is censored before and after."""
    x = source.lives()
    start = source.times(0, 0.8)
    end = start + source.rng.uniform(0.1, 0.8, len(x)) * source.law.ppf(0.5)
    return {
        "low": np.where(x < start, -np.inf, np.minimum(x, end)),
        "upper": np.where(x > end, np.inf, np.maximum(x, start)),
    }


def missed_visits(source: Source) -> Data:
    """Ten planned visits. Each but the last is missed three times in ten."""
    planned = np.arange(1, 11) * source.law.ppf(0.9) / 10
    is_missed = source.rng.random((len(source.factor), 10)) < 0.3
    return inspected(source.lives(), np.where(is_missed, planned[-1], planned))


def irregular_visits(source: Source) -> Data:
    """Eight visits to each unit, at gaps of random length."""
    usual_gap = source.law.ppf(0.9) / 8
    gaps = usual_gap * source.rng.uniform(0.3, 1.7, (len(source.factor), 8))
    return inspected(source.lives(), gaps.cumsum(axis=1))


def left_truncated(source: Source) -> Data:
    entry = source.times(0, 0.5)
    return {"low": source.lives(entry), "entry": entry}


def left_truncated_and_censored(source: Source) -> Data:
    entry = source.times(0, 0.5)
    follow_up = source.rng.uniform(0.3, 2, len(entry)) * source.law.ppf(0.5)
    return {**stopped(source.lives(entry), entry + follow_up), "entry": entry}


def right_truncated(source: Source) -> Data:
    rtrunc = source.times(0.5, 1)
    return {"low": source.lives(rtrunc=rtrunc), "rtrunc": rtrunc}


def doubly_truncated(source: Source) -> Data:
    entry = source.times(0, 0.3)
    rtrunc = source.times(0.7, 1)
    return {"low": source.lives(entry, rtrunc), "entry": entry, "rtrunc": rtrunc}


def grouped_and_right_truncated(source: Source) -> Data:
    visits = schedule(source)
    rtrunc = source.rng.choice([*visits[3:], np.inf], len(source.factor))
    return {**inspected(source.lives(rtrunc=rtrunc), visits), "rtrunc": rtrunc}
