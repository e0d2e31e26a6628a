"""The docstring of ``fit``, with its table of methods taken from the list of estimators."""

from .._estimation.table import ESTIMATORS, Estimator


def _entry(estimator: Estimator) -> str:
    abilities = {"free loc": estimator.free_loc, "censoring": estimator.censored}
    features = [name for name, is_able in abilities.items() if is_able]
    features += [f"f{name}" for name in estimator.fixable]
    features += estimator.families[1:]
    features += estimator.keywords
    entry = f"    - ``{estimator.name}``: {estimator.title}."
    return f"{entry}\n      Supports {', '.join(features)}." if features else entry


_METHODS = "\n".join(map(_entry, ESTIMATORS.values()))

FIT_HELP = f"""Estimate the parameters from data.

Methods that support a free loc estimate it unless ``floc`` is given, as scipy does. All others are
two-parameter: loc is ``floc``, or 0. The textbook two-parameter MLE is ``fit(data, floc=0)``.

Parameters
----------
data : array_like or scipy.stats.CensoredData
    The sample. Masked entries are left out.
*args : float
    Starting values for the shapes. These, and ``loc=`` and ``scale=``, steer ``optimizer`` alone: no other
    result depends on a start.
method : str, default "mle"
    The estimator, in any case:

{_METHODS}
axis : int or tuple of int, optional
    Fit each series along this axis. A series that cannot be fitted gives nan, and one `FitWarning` counts
    the failures by cause. By default the data are flattened.
nan_policy : {{"raise", "omit", "propagate"}}, default "raise"
    Whether a NaN is an error, is left out, or makes the result of its series nan.
event : array_like, optional
    1 or True where the value was observed, 0 or False where it is right-censored.
upper : array_like, optional
    Any censoring: each value lies between `data` and `upper`. Equal bounds are an observed value. An infinite or
    blank (NaN) bound beside a given one is open; a pair of blanks is missing.
weights : array_like, optional
    How many units each value stands for. A value of weight zero is absent. Methods that rank or resample the
    values need whole numbers. This, `event` and `upper` have the data's shape. With ``axis`` they may broadcast
    to it, and one-dimensional ones run along the axis. Labelled ones must have the data's labels.
workers : int, default 1
    The threads that share the series along ``axis``, or -1 for all cores. No result depends on it.
**kwds
    - ``fc`` (``f0``, ``fix_c``), ``fd`` (``f1``, ``fix_d``), ``fk`` for `glo`, ``floc``, ``fscale``: hold a
      parameter at this value. With ``axis``, an array gives each series its own.
    - ``published=False``: compute the estimator exactly as in its paper's printed numbers, errors included.
    - ``rng=None``: seed or Generator for the methods that resample.
    - ``n_resamples``: for ``boot``, default 9999. For ``csa`` and ``caml``, find the correction by a
      parametric bootstrap of this size and not from the tabulated factors.
    - ``parametric=False``: resample from the fitted distribution and not from the data.
    - ``orders=(0.5, -0.5)``: the two moment orders. The estimate of c exceeds both in size.
    - ``quantiles=(0.33, 0.67)``: the two probabilities whose sample quantiles are matched.
    - ``trim=0.2``: the share of the sample in each tail that sets the adaptive weights.
    - ``optimizer``: use scipy's generic search with this optimiser, as in `scipy.stats.rv_continuous.fit`.

Returns
-------
tuple
    ``(c, loc, scale)``; ``(c, d, loc, scale)`` for `expllogis`; ``(k, loc, scale)`` for `glo`. They are floats, or
    arrays if ``axis`` is given.

Raises
------
ValueError
    If the data cannot be fitted, or the method does not support what is asked.
scipy.stats.FitError
    If there is no valid solution.

Warns
-----
FitWarning
    If the result is usable but has a caveat, such as a likelihood without an interior maximum.

Examples
--------
>>> from llfit import llogis, datasets
>>> c, loc, scale = llogis.fit(datasets.insulating_fluid(), method="cmle")
>>> print(f"{{c:.4f}} {{loc:g}} {{scale:.4f}}")
1.0946 0 5.8952
>>> grid = llogis.rvs(3, size=(1000, 20), random_state=0)
>>> llogis.fit(grid, method="rm", axis=-1)[0].shape
(1000,)
"""
