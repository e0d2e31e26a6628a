"""Likelihoods written from the textbook distribution functions, and a search of them that shares nothing with ours."""

import numpy as np
from scipy import optimize, special

from llfit._data.batch import Batch
from llfit._data.spec import Spec
from llfit._estimation.likelihood import mle, screened


def batch_of(family, low, high=None, fixed=None, **arrays):
    arrays = {name: np.atleast_2d(np.asarray(array, dtype=float)) for name, array in arrays.items()}
    upper = None if high is None else np.atleast_2d(high)
    return Batch(np.atleast_2d(low), Spec(family, fixed or {}), upper, **arrays)


def fit(batch, estimator=mle):
    return screened(estimator, batch)


def cdf_and_pdf(name, x, params):
    *shapes, loc, scale = params
    y = (x - loc) / scale
    if name == "glo":
        (k,) = shapes
        base = np.maximum(1 - k * y, 0) if k else 1.0
        cdf = special.expit(-np.log(base) / k if k else y)
        return cdf, cdf * (1 - cdf) / base / scale
    c, d = (*shapes, 1.0)[:2]
    base = special.expit(c * np.log(np.maximum(y, 0)))
    return base**d, c * d * base**d * (1 - base) / y / scale


def loglik(batch, params):
    """Of the first row."""
    name = batch.family.name
    entry, rtrunc = batch.window
    with np.errstate(all="ignore"):
        low, density = cdf_and_pdf(name, batch.x[0], params)
        high, start, end = (cdf_and_pdf(name, bound[0], params)[0] for bound in (batch.high, entry, rtrunc))
        terms = np.log(np.where(batch.x[0] == batch.high[0], density, high - low) / (end - start))
    total = terms.sum() if batch.weights is None else terms @ batch.weights[0]
    return total if np.isfinite(total) else -np.inf


def gain_of_simplex(batch, params):
    """How much higher Nelder and Mead's search gets from these parameters."""
    free = batch.spec.free_columns

    def loss(values):
        trial = params.copy()
        trial[free] = values
        return -loglik(batch, trial)

    assert np.isfinite(loss(params[free]))
    found = optimize.minimize(loss, params[free], method="Nelder-Mead", options={"maxfev": 120, "fatol": 1e-10})
    return loss(params[free]) - found.fun


def observed_as(kind, x):
    """The bounds and other arrays of a batch that sees the values in one of several ways."""
    low, high = np.quantile(x, [0.15, 0.8])
    wave = np.cos(np.arange(x.size))
    if kind == "right":
        return {"low": np.minimum(x, high), "high": np.where(x > high, np.inf, x)}
    if kind == "left":
        return {"low": np.where(x < low, -np.inf, x), "high": np.maximum(x, low)}
    if kind == "intervals":
        return {"low": np.floor(x), "high": np.floor(x) + 1}
    if kind == "weights":
        return {"low": x, "weights": 1.1 + wave}
    if kind == "weighted, right":
        return {**observed_as("right", x), "weights": 1.1 + wave}
    if kind in ("entry", "rtrunc", "window"):
        entry = np.where((wave > 0) & (kind != "rtrunc"), low, -np.inf)
        rtrunc = np.where((wave < 0.5) & (kind != "entry"), high, np.inf)
        seen = (entry < x) & (x < rtrunc)
        windows = {"entry": entry[seen], "rtrunc": rtrunc[seen]}
        return {"low": x[seen], **{name: bound for name, bound in windows.items() if np.isfinite(bound).any()}}
    return {"low": x}


KINDS = ("complete", "right", "left", "intervals", "weights", "weighted, right", "entry", "rtrunc", "window")
