"""Members spread over a confidence region that may have arms or several parts, as starts for the search of a limit.

They lie on lines. Along a line one coordinate is held at one value after another, and the likelihood is maximized in
the others. A limit lies on the region's rim, and a path that starts halfway along an arm can slide back to the region's
body. So each line also gets a member at the place where it leaves the region.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .profile import Profile

# A coordinate is held this many standard errors from the estimate. A shape is also held at these coordinates, which
# run from one limit of the family to the other.
_HELD_DISTANCES = np.array([-np.inf, -16.0, -8.0, -4.0, -2.0, -1.0, 1.0, 2.0, 4.0, 8.0, 16.0, np.inf])
_HELD_SHAPES = np.array([-np.inf, -4.0, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 4.0, 8.0, np.inf])
_BETWEEN = np.arange(1, 8) / 8  # where the rim is looked for, between a member within it and the next one beyond


class Members(NamedTuple):
    """Some members of the family, j of them for each series. One that a series lacks has an infinite root."""

    theta: Array  # (j, series, k)
    roots: Array  # (j, series): |r|, the root of the deviance


class Lines(NamedTuple):
    """The members on all the lines, one line after another."""

    members: Members
    held: Array  # (j,): the coordinate that each one holds
    has_next: Array  # (j - 1, series): whether the next member is on the same line, and both are possible


def at_maximum(profile: Profile) -> Members:
    return Members(profile.theta[None], np.zeros((1, len(profile))))


def _starts_of_lines(profile: Profile) -> list[tuple[Array, int]]:
    """For each line, the points from which its members are found, (nodes, series, k), and the coordinate it holds."""
    parametrization = profile.parametrization
    k = profile.theta.shape[1]
    starts = [(profile.along(held, _HELD_DISTANCES), held) for held in range(k)]
    for held in range(k - len(parametrization.shapes), k):  # such a model has one series
        nodes = np.unique(np.clip(_HELD_SHAPES, parametrization.box.low[0, held], parametrization.box.high[0, held]))
        points = np.tile(parametrization.ordinary_start(), (len(nodes), 1, 1))
        points[:, 0, held] = nodes
        starts.append((points, held))
    return starts


def lines_of(profile: Profile) -> Lines:
    """A line for each coordinate, and another for each shape. They do not depend on the confidence level."""
    starts, coordinates = zip(*_starts_of_lines(profile), strict=True)
    points = np.concatenate(starts)
    line = np.repeat(np.arange(len(starts)), [len(own) for own in starts])
    held = np.array(coordinates)[line]
    found = profile.holding(points, held[:, None], np.arange(len(profile)))

    roots = np.abs(found.root).reshape(len(points), -1)
    is_possible = np.isfinite(roots)
    theta = np.where(is_possible[:, :, None], found.theta.reshape(points.shape), profile.theta)
    has_next = (line[:-1] == line[1:])[:, None] & is_possible[:-1] & is_possible[1:]
    return Lines(Members(theta, np.where(is_possible, roots, np.inf)), held, has_next)


def on_rim(profile: Profile, lines: Lines, cutoff: float) -> Members:
    """For each place at which a line leaves the region where |r| < cutoff, a member just within it."""
    theta, roots = lines.members
    is_within = roots < cutoff
    pairs, series = np.nonzero(lines.has_next & (is_within[:-1] != is_within[1:]))
    inner = np.where(is_within[pairs, series], pairs, pairs + 1)
    outer = np.where(is_within[pairs, series], pairs + 1, pairs)

    # The inner member, and more on the way to the outer one. The last of them that is within the region is kept.
    points = theta[inner, series] + _BETWEEN[:, None, None] * (theta[outer, series] - theta[inner, series])
    found = profile.holding(points, lines.held[pairs], series)
    theta_on_way = np.concatenate([theta[None, inner, series], found.theta.reshape(points.shape)])
    roots_on_way = np.concatenate([roots[None, inner, series], np.abs(found.root).reshape(points.shape[:2])])
    last = np.where(roots_on_way < cutoff, np.arange(len(roots_on_way))[:, None], 0).max(axis=0)

    distinct, place = np.unique(pairs, return_inverse=True)
    rim = Members(np.tile(profile.theta, (len(distinct), 1, 1)), np.full((len(distinct), len(profile)), np.inf))
    rim.theta[place, series] = theta_on_way[last, np.arange(len(pairs))]
    rim.roots[place, series] = roots_on_way[last, np.arange(len(pairs))]
    return rim
