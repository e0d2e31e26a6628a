"""The log-likelihood of any family under any censoring, truncation, weights and covariates, with two derivatives.

`log_probability` takes each observation's term through the chain rule to the family's parameters. `derivatives` and
`contributions` carry those to the coordinates of the batch's `Spec`, a block at a time, and `gradient_and_hessian` to
the parameters that users see. `params` has a row for each row of the batch, or any number if the batch has one.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._data.censoring import Kinds
from .._data.spec import Spec
from .._families.family import ABSENT, ONE, Family, Jet, ObservationTerm, Values, composed
from .._resources import blocks
from .._types import Array, Numbers

_Kind = tuple[Callable[..., ObservationTerm], Array, list[Array]]  # a term, where it applies, and its arguments

_BLOCK = 1 << 13  # observations, whose two dozen intermediate arrays stay in cache
_SINGULAR = 1e-13  # the least eigenvalue of the information, at a unit diagonal, that is not rounding


def _picked(values: Array, shape: tuple[int, ...], positions: Array) -> Array:
    return (values if values.shape == shape else np.broadcast_to(values, shape)).take(positions)


def _assembled(kinds: Sequence[_Kind], shape: tuple[int, ...]) -> ObservationTerm:
    """The terms of all kinds of observation in whole arrays, with zero where none applies."""
    fields = [ABSENT] * len(ObservationTerm._fields)
    for function, present, arguments in kinds:
        positions = np.flatnonzero(present)
        if positions.size == present.size:
            return function(*arguments)
        if not positions.size:
            continue
        term = function(*(_picked(argument, shape, positions) for argument in arguments))
        for j, part in enumerate(term):
            if part is not ABSENT:
                fields[j] = np.zeros(shape) if fields[j] is ABSENT else fields[j]
                fields[j].ravel()[positions] = part
    for j in range(ObservationTerm._fields.index("w")):
        fields[j] = np.zeros(shape) if fields[j] is ABSENT else fields[j]
    return ObservationTerm(*fields)


def _chain(term: ObservationTerm, u: Jet, w: Jet | None, shape: str | None, names: Sequence[str]) -> Jet:
    """The chain rule, from a term's own variables to the parameters `names`."""
    if w is None and shape not in names:
        return composed(term.value, [term.u], [[term.uu]], [u], names)
    e = Jet(ABSENT, {str(shape): ONE}, {})
    if w is None:
        return composed(term.value, [term.u, term.e], [[term.uu, term.ue], [term.ue, term.ee]], [u, e], names)
    if shape not in names:
        return composed(term.value, [term.u, term.w], [[term.uu, term.uw], [term.uw, term.ww]], [u, w], names)
    hessian = [[term.uu, term.uw, term.ue], [term.uw, term.ww, term.we], [term.ue, term.we, term.ee]]
    return composed(term.value, [term.u, term.w, term.e], hessian, [u, w, e], names)


def _added(total: Jet, other: Jet, factor: Numbers) -> Jet:
    """total + factor * other, in the derivatives that `total` has."""
    first = {key: part + factor * other.first[key] if key in other.first else part for key, part in total.first.items()}
    second = {
        key: part + factor * other.second[key] if key in other.second else part for key, part in total.second.items()
    }
    return Jet(total.value + factor * other.value, first, second)


def _is_inside(family: Family, x: Array, values: Values) -> bool:
    return bool((family.above_start(x, values) & family.below_end(x, values)).all())


