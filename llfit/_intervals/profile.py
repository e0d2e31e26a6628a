"""Profile-likelihood limits: the extremes of a quantity over the parameters that the data do not reject."""

import numpy as np
from scipy import optimize

from .. import _causes as causes
from .._fit.fit import Fit
from .._likelihood.sums import derivatives
from .._quantities.target import Target
from .._types import Array, Numbers
from .request import Limits, Request

# The search has walls, and nearer ones for comparison. Each pair is how far a log-parameter may move, and
# the least 1 / c, which is how close the search may come to the logistic limit.
_FAR, _NEAR = (24.0, 1e-4), (16.0, 1e-3)


class _Chart:
    """Coordinates, zero at the MLE, in which the region is close to an ellipsoid.

    They are logs of the positive parameters, or with c, loc and scale all free, Hosking's (1 / c, median,
    log(scale / c)), which stay finite at the logistic limit.
    """

    def __init__(self, mle: Fit) -> None:
        self.spec = spec = mle.spec
        self.mle, self.free = mle.params[0], spec.free_columns
        self.hosking = {"c", "loc", "scale"} <= set(spec.free)
        values = {name: float(np.exp(np.log(np.abs(v)).mean())) for name, v in spec.values(mle.params).items()}
        self.c, self.d = values.get("c", 1.0), values.get("d", 1.0)
        self.unit = np.ones(spec.width)
        self.unit[spec.slots["loc"]] = values["scale"] / self.c

    def walls(self, reach: float, least_skew: float) -> tuple[Array, Array]:
        slots = self.spec.slots
        high = np.full(len(self.mle), reach)
        high[slots.get("d", slice(0))], high[slots["loc"]] = reach / 2, 1 / least_skew
        high[slots["scale"]] *= np.clip(4 / self.c, 1, 12)
        low = -high
        if self.hosking:  # where c d < 1 the likelihood is unbounded in loc, and no guide
            skew = 1 / self.c
            low[slots["c"]] = min(least_skew, 1e3 * least_skew * skew / 2) - skew
            high[slots["c"]] = max(self.d, 1.0, skew) - skew
        return low[self.free], high[self.free]

    def __call__(self, eta: Array) -> Array:
        """Parameter rows for rows of coordinates, which may be complex."""
        step = np.zeros((len(eta), len(self.mle)), dtype=eta.dtype)
        step[:, self.free] = eta
        full = np.where(self.spec.is_positive, self.mle * np.exp(step), self.mle + step * self.unit)
        if self.hosking:
            c, loc, scale = (self.spec.column(full, name) for name in ("c", "loc", "scale"))
            c[:] = 1 / (1 / self.c + self.spec.column(step, "c"))
            scale *= c / self.c
            loc += self.spec.column(self.mle, "scale") - scale
        return full

    def jacobian(self, eta: Array) -> Array:
        """(coordinates, width), by complex steps."""
        return self(eta + 1e-30j * np.eye(len(eta))).imag / 1e-30


class _Region:
    """Where the deviance is below the cut-off, in coordinates v that make the Wald region a ball."""

    def __init__(self, mle: Fit, radius: float) -> None:
        self.batch, self.chart = mle.batch, _Chart(mle)
        factor = mle.in_row_units(mle.information_root)[0]
        self.radius = radius
        self.cutoff = mle.loglik[0] - self.radius**2 / 2
        free = self.chart.free
        self.origin = np.zeros(len(free))
        slopes = self.chart.jacobian(self.origin).T[free]
        size = np.abs(slopes).max(axis=1, keepdims=True)
        axes, spreads, _ = np.linalg.svd(np.linalg.solve(slopes / size, factor[free] / size))
        self.whiten = axes * np.minimum(spreads, max(2.0, 2 / self.chart.c))  # capped where the Wald region is absurd
        self._last: tuple[bytes, float, Array] = b"", 0.0, self.origin

    def rows(self, v: Array) -> Array:
        return self.chart(np.atleast_2d(v) @ self.whiten.T)

    def slack(self, v: Array) -> tuple[float, Array]:
        """How far the likelihood is above the cut-off, squashed where it is far below; and its gradient."""
        if v.tobytes() != self._last[0]:
            params = self.rows(v)
            value, gradient, _ = (part[0] for part in derivatives(self.batch, params))
            unit = self.batch.spec.units(params)[0]
            margin = value - self.cutoff
            gradient = self.whiten.T @ (self.chart.jacobian(self.whiten @ v)[:, self.chart.free] / unit) @ gradient
            if not np.isfinite(margin + gradient.sum()):
                margin, gradient = -1e12, -v * 1e12
            self._last = v.tobytes(), float(np.arcsinh(margin)), gradient / np.hypot(1, margin)
        return self._last[1], self._last[2]

    def search(self, one: Target, sign: float, walls: tuple[Array, Array]) -> tuple[float, float, bool, bool]:
        """The raw extreme on one side, its distance, whether it is at a wall, and whether the search settled."""
        k = len(self.origin)
        centre = one(self.chart.mle[None])[0, 0]
        nudges = 1e-6 * np.vstack([self.origin, np.eye(k), -np.eye(k)])

        def measure(v: Array) -> tuple[float, Array]:
            values = one(self.rows(v + nudges))[:, 0]
            values = values - centre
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
            return sign * np.inf, True
        return (raw if settled else np.nan), at_wall


def profile(fit: Fit, target: Target, request: Request) -> Limits:
    """The limits where the deviance reaches the chi-squared quantile."""
    mle = fit.by("mle")
    if mle.messages() or np.isnan(mle.information_root).any():
        raise ValueError(
            "Profile intervals need a regular maximum of the likelihood, and there is none. Use method 'pb'."
        )
    region = _Region(mle, abs(request.z[0, 0]))
    limits, is_open = np.empty((2, len(target))), np.zeros((2, len(target)), dtype=bool)
    for side, j in np.ndindex(limits.shape):
        limits[side, j], is_open[side, j] = region.limit(target.take(slice(j, j + 1)), np.sign(request.z[side, 0]))
    if (is_open & request.sides).any():
        causes.warn(
            "The profile likelihood does not fall to its cut-off before a boundary of the parameters, so some "
            "limits are those of the boundary, and may be zero or infinite. The data say little on that side."
        )
    if np.isnan(limits[:, ~np.isnan(target(mle.params)[0])]).any():
        causes.warn("The search for some profile limits failed, and they are nan. Use method 'cpb' or 'log'.")
    return Limits(target.range.report(limits), "profile", "mle")
