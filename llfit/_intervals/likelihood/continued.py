"""The likelihood of a family with a limit, as part of the kappa family, which goes on beyond that limit.

theta holds the free ones of k and h, and then the log-odds at the two pins.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from ..._families.exponentiated import EXPONENTIATED
from ..._families.generalized_logistic import GENERALIZED_LOGISTIC
from ..._families.kappa import Kappa, Pins
from ..._likelihood.sums import Derivatives
from ..._memory import blocks
from ..._quantities.curve import OfCurve
from ..._quantities.parameters import PARAMETER
from ..._quantities.target import Target
from ..._samples.batch import Batch
from ..._samples.spec import Spec
from ..._types import Array
from . import stencil
from .surface import LOG_REACH, Surface, Walls

_LOG_LIMIT = np.log(1e6)  # of c, of d and of 1 / d, where they stand for a limit
_STEEPEST = 20.0  # the largest size of k where the likelihood is bounded
_STEP = 1e-3  # of about a standard error


def _pins(batch: Batch) -> Pins:
    """The two points that the support must include."""
    origin = float(batch.held("loc")[0]) if batch.spec.is_anchored else None
    low, high = Pins(0.0, 0.0, origin).to_y(np.array([batch.high.min(), batch.x.max()]))
    return Pins(low, high, origin)


def _are_observed(batch: Batch) -> tuple[bool, bool]:
    """Whether each pin is an observed value, at which the density can be made as high as one likes."""
    observed = batch.x[batch.x == batch.high]
    return batch.high.min() in observed, batch.x.max() in observed


def can_continue(batch: Batch) -> bool:
    """Whether the model has a limit of the kappa family's, with a location and a scale free on the scale of y."""
    spec = batch.spec
    needed = {"c", "d", "scale"} if spec.is_anchored else {spec.family.shapes[0], "loc", "scale"}
    if not needed <= set(spec.free):
        return False
    pins = _pins(batch)
    return bool(-np.inf < pins.low < pins.high < np.inf)


