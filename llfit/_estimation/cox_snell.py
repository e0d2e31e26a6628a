"""The first-order bias of maximum likelihood estimates, by Cox and Snell's formula.

For a complete sample the cumulants in it are expectations: closed forms for the log-logistic, and integrals for the
exponentiated family. Any other sample supplies its own, so that no model of the censoring is needed. With V the inverse
of the observed information, and U and H one unit's score and Hessian, the bias of the coordinates is then
V [sum w H V U + grad tr(V sum w H) / 2]. Each unit has at most three parameters of its own (log c, log d and
log scale), so the sums are formed in those and then carried to the coefficients.

References
----------
Cox and Snell (1968), A general definition of residuals, *Journal of the Royal Statistical Society B* 30, 248-275.
"""

from itertools import combinations_with_replacement

import numpy as np

from .._data import censoring
from .._data.batch import Batch
from .._data.spec import Spec
from .._families.family import Values, logistic
from .._mle.likelihood import contributions, derivatives, inverse_root, log_probability
from .._resources import blocks
from .._types import Array, Numbers

# Reath's matrices (Eq. 2.8 to 2.10), multiplied out. n times the relative bias of c has one part that is
# always there and one that comes from estimating the scale.
_INFORMATION = (3 + np.pi**2) / 9
_SHAPE_ALONE = float((3 + 2.5 * np.pi**2) / 18 / _INFORMATION**2)
_SHAPE_FROM_SCALE = float(0.75 / _INFORMATION)

# The trapezoidal rule in v, with u = sinh v, is exact to rounding for these smooth, decaying integrands.
_NODES = np.arange(-22.0, 5.0, 0.04)

_STEP = 1e-4  # for third derivatives in log c, log d and the variate: central differences then keep eight digits
_BLOCK = 1 << 13  # observations, whose intermediate arrays stay in cache


def shape_bias(n: Numbers, scale_is_free: bool) -> Numbers:
    """The bias of the log-logistic's c^ over c, for a complete sample of n."""
    if scale_is_free:
        return (_SHAPE_ALONE + _SHAPE_FROM_SCALE) / n
    return _SHAPE_ALONE / n


def scale_bias(n: Numbers, c: Numbers) -> Numbers:
    """The bias of the log-logistic's scale^ over the scale, for a complete sample of n."""
    return 1.5 / n / c**2


def relative_bias(batch: Batch, params: Array) -> Array:
    """The log-logistic's bias over value, in the layout of `params`; zero for what is fixed."""
    n = batch.n if batch.weights is None else batch.total_weight()
    bias = np.zeros(params.shape, order="F")
    spec = batch.spec
    if "c" not in batch.fixed:
        spec.column(bias, "c")[:] = shape_bias(n, "scale" not in batch.fixed)
    if "scale" not in batch.fixed:
        spec.column(bias, "scale")[:] = scale_bias(n, spec.column(params, "c"))
    return bias


def exponentiated_bias(batch: Batch, params: Array) -> tuple[Array, Array]:
    """The bias of the logs of the free parameters, (rows, k), and their covariance."""
    parts = [_for_one_unit(params[part], batch.spec) for part in blocks(len(params), len(_NODES))]
    bias, covariance = map(np.concatenate, zip(*parts, strict=True))
    n = batch.total_weight()[:, None]
    return bias / n, covariance / n[:, :, None]


