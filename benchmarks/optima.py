"""Check the maxima of hard samples against dense profiles: python -m benchmarks.optima [--seed S] [--samples N]

The profiles share no code with llfit. Each point of one is found by Newton's method on finite differences of a
likelihood that is written here, starting from the point before. The command fails if a fit is less likely than the
estimate that the profile calls for. A higher fit is at a maximum too shallow or too narrow for the profile's grid; with
all four parameters free, it is also any regular maximum, since that may trail the profile by the allowance.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from llfit import FitWarning, expllogis, glo, llogis

Array = NDArray[np.float64]
ALLOWANCE = 1.92  # by which a limit of expllogis must beat its regular maximum
TOLERANCE = 2e-3  # in log-likelihood, and the least prominence of a maximum
STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)], dtype=float)[:, :, None]


@dataclass
class Samples:
    x: Array  # (samples, n)
    event: NDArray[np.bool_]


def loglik(u: Array, log_rate: Array, d: Array | float, event: NDArray[np.bool_]) -> Array:
    """Of values whose variates u have the cdf expit(u)**d. `log_rate` is log(du/dx)."""
    log_cdf = special.log_expit(u)
    terms = np.log(d) + d * log_cdf + (log_cdf - u) + log_rate
    if not event.all():
        terms = np.where(event, terms, np.log(-np.expm1(d * log_cdf)))
    return np.nan_to_num(terms.sum(axis=-1), nan=-np.inf, neginf=-np.inf)


def refined(objective: Callable[[Array], Array], point: Array, steps: int) -> tuple[Array, Array]:
    """Damped Newton steps in two coordinates, (2, samples), and the value reached."""
    for _ in range(steps):
        h = 1e-4 * np.array([np.ones(point.shape[1]), 1 + np.abs(point[1])])
        centre, right, left, up, down, both_up, both_down = objective(np.moveaxis(point + STENCIL * h, 1, 0))
        gradient = np.array([right - left, up - down]) / 2
        first = 2 * centre - right - left
        second = 2 * centre - up - down
        mixed = (2 * centre - both_up - both_down - first - second) / 2
        step = np.array([second * gradient[0] - mixed * gradient[1], first * gradient[1] - mixed * gradient[0]])
        step = np.nan_to_num(step / np.abs(first * second - mixed**2))
        gain = (step * gradient).sum(axis=0)
        if np.nanmax(np.abs(gain)) < 1e-5:
            return point, centre
        step *= np.sign(gain) / np.maximum(np.abs(step).max(axis=0) / 1e4, 1)
        trials = point[:, None] + np.array([0, 1, 0.3, 0.03])[:, None] * (step * h)[:, None]
        best = objective(trials).argmax(axis=0)
        point = np.nan_to_num(trials[:, best, np.arange(len(best))])
    return point, objective(point)


def best_at(samples: Samples, gap: Array, d: float, point: Array | None) -> tuple[Array, Array]:
    """The maximum over c and the scale, with loc a gap below the smallest value."""
    observed_least = np.where(samples.event, samples.x, np.inf).min(axis=1, keepdims=True)
    distance = np.maximum(samples.x - observed_least + gap, 1e-300)
    logs = np.log(distance / distance.max(axis=1, keepdims=True))
    spread = np.sqrt((logs**2).mean(axis=1, where=samples.event))
    log_distance = np.log(distance)
    stretch = 1 + 1 / d

    def objective(at: Array) -> Array:
        c = (np.exp(at[0]) * stretch / spread)[..., None]
        return loglik(c * logs + (at[1] + np.log(d))[..., None], np.log(c) - log_distance, d, samples.event)

    if point is None:
        return refined(objective, np.zeros((2, len(spread))), 60)
    return refined(objective, point, 12)


def profile_in_d(samples: Samples, gap: Array, step: float) -> Array:
    """From the power-law limit to the Fréchet limit, (points, samples)."""
    sides = []
    for log_ds in (-np.r_[np.arange(0, 7, step), np.arange(7, 16.2, 0.7)], np.r_[np.arange(step, 6, step), 8, 11, 16]):
        point = None
        values = []
        for log_d in log_ds:
            point, value = best_at(samples, gap, np.exp(log_d), point)
            values.append(value)
        sides.append(values)
    return np.array(sides[0][::-1] + sides[1])


def gaps(samples: Samples, step: float) -> list[Array]:
    """From the logistic limit to the smallest value."""
    depth = np.median(samples.x, axis=1, keepdims=True) - samples.x.min(axis=1, keepdims=True)
    return [depth * np.exp(power) for power in np.r_[14, 11, 9, 7, np.arange(6, -12, -step)]]


def profile_in_loc(samples: Samples) -> Array:
    point = None
    values = []
    for gap in gaps(samples, 0.1):
        point, value = best_at(samples, gap, 1.0, point)
        values.append(value)
    return np.array(values)


def highest_mode(profile: Array) -> Array:
    """The highest interior maximum that stands out on both sides, or -inf."""
    left = profile - np.minimum.accumulate(profile, axis=0)
    right = profile - np.minimum.accumulate(profile[::-1], axis=0)[::-1]
    is_maximum = np.minimum(left, right)[1:-1] > TOLERANCE
    is_maximum &= (profile[1:-1] >= profile[:-2]) & (profile[1:-1] >= profile[2:])
    return np.where(is_maximum, profile[1:-1], -np.inf).max(axis=0)


def interpolated_maximum(profile: Array) -> Array:
    """The maximum, by a parabola through the highest point, so that a coarse grid leaves no ripple in it."""
    top = profile.argmax(axis=0)
    before, middle, after = np.take_along_axis(profile, np.clip(top + np.c_[-1:2], 0, len(profile) - 1), axis=0)
    is_inside = (top > 0) & (top < len(profile) - 1)
    return middle + is_inside * np.nan_to_num((after - before) ** 2 / (8 * (2 * middle - before - after)))


def mode_or_logistic(profile: Array) -> Array:
    rises_to_limit = profile[0] > profile[6] + TOLERANCE / 100
    return np.maximum(highest_mode(profile), np.where(rises_to_limit, profile[0], -np.inf))


def fitted(dist, samples: Samples, **fixed: float) -> tuple[Array, Array]:
    """The log-likelihood of llfit's estimate, which is -inf where it fell back on spacings, and that estimate."""
    fit = partial(dist.fit, samples.x, event=samples.event, axis=1, **fixed)
    params = np.array(fit())
    *shapes, loc, scale = params[:, :, None]
    y = (samples.x - loc) / scale
    if dist is glo:
        log_base = np.log1p(np.maximum(-shapes[0] * y, -1))
        value = loglik(-log_base / shapes[0], -log_base - np.log(scale), 1.0, samples.event)
    else:
        c, d = (*shapes, 1.0)[:2]
        value = loglik(c * np.log(np.maximum(y, 0)), np.log(c / scale / y), d, samples.event)
    if not fixed:
        value[np.isclose(params, fit(method="mps"), rtol=1e-7).all(axis=0)] = -np.inf
    return value, params


