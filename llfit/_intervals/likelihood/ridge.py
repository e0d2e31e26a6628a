"""The local shape of a ridge: the curve of the maxima of the likelihood at each value of a target.

Every array has a row for each search, and is in the summit's units.

References
----------
Nocedal and Wright (2006), *Numerical Optimization*, section 18.1, for the step of a constrained maximum.
"""

from typing import NamedTuple

import numpy as np

from ..._likelihood.sums import Derivatives
from ..._types import Array
from .summit import LEAST_CURVATURE

_STEEPEST_BEND = 30.0
_HORIZON = 2.0  # how far the quadratic is believed about the ridge, however short the steps have become


class Ridge(NamedTuple):
    """What the derivatives at a point say of the ridge near it. Distance along it is measured on `normal`."""

    normal: Array  # the unit vector in which the target rises, or zero if it cannot
    rise: Array  # of the target, for a unit of distance
    multiplier: Array  # Lagrange's
    information: Array  # minus the Hessian of the Lagrangian
    curvatures: Array  # of the likelihood with the target held, least first, and padded with ones
    climb: Array  # the step towards the ridge
    gain: Array  # how far the ridge is above the point
    tangent: Array  # the step along the ridge for a unit of distance
    fall: Array  # minus the first derivative of the likelihood along the ridge
    bend: Array  # minus the second


def dot(left: Array, right: Array) -> Array:
    return (left * right).sum(axis=1)


def times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def ridge_near(likelihood: Derivatives, target: Derivatives, covariance: Array, free: Array, radius: Array) -> Ridge:
    """`free` marks the coordinates that may move, and the climb goes at most `radius` along each principal axis."""
    gradient = likelihood.gradient * free
    slopes = target.gradient * free
    rise = np.sqrt(dot(slopes, slopes))
    can_rise = rise > 0
    normal = slopes / np.where(can_rise, rise, 1.0)[:, None]
    weighted = normal @ covariance
    multiplier = np.where(can_rise, -dot(weighted, gradient) / dot(weighted, slopes), 0.0)
    information = -likelihood.hessian - multiplier[:, None, None] * target.hessian

    identity = np.eye(normal.shape[1])
    level = free[:, :, None] * identity - normal[:, :, None] * normal[:, None, :]  # projects on the target's level set
    projected = level @ information
    curvatures, axes = np.linalg.eigh(projected @ level + identity - level)
    axes = level @ axes
    to_axes = axes.swapaxes(1, 2)
    pull = times(to_axes, gradient)
    stiffness = np.maximum(np.abs(curvatures), LEAST_CURVATURE)
    climb = times(axes, pull / np.maximum(stiffness, np.abs(pull) / radius[:, None]))
    stiffness = np.maximum(stiffness, np.abs(pull) / np.maximum(radius[:, None], _HORIZON))
    drag = times(to_axes, times(projected, normal))
    tangent = normal - times(axes, drag / np.maximum(stiffness, np.abs(drag) / _STEEPEST_BEND))
    return Ridge(
        normal=normal,
        rise=rise,
        multiplier=multiplier,
        information=information,
        curvatures=curvatures,
        climb=climb,
        gain=dot(pull, pull / stiffness) / 2,
        tangent=tangent,
        fall=-dot(gradient, tangent),
        bend=dot(tangent, times(information, tangent)),
    )
