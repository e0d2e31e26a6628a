"""What a subclass of a model overrides, and the likelihood and derivatives that follow from that.

A subclass may state its likelihood as a total, ``loglike``, or row by row, as ``loglikeobs`` or ``nloglikeobs``. The
methods that it leaves alone must follow. But an override often calls the method that it replaces, as statsmodels'
``PenalizedMixin`` does in all five of its own, and its change must not then count twice. Hence one rule:

    The inherited form of a method follows the overrides of those classes that do not override that method too.

Where there are no such overrides, the functions here return None, and the model uses its built-in formula.
"""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from itertools import takewhile
from typing import Any

import numpy as np
from statsmodels.base._penalized import PenalizedMixin
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from .._data.batch import Batch
from .._mle.likelihood import derivatives, jacobian
from .._types import Array

Namespace = Mapping[str, Any]  # the attributes of one class, or of the instance
Function = Callable[[Array], Any]  # of the reported parameters

_BY_ROW = {"loglikeobs", "nloglikeobs"}
_OVERRIDABLE = {"loglike", *_BY_ROW, "score", "score_obs", "hessian"}
# The steps of central differences, in the `natural_units`: the cube root and the fourth root of the rounding error.
_FIRST_STEP = 6e-6
_SECOND_STEP = 1.2e-4


def _users_classes(cls: type) -> list[Namespace]:
    return [vars(base) for base in takewhile(lambda base: not base.__module__.startswith("llfit."), cls.__mro__)]


def overrides_likelihood(cls: type) -> bool:
    return any(not _OVERRIDABLE.isdisjoint(namespace) for namespace in _users_classes(cls))


def _overriders(model: object) -> list[Namespace]:
    """The instance and the user's classes, the most derived first, if they override the likelihood or a derivative."""
    namespaces = [vars(model), *_users_classes(type(model))]
    return [namespace for namespace in namespaces if not _OVERRIDABLE.isdisjoint(namespace)]


def has_own_likelihood(model: object) -> bool:
    return bool(_overriders(model))


def _bound(model: object, namespace: Namespace, name: str) -> Function:
    """One namespace's form of a method, for use within an inherited method.

    `PenalizedMixin` adds its penalty to whatever the inherited method returns, so none may enter from within.
    """
    if namespace is vars(model):
        return namespace[name]
    if isinstance(model, PenalizedMixin):
        unpenalized = copy(model)
        unpenalized.pen_weight = 0
        return namespace[name].__get__(unpenalized, type(model))
    return namespace[name].__get__(model, type(model))


def _by_row(model: object, namespaces: Iterable[Namespace]) -> Function | None:
    """The log-likelihood of each row, as the first of these namespaces to state one has it."""
    for namespace in namespaces:
        if "loglikeobs" in namespace:
            return _bound(model, namespace, "loglikeobs")
        if "nloglikeobs" in namespace:
            negative = _bound(model, namespace, "nloglikeobs")
            return lambda params: -negative(params)
    return None


def _summed(by_row: Function | None) -> Function | None:
    return None if by_row is None else lambda params: np.sum(by_row(params))


def _without(model: object, name: str) -> list[Namespace]:
    """The overriders that leave a method alone."""
    return [namespace for namespace in _overriders(model) if name not in namespace]


def rows_behind(model: object, name: str) -> Function | None:
    """The log-likelihood of each row, on which the inherited form of the method `name` rests."""
    if name not in _BY_ROW:
        return _by_row(model, _without(model, name))
    # These two call each other, so each looks only to the parents of the classes that override it.
    parents = list(takewhile(lambda namespace: name not in namespace, reversed(_overriders(model))))
    return _by_row(model, reversed(parents))


def total_behind(model: object, name: str) -> Function | None:
    """The log-likelihood on which the inherited form of the method `name` rests."""
    for namespace in _without(model, name):
        if "loglike" in namespace:
            return _bound(model, namespace, "loglike")
    return _summed(rows_behind(model, name))


def states_both(model: object) -> bool:
    """Whether one class overrides both the total and the rows, so that nothing makes the two agree."""
    return any("loglike" in namespace and not _BY_ROW.isdisjoint(namespace) for namespace in _overriders(model))


def natural_units(batch: Batch, row: Array) -> Array:
    """For each coordinate of the batch's `Spec`, a change that matters to one observation: 1 / sqrt(its information).

    It comes from the built-in likelihood, and is at most 1, which is the natural unit of a log or a logit.
    """
    information = np.abs(np.diagonal(derivatives(batch, row).hessian[0])) / batch.total_weight()[0]
    return 1 / np.sqrt(np.where(np.isfinite(information), np.maximum(information, 1.0), 1.0))


class Differences:
    """Numerical derivatives in the reported parameters, at one point.

    Steps are taken along the model's own coordinates, in their `natural_units`. So the derivatives are as accurate
    for a covariate such as the year, or for times in seconds, as for any other.
    """

    def __init__(self, batch: Batch, params: Array) -> None:
        spec = batch.spec
        row = spec.from_reported(params[None])
        units = natural_units(batch, row)
        self.params = params
        self.directions = reported_slopes(batch, row) * units  # a column for each coordinate
        self.inverse = jacobian(batch, row) / units[:, None]

    def _along(self, function: Function) -> Function:
        return lambda steps: function(self.params + self.directions @ steps)

    def first(self, function: Function) -> Array:
        """The derivatives of each of the function's values, (values, k)."""
        origin = np.zeros(len(self.params))
        slopes = approx_fprime(origin, self._along(function), epsilon=2 * _FIRST_STEP, centered=True)
        return np.reshape(slopes, (-1, len(origin))) @ self.inverse

    def second(self, function: Function) -> Array:
        curvatures = approx_hess3(np.zeros(len(self.params)), self._along(function), epsilon=_SECOND_STEP)
        return self.inverse.T @ curvatures @ self.inverse


def reported_slopes(batch: Batch, row: Array) -> Array:
    """The derivative of the reported parameters in the coordinates at one parameter row, (k, k)."""
    spec = batch.spec
    changes = np.eye(spec.width)[spec.free_columns] * spec.units(row).T
    return spec.reported(changes).T