def check_d(samples: Samples) -> tuple[Array, Array]:
    observed_least = np.where(samples.event, samples.x, np.inf).min(axis=1, keepdims=True)
    profile = profile_in_d(samples, observed_least, 0.05)
    maximum = highest_mode(profile)
    value, params = fitted(expllogis, samples, floc=0)
    is_regular = np.abs(np.log(params[1])) < 16
    best = profile.max(axis=0)
    keeps_maximum = maximum > best - ALLOWANCE + TOLERANCE
    expected = np.where(keeps_maximum, maximum, best - ALLOWANCE * is_regular)
    return np.where(keeps_maximum & ~is_regular & (value > maximum + TOLERANCE), -np.inf, value), expected


def check_loc(samples: Samples) -> tuple[Array, Array]:
    return fitted(llogis, samples)[0], mode_or_logistic(profile_in_loc(samples))


def check_either_skew(samples: Samples) -> tuple[Array, Array]:
    profile = np.concatenate([profile_in_loc(Samples(-samples.x, samples.event))[::-1], profile_in_loc(samples)])
    return fitted(glo, samples)[0], highest_mode(profile)


def check_loc_and_d(samples: Samples) -> tuple[Array, Array]:
    """Against the profile in loc of the supremum over d, which a regular maximum may trail by the allowance."""
    all_gaps = gaps(samples, 0.3)
    stacked = Samples(np.tile(samples.x, (len(all_gaps), 1)), np.tile(samples.event, (len(all_gaps), 1)))
    profile = interpolated_maximum(profile_in_d(stacked, np.concatenate(all_gaps), 0.25)).reshape(len(all_gaps), -1)
    value, (c, d, _, _) = fitted(expllogis, samples)
    is_regular = (np.abs(np.log(d)) < 16) & (c * np.minimum(d, 1) < 1e4)
    return value, mode_or_logistic(profile) - ALLOWANCE * is_regular


