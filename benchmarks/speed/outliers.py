"""``rmle``, on samples of which half have outliers."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from llfit import llogis

from .check_fits import Params, close
from .timing import Case, Peer


def sample(seed: int, n: int = 25) -> np.ndarray:
    """The sound values are at even steps of probability, give or take, so that none of them is extreme."""
    rng = np.random.default_rng(seed)
    x = stats.fisk.ppf((np.arange(n) + rng.uniform(0.2, 0.8, n)) / n, 10)
    if seed % 2:
        wrong = rng.choice(n, round(0.12 * n), replace=False)
        x[wrong] = rng.uniform(10, 100, len(wrong))
    return rng.permutation(x)


def _series(seed: int) -> np.ndarray:
    return np.array([sample(1000 * seed + row) for row in range(1000)]).repeat(10, axis=0)


def _is_mle_of_sound_values(x: np.ndarray, ours: Params) -> bool:
    mu, sigma = stats.logistic.fit(np.log(x[x < 10]))
    return close(ours, (1 / sigma, 0, np.exp(mu)))


def _are_mles_of_sound_values(x: np.ndarray, ours: tuple[np.ndarray, ...]) -> bool:
    return all(_is_mle_of_sound_values(x[row], tuple(np.transpose(ours)[row])) for row in (0, 10, -1))


def outliers() -> Iterator[Case]:
    ours = partial(llogis.fit, method="rmle")
    fisk = Peer("fisk.fit", partial(stats.fisk.fit, floc=0), 1, worst_floor=1)
    yield Case("rmle, n = 25", sample, ours, [fisk], _is_mle_of_sound_values)
    mle = Peer("100 times the MLE", partial(llogis.fit, floc=0, axis=1), 1, multiple=100)
    yield Case("rmle, 10,000 series of 25", _series, partial(ours, axis=1), [mle], _are_mles_of_sound_values)


GROUPS = (outliers,)
