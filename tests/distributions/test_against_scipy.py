"""Differential tests: any call that fisk or burr accepts gives the same, or something closer to mpmath."""

import random

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import stats

from llfit import expllogis, llogis

from .. import exact
from ..asserts import assert_allclose
from ..samples import G, caveats_allowed, quiet_peer

PAIRS = [(llogis, stats.fisk), (expllogis, stats.burr)]
EDGES = [0.0, -0.0, 1.0, -1.0, np.inf, -np.inf, np.nan]
INVALID = [0.0, -1.0, np.nan]
FUNCTIONS = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"]


class Arguments:
    """Seeded arguments of every kind. Drawing as many with hypothesis takes several times as long as checking them."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def between(self, low, high):
        """Often an end, a whole number, or a number next to zero or to an end."""
        value = self.random.uniform(low, high)
        small = 10 ** self.random.uniform(-16, 0)
        awkward = [low, high, round(value), value * small, value * small**20, high - (high - low) * small]
        return self.random.choice([value, float(self.random.choice(awkward))])

    def positive(self, digits):
        return 10.0 ** self.between(-digits, digits)

    def array(self, candidates):
        """A scalar, a list or an array of one of several dtypes, in shapes that broadcast together."""
        shape = self.random.choice([(), (), (1,), (3,), (2, 1)])
        array = np.reshape([self.random.choice(candidates()) for _ in np.ndindex(shape)], shape)
        kind = self.random.choice([float, float, list, np.float32, int])
        if kind is int and not (np.abs(array) < 1e6).all():
            return array
        return array.tolist() if kind is list else array.astype(kind)

    def point(self):
        return self.array(lambda: [self.positive(20), self.positive(1), self.between(0, 1), self.random.choice(EDGES)])

    def parameters(self):
        """c, d, loc and scale."""
        choice = self.random.choice
        c, d = (
            self.array(lambda: [self.positive(2), self.positive(1), choice([0.5, 1.0, 2.0]), choice(INVALID)])
            for _ in range(2)
        )
        loc = self.array(lambda: [0.0, self.between(-5, 5), np.nan])
        return c, d, loc, self.array(lambda: [1.0, self.positive(3), self.positive(1), choice(INVALID)])


@pytest.mark.parametrize("pair", PAIRS, ids=["llogis", "expllogis"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_pointwise_functions(pair, name):
    draw = Arguments(name + pair[0].name)
    for _ in range(100):
        check_pointwise(pair, name, draw.point(), *draw.parameters())


def check_pointwise(pair, name, x, c, d, loc, scale):
    shapes = (c, d)[: pair[0].numargs]
    ours = getattr(pair[0], name)(x, *shapes, loc, scale=scale)
    with quiet_peer():
        theirs = getattr(pair[1], name)(x, *shapes, loc, scale=scale)
    assert (type(ours), ours.shape, ours.dtype) == (type(theirs), theirs.shape, theirs.dtype)
    columns = np.broadcast_arrays(ours, theirs, x, c, d if len(shapes) == 2 else 1, loc, scale)
    for a, b, *arguments in zip(*(np.ravel(column).astype(float) for column in columns), strict=True):
        if np.isclose(a, b, rtol=1e-11, atol=1e-300, equal_nan=True):
            continue
        if arguments[0] == arguments[3] and name in ("pdf", "logpdf"):  # c d rounds to 1 in scipy's float32
            assert np.isclose(arguments[1] * arguments[2], 1, rtol=1e-6)
            continue
        reference = exact.pointwise(name, *arguments)
        slack = 1e-11 * max(abs(reference), abs(arguments[3]) * (name in ("ppf", "isf")), name == "logpdf")
        assert a == float(reference) or abs(a - reference) <= slack + 1e-300, (a, b, arguments)


@pytest.mark.slow
@pytest.mark.parametrize("pair", PAIRS, ids=["llogis", "expllogis"])
def test_summaries(pair):
    draw = Arguments(pair[0].name)
    for _ in range(100):
        check_summaries(pair, *draw.parameters())


def check_summaries(pair, c, d, loc, scale):
    ours, theirs = pair
    arguments = [np.asarray(a, dtype=float) for a in (*(c, d)[: ours.numargs], loc, scale)]
    calls = [("mean", ()), ("median", ()), ("support", ()), ("interval", (0.9,)), ("moment", (1,)), ("moment", (5,))]
    for name, first in calls:
        try:
            with quiet_peer():
                expected = getattr(theirs, name)(*first, *arguments)
        except (ValueError, IndexError):  # scipy's own moment() cannot broadcast every mix
            continue
        with np.errstate(all="ignore"):
            found = getattr(ours, name)(*first, *arguments)
        assert np.shape(found) == np.shape(expected)
        # scipy's quantiles underflow to loc for small d, and test_pointwise_functions judges those.
        if name not in ("median", "interval") or np.all(np.asarray(arguments[1]) > 0.05) or ours is llogis:
            assert_allclose(found, expected, rtol=1e-8, atol=1e-9, equal_nan=True)


@pytest.mark.parametrize(("ours", "theirs"), PAIRS)
def test_random_values_are_the_same_stream(ours, theirs):
    shapes = ([[2.0], [5.0]], 3.0)[: ours.numargs]
    for size in (None, (2, 4)):
        found, expected = (dist.rvs(*shapes, loc=1, scale=2, size=size, random_state=7) for dist in (ours, theirs))
        assert_allclose(found, expected, rtol=1e-12)


CALLS = [
    lambda f, s: f.pdf(1.0),
    lambda f, s: f.pdf(1.0, *s, 0, 1, 2),
    lambda f, s: f.pdf(1.0, *s, shape=2),
    lambda f, s: f.cdf("a", *s),
    lambda f, s: f.cdf(None, *s),
    lambda f, s: f.ppf("a", *s),
    lambda f, s: f.sf(1.0, *s, scale=None),
    lambda f, s: f.cdf([1, 2], *s, loc=[1, 2, 3]),
    lambda f, s: f.rvs(*s, scale=-1),
    lambda f, s: f.interval(2, *s),
    lambda f, s: f.fit(G, *s, 1.0),
    lambda f, s: f.fit(G, nonsense=1),
    lambda f, s: f.fit(G, method="nonsense"),
    lambda f, s: f.fit(G, optimizer="nonsense"),
    lambda f, s: f.fit(G, fc=2, f0=2),
    lambda f, s: f.fit(G, floc=0, fscale=1, **{f"f{i}": v for i, v in enumerate(s)}),
    lambda f, s: f.fit(G, fc=-1),
    lambda f, s: f.fit(G, fscale=-1),
    lambda f, s: f.fit(np.append(G, np.nan)),
    lambda f, s: f.fit(np.append(G, np.inf)),
    lambda f, s: f.fit(stats.CensoredData(G, right=[2]), method="mm"),
]


@pytest.mark.parametrize(("ours", "theirs"), PAIRS)
@pytest.mark.parametrize("index", range(len(CALLS)))
def test_exception_types(ours, theirs, index):
    shapes = (3.0, 2.0)[: ours.numargs]
    with quiet_peer(), pytest.raises((TypeError, ValueError, stats.FitError)) as expected:
        CALLS[index](theirs, shapes)
    kind = next(t for t in (TypeError, ValueError, stats.FitError) if isinstance(expected.value, t))
    with caveats_allowed(), pytest.raises(kind):
        CALLS[index](ours, shapes)


@pytest.mark.parametrize(("ours", "theirs"), PAIRS)
def test_empty_input_and_bad_value(ours, theirs):
    shapes = (3.0, 2.0)[: ours.numargs]
    assert_equal(ours.pdf([], *shapes), theirs.pdf([], *shapes))
    marked = [type(f)(a=0.0, name="marked", shapes=f.shapes, badvalue=-np.inf) for f in (ours, theirs)]
    for name in FUNCTIONS:
        assert_equal(*(getattr(f, name)([np.nan, 0.5], *shapes, scale=[1, -1]) for f in marked))


@pytest.mark.parametrize(("ours", "theirs"), PAIRS)
def test_fit_returns_a_plain_tuple_of_floats(ours, theirs):
    with quiet_peer():
        found, expected = ours.fit(G.reshape(5, 6), floc=0), theirs.fit(G.reshape(5, 6), floc=0)
    assert type(found) is tuple
    assert all(type(value) is np.float64 for value in found)
    assert_allclose(found, expected, rtol=1e-3)