def log_probability(family: Family, low: Array, high: Array, values: Values, names: Sequence[str]) -> Jet:
    """The log density where the bounds are equal, and elsewhere the log probability of (low, high]."""
    terms = family.terms
    shape = [] if terms.shape is None else [values[terms.shape]]
    # The commonest data need no sorting by kind: values inside the support that are observed or right-censored.
    if low is high and _is_inside(family, low, values):
        u = family.variate(low, values, names)
        density = _chain(terms.observed(u.value, *shape), u, None, terms.shape, names)
        return _added(density, family.log_jacobian(low, values, names), 1.0)
    is_point = low == high
    if terms.observed_or_above and (is_point | (high == np.inf)).all() and _is_inside(family, low, values):
        u = family.variate(low, values, names)
        jet = _chain(terms.observed_or_above(u.value, is_point, *shape), u, None, terms.shape, names)
        return _added(jet, family.log_jacobian(low, values, names), is_point)

    possible = family.above_start(high, values) & family.below_end(low, values)
    has_low = family.above_start(low, values) & possible
    has_high = family.below_end(high, values) & possible
    observed, right, left, between = Kinds.by_bounds(is_point & has_low & has_high, has_low, has_high)
    # The variate is taken at the upper bound, or else at the lower one, or else at any point inside the support.
    anchor = high
    if not has_high.all():
        inside = values["loc"] + values["scale"] if family.starts_at_loc else values["loc"]
        anchor = np.where(has_high, high, np.where(has_low, low, inside))
    u = family.variate(anchor, values, names)
    arguments = [u.value, *shape]
    kinds = [(terms.observed, observed, arguments), (terms.above, right, arguments), (terms.below, left, arguments)]
    w = None
    if between.any():
        w = family.width(np.where(between, low, anchor), anchor, values)
        kinds.append((terms.between, between, [u.value, w.value, *shape]))
    jet = _chain(_assembled(kinds, u.value.shape), u, w, terms.shape, names)
    if observed.any():
        jet = _added(jet, family.log_jacobian(anchor, values, names), observed)
    return jet if possible.all() else jet._replace(value=np.where(possible, jet.value, -np.inf))


def log_likelihoods(batch: Batch, params: Array, names: Sequence[str]) -> Jet:
    """Each observation's unweighted log-likelihood, (rows, n), with derivatives in the parameters `names`."""
    spec = batch.spec
    values = spec.values(params)
    jet = log_probability(batch.family, batch.x, batch.high, values, names)
    if batch.is_truncated:
        window = log_probability(batch.family, *batch.window, values, names)
        jet = _added(jet, window._replace(value=np.where(jet.value == -np.inf, 0.0, window.value)), -1.0)
    if "loc" in names and "scale" in spec.predictors:  # from each observation's own unit of loc to the common one
        ratio = spec.loc_unit(params) / values["scale"]
        jet.first["loc"] = jet.first["loc"] * ratio
        jet.second.update({pair: part * ratio ** pair.count("loc") for pair, part in jet.second.items()})
    return jet


class Derivatives(NamedTuple):
    value: Array  # (rows,)
    gradient: Array  # (rows, k)
    hessian: Array  # (rows, k, k)


class Contributions(NamedTuple):
    """Each observation's log-likelihood and score, without its weight."""

    value: Array  # (rows, n)
    scores: Array  # (rows, n, k)


def _pieces(batch: Batch, params: Array, names: tuple[str, ...]) -> Iterator[tuple[slice, slice, Batch, Jet]]:
    """Blocks of rows and observations, each with its part of the batch and its log-likelihoods."""
    if len(params) * batch.n <= _BLOCK:
        yield slice(None), slice(None), batch, log_likelihoods(batch, params, names)
        return
    for rows in blocks(len(params), batch.n, _BLOCK):
        some = batch if len(batch) == 1 else batch.take(rows)
        for observations in blocks(batch.n, 1, _BLOCK):
            part = some if batch.n <= _BLOCK else some.take_observations(observations)
            yield rows, observations, part, log_likelihoods(part, params[rows], names)


def _weighted(values: Numbers, batch: Batch) -> Array:
    """An observation of weight zero counts for nothing, even if it is impossible."""
    return np.asarray(values) if batch.weights is None else np.where(batch.weights > 0, values * batch.weights, 0.0)


def _summed(values: Array, design: Array | None) -> Array:
    return values.sum(axis=1, keepdims=True) if design is None else values @ design


def _summed_twice(values: Array, left: Array | None, right: Array | None) -> Array:
    if left is None:
        return _summed(values, right)[:, None, :]
    if right is None:
        return _summed(values, left)[:, :, None]
    return (left.T * values[:, None, :]) @ right


def _is_valid(spec: Spec, params: Array) -> Array:
    is_valid = np.minimum.reduce(params, axis=1, initial=1.0, where=spec.is_positive) > 0
    for name in spec.family.fractions.difference(spec.predictors):
        is_valid &= spec.family.admits(name, spec.column(params, name))
    return is_valid