def draw(rng: np.random.Generator, count: int, n: int, ds: tuple[float, float], censored: bool) -> Samples:
    """c runs from 0.7 to 12. Half of the censored samples stop at one time, and half at random times."""
    c = np.exp(rng.uniform(np.log(0.7), np.log(12), (count, 1)))
    d = np.exp(rng.uniform(*np.log(ds), (count, 1)))
    x, stop = np.expm1(-np.log(rng.random((2, count, n))) / d) ** (-1 / c)
    if not censored:
        return Samples(x, np.ones(x.shape, dtype=bool))
    stop = np.maximum(stop, np.median(x, axis=1, keepdims=True))
    stop[::2] = np.quantile(x[::2], 0.75, axis=1, keepdims=True)
    return Samples(np.minimum(x, stop), x <= stop)


# The call, its check, the range of d, the sizes, whether censored samples are tried, and its share of the samples.
CHECKS = (
    ("expllogis.fit(x, floc=0)", check_d, (0.05, 10.0), (10, 20, 60), True, 1.0),
    ("llogis.fit(x)", check_loc, (1.0, 1.0), (6, 12, 30), True, 1.0),
    ("glo.fit(x)", check_either_skew, (0.2, 2.0), (6, 12, 30), False, 1.0),
    ("expllogis.fit(x)", check_loc_and_d, (0.3, 5.0), (15, 30, 160), False, 0.05),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--samples", type=int, default=400, help="for each row of the table")
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    warnings.simplefilter("ignore", FitWarning)
    print("| Call | n | Censored | Samples | With no maximum | Agree | Higher | Missed | Largest shortfall |")
    print("|---|--:|---|--:|--:|--:|--:|--:|--:|")
    total = 0
    for call, check, ds, sizes, tries_censoring, share in CHECKS:
        for n in sizes:
            for censored in (False, True) if tries_censoring and n > 6 else (False,):
                count = max(round(share * arguments.samples), 1)
                with np.errstate(all="ignore"):
                    value, expected = check(draw(rng, count, n, ds, censored))
                missed = ~(value >= expected - TOLERANCE)
                shortfall = f"{(expected[missed] - value[missed]).max():.3g}" if missed.any() else ""
                higher = value > expected + 10 * TOLERANCE
                counts = [np.isinf(expected).sum(), (~missed & ~higher).sum(), higher.sum(), missed.sum()]
                row = (call, n, "yes" if censored else "", count, *counts, shortfall)
                print("|", " | ".join(map(str, row)), "|", flush=True)
                total += int(missed.sum())
    return 1 if total else 0


if __name__ == "__main__":
    sys.exit(main())
