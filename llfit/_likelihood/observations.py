"""The log-likelihood of each observation, with derivatives in the family's parameters at that observation."""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement

import numpy as np

from .._families.family import Family, Jet, Values
from .._families.terms import ABSENT, Term
from .._samples.batch import Batch
from .._types import Array, Numbers

_Kind = tuple[Callable[..., Term], Array, list[Array]]  # a term, where it applies, and its arguments


def _picked(values: Array, shape: tuple[int, ...], positions: Array) -> Array:
    return (values if values.shape == shape else np.broadcast_to(values, shape)).take(positions)


def _assembled(kinds: Sequence[_Kind], shape: tuple[int, ...]) -> Term:
    """The terms of all kinds of observation in whole arrays, with zero where none applies."""
    fields = [ABSENT] * len(Term._fields)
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
    for j in range(Term._fields.index("w")):
        fields[j] = np.zeros(shape) if fields[j] is ABSENT else fields[j]
    return Term(*fields)


def _chain(term: Term, u: Jet, w: Jet | None, shape: str | None, names: Sequence[str]) -> Jet:
    """The chain rule, from a term's own variables to the parameters `names`."""
    first: dict[str, Numbers] = {}
    slopes = {}  # of the term's derivatives in u and in w
    for name in names:
        if name == shape:
            first[name] = term.e
            slopes[name] = (term.ue, term.we)
        elif w is None:
            first[name] = term.u * u.first[name]
            slopes[name] = (term.uu * u.first[name], ABSENT)
        else:
            u_first = u.first[name]
            w_first = w.first.get(name, 0.0)
            first[name] = term.u * u_first + term.w * w_first
            slopes[name] = (term.uu * u_first + term.uw * w_first, term.uw * u_first + term.ww * w_first)
    second: dict[tuple[str, str], Numbers] = {}
    for pair in combinations_with_replacement(names, 2):
        if pair == (shape, shape):
            second[pair] = term.ee
            continue
        outer, inner = pair[::-1] if pair[1] == shape else pair
        total = slopes[outer][0] * u.first[inner]
        if pair in u.second:
            total = total + term.u * u.second[pair]
        if w is not None:
            total = total + slopes[outer][1] * w.first.get(inner, 0.0) + term.w * w.second.get(pair, 0.0)
        second[pair] = total
    return Jet(term.value, first, second)


def _added(total: Jet, other: Jet, factor: Numbers) -> Jet:
    """total + factor * other, in the derivatives that `total` has."""
    first = {key: part + factor * other.first[key] if key in other.first else part for key, part in total.first.items()}
    second = {
        key: part + factor * other.second[key] if key in other.second else part for key, part in total.second.items()
    }
    return Jet(total.value + factor * other.value, first, second)


def log_probability(family: Family, low: Array, high: Array, values: Values, names: Sequence[str]) -> Jet:
    """The log density where the bounds are equal, and elsewhere the log probability of (low, high]."""
    terms = family.terms
    shape = [] if terms.shape is None else [values[terms.shape]]
    if low is high and (family.above_start(low, values) & family.below_end(low, values)).all():
        u = family.variate(low, values)
        density = _chain(terms.observed(u.value, *shape), u, None, terms.shape, names)
        return _added(density, family.log_jacobian(low, values), 1.0)
    has_low = family.above_start(low, values)
    has_high = family.below_end(high, values)
    possible = family.above_start(high, values) & family.below_end(low, values)
    has_low = has_low & possible
    has_high = has_high & possible
    observed = (low == high) & has_low & has_high
    between = has_low & has_high & ~observed
    anchor = high
    if not has_high.all():
        inside = values["loc"] + values["scale"] if family.starts_at_loc else values["loc"]
        anchor = np.where(has_high, high, np.where(has_low, low, inside))
    u = family.variate(anchor, values)
    kinds: list[_Kind] = [
        (terms.observed, observed, [u.value, *shape]),
        (terms.above, has_low & ~has_high, [u.value, *shape]),
        (terms.below, has_high & ~has_low, [u.value, *shape]),
    ]
    w = None
    if between.any():
        w = family.width(np.where(between, low, anchor), anchor, values)
        kinds.append((terms.between, between, [u.value, w.value, *shape]))
    jet = _chain(_assembled(kinds, u.value.shape), u, w, terms.shape, names)
    if observed.any():
        jet = _added(jet, family.log_jacobian(anchor, values), observed)
    if not possible.all():
        jet = jet._replace(value=np.where(possible, jet.value, -np.inf))
    return jet


def log_likelihoods(batch: Batch, params: Array, names: Sequence[str]) -> Jet:
    """Each observation's unweighted log-likelihood, (rows, n), with derivatives in the parameters `names`."""
    values = batch.spec.values(params)
    jet = log_probability(batch.family, batch.x, batch.high, values, names)
    if not batch.is_truncated:
        return jet
    window = log_probability(batch.family, *batch.window, values, names)
    window = window._replace(value=np.where(jet.value == -np.inf, 0.0, window.value))
    return _added(jet, window, -1.0)