def loglikelihood(batch: Batch, params: Array) -> Array:
    """-inf where a value lies outside the support or a parameter is invalid, and nan where one is nan."""
    value = np.zeros(len(params))
    with np.errstate(all="ignore"):
        for rows, _, part, jet in _pieces(batch, params, ()):
            value[rows] += _weighted(jet.value, part).sum(axis=1)
    value = np.where(_is_valid(batch.spec, params), value, -np.inf)
    return np.where(np.isnan(params).any(axis=1), np.nan, value)


def derivatives(batch: Batch, params: Array) -> Derivatives:
    """The log-likelihood of each row, with its gradient and Hessian in the coordinates of the batch's `Spec`."""
    at = batch.spec.coordinates
    k = len(batch.spec.free_columns)
    value = np.zeros(len(params))
    gradient = np.zeros((len(params), k))
    hessian = np.zeros((len(params), k, k))
    with np.errstate(all="ignore"):
        for rows, _, part, jet in _pieces(batch, params, batch.spec.free):
            designs = {name: predictor.design for name, predictor in part.spec.predictors.items()}
            value[rows] += _weighted(jet.value, part).sum(axis=1)
            for name, slope in jet.first.items():
                gradient[rows, at[name]] += _summed(_weighted(slope, part), designs.get(name))
            for (left, right), curvature in jet.second.items():
                block = _summed_twice(_weighted(curvature, part), designs.get(left), designs.get(right))
                hessian[rows, at[left], at[right]] += block
                if left != right:
                    hessian[rows, at[right], at[left]] += block.swapaxes(1, 2)
    return Derivatives(np.where(_is_valid(batch.spec, params), value, -np.inf), gradient, hessian)


def inverse_root(information: Array) -> Array:
    """L, (rows, k, k), such that L L' is the inverse of each information matrix; nan unless it is positive definite."""
    diagonal = np.diagonal(information, axis1=1, axis2=2)
    usable = np.isfinite(information.sum(axis=(1, 2))) & (diagonal.min(axis=1) > 0)
    size = np.sqrt(np.where(usable[:, None], diagonal, 1.0))
    scaled = information / size[:, :, None] / size[:, None, :]
    scaled[~usable] = 0.0
    eigenvalues, axes = np.linalg.eigh(scaled)
    eigenvalues[eigenvalues[:, 0] < _SINGULAR] = np.nan
    return axes / np.sqrt(eigenvalues)[:, None, :] / size[:, :, None]


def contributions(batch: Batch, params: Array) -> Contributions:
    """The log-likelihood and the score of each observation, in the coordinates of the batch's `Spec`."""
    spec = batch.spec
    value = np.empty((len(params), batch.n))
    scores = np.empty((len(params), batch.n, len(spec.free_columns)))
    with np.errstate(all="ignore"):
        for rows, observations, part, jet in _pieces(batch, params, spec.free):
            value[rows, observations] = jet.value
            for name, slope in jet.first.items():
                design = part.spec.predictors[name].design if name in spec.predictors else 1.0
                scores[rows, observations, spec.coordinates[name]] = np.asarray(slope)[:, :, None] * design
    value[~_is_valid(spec, params)] = -np.inf
    return Contributions(value, scores)


def jacobian(batch: Batch, params: Array) -> Array:
    """The derivative of the coordinates in the reported parameters."""
    spec = batch.spec
    units = spec.units(params).T
    return spec.embedding[spec.free_columns] / np.where(units == 0, np.nan, units)  # a fraction of zero has no logit


def gradient_and_hessian(batch: Batch, params: Array) -> tuple[Array, Array]:
    """The log-likelihood's gradient and Hessian for a one-row batch, in the parameters that users see."""
    spec = batch.spec
    _, gradient, hessian = (part[0] for part in derivatives(batch, params))
    for j, column, link in spec.linked:
        hessian[j, j] -= gradient[j] * link.curvature(params[0, column])
    slopes = jacobian(batch, params)
    return gradient @ slopes, slopes.T @ hessian @ slopes


def weighted_shares(batch: Batch, params: Array) -> tuple[Array, Array]:
    """Each observation's log-likelihood, (n,), and score, (n, k), times its weight."""
    shares = contributions(batch, params)
    weights = np.ones(batch.n) if batch.weights is None else batch.weights[0]
    return weights * shares.value[0], weights[:, None] * shares.scores[0] @ jacobian(batch, params)
