"""The first-order bias of the maximum likelihood estimates of complete samples (Cox and Snell, 1968)."""

import numpy as np

from .._families.terms import logistic
from .._memory import blocks
from .._samples.batch import Batch
from .._samples.spec import Spec
from .._types import Array, Numbers

# Reath's matrices (Eq. 2.8 to 2.10), multiplied out. n times the relative bias of c has one part that is
# always there and one that comes from estimating the scale.
_INFORMATION = (3 + np.pi**2) / 9
_SHAPE_ALONE = float((3 + 2.5 * np.pi**2) / 18 / _INFORMATION**2)
_SHAPE_FROM_SCALE = float(0.75 / _INFORMATION)

# The trapezoidal rule in v, with u = sinh v, is exact to rounding for these smooth, decaying integrands.
_NODES = np.arange(-22.0, 5.0, 0.04)


def shape_bias(n: Numbers, scale_is_free: bool) -> Numbers:
    return (_SHAPE_ALONE + _SHAPE_FROM_SCALE * scale_is_free) / n


def scale_bias(n: Numbers, c: Numbers) -> Numbers:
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
    k = len(batch.spec.free)
    bias = np.empty((len(params), k))
    covariance = np.empty((len(params), k, k))
    for part in blocks(len(params), len(_NODES)):
        bias[part], covariance[part] = _for_one_unit(params[part], batch.spec)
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
    bend = cdf * sf
    partial = {  # by how often l is differentiated in u and in e
        (1, 0): d * sf - cdf,
        (2, 0): -(d + 1) * bend,
        (3, 0): -(d + 1) * bend * (sf - cdf),
        (0, 1): 1 + power,
        (0, 2): power,
        (0, 3): power,
        (1, 1): d * sf,
        (1, 2): d * sf,
        (2, 1): -d * bend,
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
