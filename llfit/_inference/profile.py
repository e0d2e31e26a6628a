"""Profile-likelihood limits: the extremes of a quantity over the parameters that the data do not reject."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize, special

from .. import _causes as causes
from .._batch import LOC, SCALE, C, D
from .._types import Array, Numbers
from .covariance import free_columns
from .targets import Target

if TYPE_CHECKING:
    from .base_model import BaseModel

# The search has walls, and nearer ones for comparison. Each pair is how far a log-parameter may move, and
# the least 1 / c, which is how close the search may come to the logistic limit.
_FAR, _NEAR = (24.0, 1e-4), (16.0, 1e-3)


class _Chart:
    """Coordinates, zero at the MLE, in which the region is close to an ellipsoid.

    They are logs of the positive parameters, or with c, loc and scale all free, Hosking's (1 / c, median,
    log(scale / c)), which stay finite at the logistic limit.
    """

    def __init__(self, model: "BaseModel", mle: Array) -> None:
        self.mle, self.free = mle, free_columns(model)
        self.hosking = {C, LOC, SCALE} <= set(self.free)
        self.logged = model._batch.positive
        self.unit = np.ones(len(mle))
        self.unit[LOC] = mle[SCALE] / mle[C]

    def walls(self, reach: float, least_skew: float) -> tuple[Array, Array]:
        high = np.full(len(self.mle), reach)
        high[D], high[LOC] = reach / 2, 1 / least_skew
        high[SCALE:] *= np.clip(4 / self.mle[C], 1, 12)
        low = -high
        if self.hosking:  # where c d < 1 the likelihood is unbounded in loc, and no guide
            skew = 1 / self.mle[C]
            low[C], high[C] = (min(least_skew, 1e3 * least_skew * skew / 2) - skew, max(self.mle[D], 1.0, skew) - skew)
        return low[self.free], high[self.free]

    def __call__(self, eta: Array) -> Array:
        """Full rows for rows of coordinates, which may be complex."""
        step = np.zeros((len(eta), len(self.mle)), dtype=eta.dtype)
        step[:, self.free] = eta
        full = self.mle + step * self.unit
        full[:, self.logged] = self.mle[self.logged] * np.exp(step[:, self.logged])
        if self.hosking:
            full[:, C] = 1 / (1 / self.mle[C] + step[:, C])
            full[:, SCALE] *= full[:, C] / self.mle[C]
            full[:, LOC] += self.mle[SCALE] - full[:, SCALE]
        return full

    def jacobian(self, eta: Array) -> Array:
        """(coordinates, width), by complex steps."""
        return self(eta + 1e-30j * np.eye(len(eta))).imag / 1e-30


class _Region:
    """Where the deviance is below the cut-off, in coordinates v that make the Wald region a ball."""

    def __init__(self, model: "BaseModel", mle: Array, factor: Array, alpha: float) -> None:
        self.model, self.chart = model, _Chart(model, mle)
        self.radius = special.ndtri(1 - alpha / 2)
        self.cutoff = model._loglikelihood(mle) - self.radius**2 / 2
        free = self.chart.free
        self.origin = np.zeros(len(free))
        slopes = self.chart.jacobian(self.origin).T[free]
        size = np.abs(slopes).max(axis=1, keepdims=True)
        axes, spreads, _ = np.linalg.svd(np.linalg.solve(slopes / size, factor[free] / size))
        self.whiten = axes * np.minimum(spreads, max(2.0, 2 / mle[C]))  # capped where the Wald region is absurd
        self._last: tuple[bytes, float, Array] = b"", 0.0, self.origin

    def rows(self, v: Array) -> Array:
        return self.chart(np.atleast_2d(v) @ self.whiten.T)

    def slack(self, v: Array) -> tuple[float, Array]:
        """How far the likelihood is above the cut-off, squashed where it is far below; and its gradient."""
        if v.tobytes() != self._last[0]:
            value, gradient, _, unit = self.model._derivatives(self.rows(v)[0])
            margin = value - self.cutoff
            gradient = self.whiten.T @ (self.chart.jacobian(self.whiten @ v) / unit) @ gradient
            if not np.isfinite(margin + gradient.sum()):
                margin, gradient = -1e12, -v * 1e12
            self._last = v.tobytes(), float(np.arcsinh(margin)), gradient / np.hypot(1, margin)
        return self._last[1], self._last[2]

    def search(self, one: Target, sign: float, walls: tuple[Array, Array]) -> tuple[float, float, bool, bool]:
        """The raw extreme on one side, its distance, whether it is at a wall, and whether the search settled."""
        k = len(self.origin)
        centre = one(self.chart.mle)[0, 0]
        nudges = 1e-6 * np.vstack([self.origin, np.eye(k), -np.eye(k)])

        def measure(v: Array) -> tuple[float, Array]:
            values = one(self.rows(v + nudges))[:, 0]
            values = np.log(values / centre) if _is_positive_parameter(one) else values - centre
            return values[0], (values[1 : k + 1] - values[k + 1 :]) / 2e-6

        direction = measure(self.origin)[1]
        length = float(np.hypot.reduce(np.abs(direction)))
        if not 0 < length < np.inf:  # the quantity is fixed, or at the end of its range
            return centre, 0.0, False, True

        def objective(v: Array) -> tuple[Numbers, Array]:
            value, gradient = (np.nan_to_num(part / length, posinf=1e9, neginf=-1e9) for part in measure(v))
            return -sign * np.arcsinh(value), -sign * gradient / np.hypot(1, value)

        def room(v: Array) -> Array:
            return np.concatenate([self.whiten @ v - walls[0], walls[1] - self.whiten @ v])

        def drawn_inside(v: Array) -> Array:
            v, shrink = np.nan_to_num(v), 1e-6
            while room(v).min() < -1e-9 or self.slack(v)[0] < -1e-7:
                v, shrink = v * (1 - shrink), min(4 * shrink, 0.5)
            return v

        constraints = [
            {"type": "ineq", "fun": lambda v: self.slack(v)[0], "jac": lambda v: self.slack(v)[1]},
            {"type": "ineq", "fun": room, "jac": lambda v: np.vstack([self.whiten, -self.whiten])},
        ]
        v, settled = drawn_inside(sign * self.radius * direction / length), False
        for _ in range(5):  # a restart forgets curvature learnt far away, and confirms the answer
            options = {"ftol": 1e-12, "maxiter": 200}
            found = optimize.minimize(objective, v, jac=True, method="SLSQP", constraints=constraints, options=options)
            new = drawn_inside(found.x)
            gain = objective(v)[0] - objective(new)[0]
            v = new if gain > 0 else v
            if abs(gain) < 1e-7:
                settled = True
                break
        at_wall = bool(room(v).min() < 1e-5)
        return (one(self.rows(v))[0, 0], abs(measure(v)[0]), at_wall, settled and (at_wall or self.slack(v)[0] < 1e-4))

    def limit(self, one: Target, sign: float) -> tuple[float, bool]:
        """The raw limit on one side, nan if it was not found, and whether the region is open there."""
        raw, distance, at_wall, settled = self.search(one, sign, self.chart.walls(*_FAR))
        # At a wall a quantity has either settled, as a quantile does at a limiting family, or it diverges.
        if at_wall and self.search(one, sign, self.chart.walls(*_NEAR))[1] < 0.9 * distance:
            return (0.0 if sign < 0 and _is_positive_parameter(one) else sign * np.inf), True
        return (raw if settled else np.nan), at_wall


def _is_positive_parameter(one: Target) -> bool:
    return isinstance(one.floor, np.ndarray) and one.floor[0] == 0


def profile_limits(model: "BaseModel", mle: Array, factor: Array, target: Target, alpha: float) -> Array:
    """Limits, (2, m), where the deviance reaches the chi-squared quantile. `factor` is the MLE's."""
    region = _Region(model, mle, factor, alpha)
    limits, is_open = np.empty((2, len(target.points))), np.zeros((2, len(target.points)), dtype=bool)
    for side, j in np.ndindex(limits.shape):
        limits[side, j], is_open[side, j] = region.limit(target.take(slice(j, j + 1)), 2.0 * side - 1)
    if is_open.any():
        causes.warn(
            "The profile likelihood does not fall to its cut-off before a boundary of the parameters, so some "
            "limits are those of the boundary, and may be zero or infinite. The data say little on that side."
        )
    if np.isnan(limits[:, ~np.isnan(target(mle)[0])]).any():
        causes.warn("The search for some profile limits failed, and they are nan. Use method 'cpb' or 'log'.")
    return target.report(limits)
