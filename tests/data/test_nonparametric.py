import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from llfit._data.nonparametric import turnbull

from ..asserts import assert_allclose
from ..samples import bounds, sample

SURVFIT = json.loads((Path(__file__).parents[1] / "reference" / "turnbull.json").read_text())


def from_r(name):
    record = {key: np.array(values, dtype=float) for key, values in SURVFIT[name].items()}
    record["low"][np.isnan(record["low"])] = -np.inf
    record["high"][np.isnan(record["high"])] = np.inf
    return record


def cdf(estimate, x):
    return (estimate.right <= x[:, None]) @ estimate.mass


def within(points, low, high):
    low, high = low[:, None], high[:, None]
    return ((low < points) & (points <= high)) | ((low == high) & (points == high))


def loglik(points, mass, low, high, weights, entry=None, rtrunc=None):
    seen = 1 if entry is None else within(points, entry, rtrunc) @ mass
    return weights @ np.log(within(points, low, high) @ mass / seen)


@pytest.mark.parametrize("name", ["inspections", "weighted", "mixed"])
def test_interval_censoring_against_survfit(name):
    """R stops early, once no mass moves by 5e-5, so it is close to the maximum and not above it."""
    r = from_r(name)
    data = r["low"], r["high"], r["weights"]
    ours = turnbull(*data)
    points = np.append(r["time"], np.inf)
    mass = -np.diff(r["survival"], prepend=1, append=0)
    ends = ours.right[:-1]
    assert_allclose(cdf(ours, ends), (points <= ends[:, None]) @ mass, atol=5e-3)
    assert 0 <= loglik(ours.right, ours.mass, *data) - loglik(points, mass, *data) < 0.02


def test_delayed_entry_and_fractional_weights_against_survfit():
    r = from_r("delayed entry")
    ours = turnbull(r["low"], r["high"], r["weights"], r["entry"])
    assert_allclose(1 - cdf(ours, r["time"]), r["survival"], atol=1e-13)


def test_inspection_data_give_the_isotonic_regression():
    low, high, counts = bounds("turbine")
    times, which = np.unique(np.where(high == np.inf, low, high), return_inverse=True)
    inspected = np.bincount(which, counts)
    failed = np.bincount(which, counts * (high < np.inf))
    expected = optimize.isotonic_regression(failed / inspected, weights=inspected).x
    assert_allclose(cdf(turnbull(low, high, counts), times), expected, atol=1e-8)


def dirty(seed, bracketed, left, right):
    rng = np.random.default_rng(seed)
    x = np.ceil(sample(70, seed=seed))
    width = rng.integers(1, 5, 70) * (rng.random(70) < bracketed)
    low = x - width
    high = x + rng.integers(0, 3, 70) * (width > 0)
    entry = rng.choice([-np.inf, 3.5, 6, 8.5], 70) if left else np.full(70, -np.inf)
    rtrunc = rng.choice([9.5, 14, 20, np.inf], 70) if right else np.full(70, np.inf)
    # One early value that any window could hold: without it, there need be no maximum.
    low[0], high[0], entry[0], rtrunc[0] = 7 - bracketed, 7, -np.inf, np.inf
    seen = (low > entry) & (high <= rtrunc)
    return low[seen], high[seen], rng.uniform(0.1, 2, seen.sum()), entry[seen], rtrunc[seen]


@pytest.mark.parametrize("bracketed", [0, 0.5, 1])
@pytest.mark.parametrize(("left", "right"), [(False, False), (True, False), (False, True), (True, True)])
def test_a_general_optimiser_finds_the_same_maximum(bracketed, left, right):
    data = dirty(1, bracketed, left, right)
    ours = turnbull(*data)
    points = np.unique(np.concatenate([data[0], data[1], data[3], data[4]]))[1:]
    inside = within(points, data[0], data[1])
    window = within(points, data[3], data[4])

    def cost(mass):
        slope = (data[2] / (window @ mass)) @ window - (data[2] / (inside @ mass)) @ inside
        return -loglik(points, mass, *data), slope

    limits = [(1e-12, None)] * len(points)
    best = optimize.minimize(cost, np.ones(len(points)), jac=True, bounds=limits, tol=1e-15)
    assert ours.converged
    assert ours.mass.sum() == pytest.approx(1)
    assert loglik(ours.right, ours.mass, *data) == pytest.approx(-best.fun, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_counts_order_and_the_unit_of_weight_do_not_matter(seed):
    low, high, weights, entry, rtrunc = dirty(seed, 0.5, True, True)
    counts = (2 * weights).astype(int)  # some are zero
    rows = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(low)), counts))
    repeated = turnbull(low[rows], high[rows], None, entry[rows], rtrunc[rows])
    counted = turnbull(low, high, 1e-6 * counts, entry, rtrunc)
    assert_allclose(counted[:3], repeated[:3], atol=1e-7)


@pytest.mark.slow
def test_truncated_data_without_a_maximum_say_so():
    """The likelihood is p1 p2 / (p1 + p2)**2 * (p2 + p3) * p3, which rises as p1 and p2 vanish."""
    low, high, rtrunc = np.array([[0, 1, 1, 2], [1, 2, 3, 3], [2, 2, np.inf, np.inf]])
    ours = turnbull(low, high, rtrunc=rtrunc)
    assert not ours.converged
    assert ours.mass[-1] == pytest.approx(1, abs=1e-3)
