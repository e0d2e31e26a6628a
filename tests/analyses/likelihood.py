"""The likelihood of an analysis from scipy's distributions, and its maxima by scipy's optimiser.

Nothing here calls llfit. In every family, u(t) has scipy's `genlogistic` distribution with shape d, or with 1 where
there is no d: u = c log((t - loc) / scale), or for glo u = -log(1 - k (t - loc) / scale) / k.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from .generator import covariates, row_parameters

POSITIVE = ("c", "d", "scale")
STEP = 1e-5  # of central differences for the gradient: the cube root of the rounding error
FAR = 40.0  # exp(-40) is lost in rounding beside 1
REACH = 12.0  # how far from the truth a coordinate may go; c = exp(12) still leaves the likelihood eight digits
FLAT = 1e-3  # a curvature below this gives a standard error over 30 in a coordinate, which is no clear maximum


def _variate(t, parameters):
    """u, and the log of du/dt."""
    y = (t - parameters["loc"]) / parameters["scale"]
    if "k" in parameters:
        k = np.where(parameters["k"] == 0, 1e-100, parameters["k"])
        log_base = np.log1p(np.maximum(-k * y, -1))
        return -log_base / k, -log_base - np.log(parameters["scale"])
    log_y = np.log(np.maximum(y, 0))
    return parameters["c"] * log_y, np.log(parameters["c"] / parameters["scale"]) - log_y


def _log_probability(low, high, d):
    """log(F(high) - F(low)) of u, from H = -log F. Far in the upper tail H is d exp(-u), whose log cannot underflow."""
    u = np.array([low, high])
    depth = -d * stats.logistic.logcdf(u)  # genlogistic.logcdf overflows near the power-law limit
    log_depth = np.where(u > FAR, np.log(d) - u, np.log(depth))
    log_gap = log_depth[0] + np.log(-np.expm1(log_depth[1] - log_depth[0]))
    return np.where(log_gap < -FAR, log_gap, np.log(-np.expm1(-np.exp(log_gap)))) - depth[1]


class Likelihood:
    """A function of coordinates that are zero at the truth: logs of positive parameters, and loc in scales."""

    def __init__(self, analysis):
        weights = analysis.column("weights", 1.0) * analysis.column("sampling_weights", 1.0)
        analysis = analysis.with_table(analysis.table[weights > 0])
        self.analysis = analysis
        self.columns = {name: column.to_numpy() for name, column in analysis.table.items()}
        self.weights = weights[weights > 0]
        self.mean_weight = self.weights.sum() / analysis.column("weights", 1.0).sum()
        low, high = analysis.bounds
        entry, rtrunc = analysis.column("entry", -np.inf), analysis.column("rtrunc", np.inf)
        self.is_observed = low == high
        self.times = np.array([np.maximum(low, entry), entry, np.minimum(high, rtrunc), rtrunc])[:, None]

    def loglik(self, free):
        """The weighted sum at free parameters by name, each a number or a column of numbers."""
        with np.errstate(all="ignore"):
            parameters = row_parameters(self.analysis.truth | free, self.columns)
            d = parameters.get("d", 1.0)
            u, log_slope = _variate(self.times, parameters)
            within_bounds, within_window = _log_probability(u[:2], u[2:], d)
            log_density = stats.genlogistic.logpdf(u[0], d) + log_slope[0]
            if "cure" in parameters:  # the cured lie within whatever is open above
                cured, uncured = np.log(parameters["cure"]), np.log1p(-parameters["cure"])
                log_density = log_density + uncured
                within_bounds, within_window = (
                    np.logaddexp(uncured + within, np.where(end == np.inf, cured, -np.inf))
                    for within, end in zip((within_bounds, within_window), self.times[2:], strict=True)
                )
            total = (np.where(self.is_observed, log_density, within_bounds) - within_window) @ self.weights
        return np.where(np.isfinite(total), total, -np.inf)

    def parameters(self, points):
        truth = self.analysis.truth
        free = {}
        for name, column in zip(self.analysis.names, np.atleast_2d(points).T[:, :, None], strict=True):
            if name in POSITIVE:
                free[name] = truth[name] * np.exp(column)
            elif name == "cure":
                free[name] = special.expit(special.logit(truth[name]) + column)
            else:
                free[name] = truth[name] + column * (truth["scale"] if name == "loc" else 1.0)
        return free

    def point(self, free):
        truth = self.analysis.truth
        units = {"loc": truth.get("scale")}
        truth, free = (one | {"cure": special.logit(one["cure"])} if "cure" in one else one for one in (truth, free))
        return np.array(
            [
                np.log(value / truth[name]) if name in POSITIVE else (value - truth[name]) / units.get(name, 1.0)
                for name, value in free.items()
            ]
        )

    def __call__(self, points):
        """The log-likelihood at rows of coordinates, with sampling weights at mean one."""
        points = np.atleast_2d(points)
        values = self.loglik(self.parameters(np.clip(points, -50, 50))) / self.mean_weight
        return np.where(np.abs(points).max(axis=1) <= REACH, values, -np.inf)

    def loss_and_gradient(self, point):
        steps = STEP * np.eye(len(point))
        values = self(np.vstack([point, point + steps, point - steps]))
        if not np.isfinite(values).all():
            return 1e10, np.zeros(len(point))
        up, down = values[1:].reshape(2, -1)
        return -values[0], (down - up) / (2 * STEP)


class Found(NamedTuple):
    loglik: float  # with sampling weights at mean one
    is_maximum: bool  # whether the gradient vanishes there, and the curvature is clear
    parameters: dict[str, float]


def _is_maximum(likelihood, point):
    loss, gradient = likelihood.loss_and_gradient(point)
    steps = 10 * STEP * np.eye(len(point))
    around = [likelihood.loss_and_gradient(moved) for moved in (*(point + steps), *(point - steps))]
    if max(loss, *(value for value, _ in around)) == 1e10:
        return False
    up, down = np.split(np.array([slope for _, slope in around]), 2)
    hessian = (up - down + up.T - down.T) / (40 * STEP)
    return bool(np.linalg.eigvalsh(hessian)[0] > FLAT and gradient @ np.linalg.solve(hessian, gradient) < 1e-7)


def maxima(likelihood, starts):
    """Where BFGS ends from each start that the data allow, the most likely first."""
    found = []
    for start in starts:
        if likelihood.loss_and_gradient(start)[0] < 1e10:
            end = optimize.minimize(likelihood.loss_and_gradient, start, jac=True, options={"maxiter": 100})
            parameters = {name: value.item() for name, value in likelihood.parameters(end.x).items()}
            found.append(Found(-end.fun, _is_maximum(likelihood, end.x), parameters))
    return sorted(found, key=lambda one: -one.loglik)


def highest_spike(likelihood):
    """The most that a shape regression reaches when its median passes exactly through three observed values.

    c can then grow without bound at those rows. Such a spike is too narrow for a search over all the coefficients.
    """
    analysis = likelihood.analysis
    columns = covariates(likelihood.columns)
    design = np.column_stack(list(columns.values()))
    shape = [name for name in analysis.names if name.startswith("log_c:")]
    observed = np.flatnonzero(likelihood.is_observed)
    logs = np.log(analysis.table["t"].to_numpy()[observed]) - analysis.column("offset", 0.0)[observed]
    order = np.argsort(columns[shape[-1].removeprefix("log_c:")][observed])
    highest = -np.inf
    for rows in (*combinations(order[:4], 3), *combinations(order[-4:], 3)):
        through = np.linalg.lstsq(design[observed[list(rows)]], logs[list(rows)], rcond=None)[0]
        scale = dict(zip(columns, through, strict=True))

        def loss(point, scale=scale):
            return min(-likelihood.loglik(scale | dict(zip(shape, point, strict=True))).item(), 1e10)

        for slope in (-5.0, 5.0):
            highest = max(highest, -optimize.minimize(loss, [0.0, slope], method="Nelder-Mead").fun)
    return highest / likelihood.mean_weight