class KappaSurface(Surface):
    """The surface for one kind of target.

    The family's own parameters end at its limits, and so do the exponentiated family's means. For those the shapes
    are logs, so that the limits are infinitely far away.
    """

    def __init__(self, batch: Batch, params: Array, target: Target) -> None:
        spec = batch.spec
        self.batch = batch
        self._pins = _pins(batch)
        self._has_k = not spec.is_anchored
        self._has_h = "d" in spec.free
        values = {name: float(value[0, 0]) for name, value in spec.values(params).items()}
        self._h = 1 / values.get("d", 1.0)
        if spec.family is EXPONENTIATED:
            self.stays_within = not isinstance(target.quantity.raw, OfCurve)
        else:
            self.stays_within = target.quantity is PARAMETER and spec.family is not GENERALIZED_LOGISTIC

        coordinates = []
        if self._has_k:
            coordinates.append(self._k_coordinate(values))
        if self._has_h:
            coordinates.append(self._h_coordinate())
        ends = np.array([batch.high.min(), batch.x.max()])
        log_odds = spec.family.forms.logcdf(ends, *params[0]) - spec.family.forms.logsf(ends, *params[0])
        reach = LOG_REACH + np.log(batch.total_weight()[0])
        for odds in log_odds:
            outer = max(2 * reach, 4 * abs(np.nan_to_num(odds, posinf=0.0, neginf=0.0)))
            coordinates.append((np.clip(odds, -outer, outer), -outer, outer, False, False))
        start, low, high, low_is_edge, high_is_edge = np.array(coordinates, dtype=float).T
        self.start = np.clip(start, low, high)
        self.walls = Walls(np.array([low, high]), np.array([low_is_edge, high_is_edge], dtype=bool))
        self._steps = np.full(len(start), _STEP * min(1.0, 3 / np.sqrt(batch.n)))

    def _k_coordinate(self, values: dict[str, float]) -> tuple[float, float, float, bool, bool]:
        """Its start, its walls, and whether those are edges.

        The likelihood is unbounded once c d is below 1, if the end of the support can reach an observed value.
        """
        low_is_observed, high_is_observed = _are_observed(self.batch)
        k = values["k"] if "k" in values else -1 / values["c"]
        k *= float(self._stretch(np.array(self._h)))
        steepest = np.clip(1 / self._h, 1.0, 10.0) if self._has_h else 1.0
        steepest = steepest if low_is_observed else _STEEPEST
        if self.stays_within:
            return np.log(-k), -_LOG_LIMIT, np.log(steepest), False, True
        return k, -steepest, 1.0 if high_is_observed else _STEEPEST, True, True

    def _h_coordinate(self) -> tuple[float, float, float, bool, bool]:
        """The same for h, below -1 of which the likelihood is unbounded. At the power law the curves settle."""
        if self.stays_within:
            return np.log(self._h), -_LOG_LIMIT, _LOG_LIMIT, False, False
        return np.arcsinh(self._h), np.arcsinh(-1.0), _LOG_LIMIT, True, True

    def holding(self, h: float, theta: Array) -> "KappaSurface":
        """The surface with h held at a positive value, or at its wall, and the rest starting from theta."""
        held = copy(self)
        coordinate = min(np.log(h) if self.stays_within else np.arcsinh(h), _LOG_LIMIT)
        held.walls = Walls(self.walls.at.copy(), self.walls.is_edge.copy())
        held.walls.at[:, -3] = coordinate
        held.walls.is_edge[:, -3] = True
        held.start = theta.copy()
        held.start[-3] = coordinate
        # Towards the power law, the log-odds at the largest value rise with log h.
        held.start[-1] = max(theta[-1] + max(coordinate, 3.0) - max(theta[-3], 3.0), theta[-2] + 1)
        return held

    def _stretch(self, h: Array) -> Array:
        """What k is multiplied by in its coordinate, which then stays finite at the power-law limit."""
        return np.hypot(1, h) if self._has_h else h

    def _members(self, theta: Array) -> Kappa:
        h = np.array(self._h)
        if self._has_h:
            h = np.exp(theta[..., -3]) if self.stays_within else np.sinh(theta[..., -3])
        k = np.array(0.0)
        if self._has_k:
            k = (-np.exp(theta[..., 0]) if self.stays_within else theta[..., 0]) / self._stretch(h)
        return Kappa(self._pins, k, h, theta[..., -2], theta[..., -1])

    def loglikelihood(self, theta: Array) -> Array:
        members = self._members(theta[..., None, :])
        total = np.zeros(theta.shape[:-1])
        for observations in blocks(self.batch.n, total.size):
            part = self.batch.take_observations(observations)
            low = part.x[0]
            high = part.high[0]
            weights = np.ones(part.n) if part.weights is None else part.weights[0]
            observed = low == high
            total += members.logpdf(low[observed]) @ weights[observed]
            if not observed.all():
                total += members.log_probability(low[~observed], high[~observed]) @ weights[~observed]
            if part.is_truncated:
                total -= members.log_probability(*part.window) @ weights
        return total

    def derivatives(self, theta: Array) -> Derivatives:
        return stencil.differentiate(self.loglikelihood, theta, self._steps)

    def _own_rows(self, members: Kappa) -> Array:
        """The parameters of the exponentiated family, or of the log-logistic, which has no d."""
        spec = self.batch.spec
        centre = np.log(members.h)  # the variate at loc + scale
        log_slope = members.log_slope_at(centre)
        if spec.is_anchored:
            values = {"c": np.exp(log_slope), "loc": spec.fixed["loc"], "scale": np.exp(members.y_at(centre))}
        else:
            values = {"c": -1 / members.k, "loc": members.bound, "scale": np.exp(-log_slope) / -members.k}
        values["d"] = 1 / members.h
        return np.stack(np.broadcast_arrays(*(values[name] for name in spec.family.parameters)), axis=-1)

    def raw(self, target: Target, theta: Array) -> Array:
        members = self._members(theta)
        if self.stays_within:
            return target(self._own_rows(members))
        if isinstance(target.quantity.raw, OfCurve):
            return target.quantity.raw.function(target, members)
        params = np.stack([members.k, members.y_at(0.0), np.exp(-members.log_slope_at(0.0))], axis=-1)
        return replace(target, spec=Spec(GENERALIZED_LOGISTIC, {}))(params)