def _for_one_unit(params: Array, spec: Spec) -> tuple[Array, Array]:
    """n times the bias and the covariance, from cumulants of l = log a + e + d log F(u) + log S(u).

    Here u = a z - b and d = exp(e), at a = 1 and b = 0. The bias of coordinate s is the sum over i, j, l of
    K^si K^jl (E[l_ijl] / 2 + E[l_ij l_l]), with K the information.
    """
    c = spec.column(params, "c")
    d = spec.column(params, "d")[:, None]
    u = np.log1p(d) + np.sinh(_NODES)
    cdf, sf, logcdf, logsf = logistic(u)
    power = d * logcdf
    mass = np.exp(power + logsf) * np.cosh(_NODES)
    mass /= mass.sum(axis=1, keepdims=True)
    density = cdf * sf
    partial = {  # by how often l is differentiated in u and in e
        (1, 0): d * sf - cdf,
        (2, 0): -(d + 1) * density,
        (3, 0): -(d + 1) * density * (sf - cdf),
        (0, 1): 1 + power,
        (0, 2): power,
        (0, 3): power,
        (1, 1): d * sf,
        (1, 2): d * sf,
        (2, 1): -d * density,
    }

    def derivative(*names: str) -> Array:
        in_a = names.count("c")
        in_b = names.count("scale")
        of_log_a = (1, -1, 2)[in_a - 1] if in_a == len(names) else 0
        return partial[in_a + in_b, names.count("d")] * u**in_a * (-1) ** in_b + of_log_a

    free = spec.free
    first = np.array([derivative(i) for i in free])
    second = np.array([[derivative(i, j) for j in free] for i in free]) * mass
    third = np.array([[[(derivative(i, j, k) * mass).sum(axis=1) for k in free] for j in free] for i in free])
    information = -second.sum(axis=3).transpose(2, 0, 1)
    inverse = np.linalg.pinv(information, hermitian=True)
    cumulants = third / 2 + np.einsum("ijrm,lrm->ijlr", second, first)
    shift = np.einsum("rsi,rjl,ijlr->rs", inverse, inverse, cumulants)

    # From (a, e, b) to log a, e and b / (a c), to second order.
    units = np.ones(shift.shape)
    if "scale" in free:
        units[:, -1] = 1 / c
    if "c" in free:
        shift[:, 0] -= inverse[:, 0, 0] / 2
    if "c" in free and "scale" in free:
        shift[:, -1] -= inverse[:, 0, -1]
    return shift * units, inverse * units[:, :, None] * units[:, None, :]


def _own_derivatives(batch: Batch, values: Values) -> tuple[Array, Array]:
    """Each unit's score, (q, rows, n), and Hessian, (q, q, rows, n), in its own free parameters."""
    names = batch.spec.free
    scores = np.zeros((len(names), *batch.x.shape))
    hessians = np.zeros((len(names), *scores.shape))
    parts = [(1, batch.x, batch.high), (-1, *batch.window)] if batch.is_truncated else [(1, batch.x, batch.high)]
    for sign, low, high in parts:
        jet = log_probability(batch.family, low, high, values, names)
        for i, j in combinations_with_replacement(range(len(names)), 2):
            hessians[i, j] += sign * jet.second[names[i], names[j]]
            hessians[j, i] = hessians[i, j]
        for i, name in enumerate(names):
            scores[i] += sign * jet.first[name]
    return scores, hessians


def _designs(spec: Spec, n: int) -> list[tuple[slice, Array]]:
    """The coordinates of each free parameter, and the design that takes them to each unit's own."""
    ones = np.ones((n, 1))
    return [
        (at, spec.predictors[name].design if name in spec.predictors else ones) for name, at in spec.coordinates.items()
    ]


def _cumulants(batch: Batch, params: Array, covariance: Array) -> tuple[Array, Array]:
    """The bracket of the formula at the top of this module, (rows, k), and the sum of w U U', (rows, k, k)."""
    spec = batch.spec
    values = spec.values(params)
    designs = _designs(spec, batch.n)
    own_covariance = np.array(
        [[((left @ covariance[:, i, j]) * right).sum(axis=2) for j, right in designs] for i, left in designs]
    )
    scores, hessians = _own_derivatives(batch, values)
    terms = np.einsum("ij...,jk...,k...->i...", hessians, own_covariance, scores)
    for term, name in zip(terms, spec.free, strict=True):
        step = _STEP / values["c"] if name == "scale" else _STEP
        up = values[name] * np.exp(step)
        down = values[name] * np.exp(-step)
        change = _own_derivatives(batch, {**values, name: up})[1] - _own_derivatives(batch, {**values, name: down})[1]
        term += (change * own_covariance).sum(axis=(0, 1)) / (2 * np.log1p((up - down) / down))
    weights = batch.weights_or_ones
    terms = np.where(weights > 0, weights * terms, 0.0)
    scores = np.where(weights > 0, np.sqrt(weights) * scores, 0.0)
    bracket = np.hstack([term @ design for term, (_, design) in zip(terms, designs, strict=True)])
    whole = np.dstack([score[:, :, None] * design for score, (_, design) in zip(scores, designs, strict=True)])
    return bracket, whole.swapaxes(1, 2) @ whole


def _to_linear_coordinates(spec: Spec, covariance: Array, outer: Array) -> Array:
    """The term that the bracket gains if cumulants are taken in c and c log(scale), in which the variate is linear.

    It would vanish if the scores' outer products added up to the information, as they do on average.
    """
    gain = np.zeros(covariance.shape[:2])
    if "c" in spec.fixed or "c" in spec.predictors:
        return gain
    mismatch = np.eye(len(spec.free_columns)) - covariance @ outer
    c = spec.coordinates["c"].start
    scale = spec.coordinates.get("scale", slice(0))
    gain[:, c] = mismatch[:, c, c] + np.trace(mismatch[:, scale, scale], axis1=1, axis2=2)
    gain[:, scale] = mismatch[:, c, scale]
    return gain


def _for_stopping_at_a_failure(batch: Batch, params: Array, covariance: Array) -> Array:
    """The term that the bracket gains where a test ended at its last failure, so that units are not independent.

    One failure more by a given time would have ended the test sooner, and lost the information s s' of one
    failure, with s the gradient of the log hazard then. The covariance of that count with the score is minus the
    survivors' score.
    """
    gain = np.zeros(covariance.shape[:2])
    kinds = censoring.kinds_of(batch)
    end = np.where(kinds.observed, batch.x, -np.inf).max(axis=1, keepdims=True)
    survivors = kinds.right & (batch.x == end)
    stopped = censoring.is_type_two(batch) & survivors.any(axis=1)
    if not stopped.any():
        return gain
    part = batch.take(stopped)
    at_end = np.broadcast_to(end[stopped], part.x.shape)
    failing = contributions(Batch(at_end, part.spec), params[stopped])
    surviving = contributions(Batch(at_end, part.spec, np.full(at_end.shape, np.inf)), params[stopped])
    counts = np.where(survivors[stopped], part.weights_or_ones, 0.0)
    log_hazard = np.where(counts > 0, failing.value - surviving.value, -np.inf)
    chance = counts * np.exp(log_hazard - log_hazard.max(axis=1, keepdims=True))
    chance /= chance.sum(axis=1, keepdims=True)
    slopes = failing.scores - surviving.scores
    lost = np.einsum("rn,rni,rnj->rij", chance, slopes, slopes)
    with_count = -np.einsum("rn,rni->ri", counts, surviving.scores)
    gain[stopped] = np.einsum("rij,rjk,rk->ri", lost, covariance[stopped], with_count)
    return gain


def empirical_bias(batch: Batch, params: Array) -> tuple[Array, Array]:
    """The bias of the coordinates at the MLE, (rows, k), and their covariance. Both are nan if that is singular."""
    root = inverse_root(-derivatives(batch, params).hessian)
    covariance = root @ root.swapaxes(1, 2)
    bracket = _for_stopping_at_a_failure(batch, params, covariance)
    outer = np.zeros(covariance.shape)
    for rows in blocks(len(batch), batch.n, _BLOCK):
        some = batch.take(rows)
        for observations in blocks(batch.n, 1, _BLOCK):
            terms, products = _cumulants(some.take_observations(observations), params[rows], covariance[rows])
            bracket[rows] += terms
            outer[rows] += products
    bracket += _to_linear_coordinates(batch.spec, covariance, outer)
    return np.einsum("rij,rj->ri", covariance, bracket), covariance
