"""From a model's results to the records that the plots draw."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._batch import LOC, SCALE, Batch, C, D, scale_of
from .._distributions.instances import expllogis, llogis
from .._fitting.options import OptionError, fraction, repeatable
from .._inference.targets import Curves
from .._likelihood.surface import loglikelihood
from .._memory import blocks
from .._types import Array
from .contour import Surface, draw_contour
from .kinds import KINDS, draw, draw_diagnostics, kind_named
from .records import Band, Group, Quantity, Sample
from .scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._inference.results import Results

_INTERVAL_OPTIONS = ("alpha", "method", "n_resamples", "rng")


def sample_of(batch: Batch) -> Sample:
    return Sample.of(batch.x, batch.upper, batch.weights, batch.entry)


def _band(
    result: Results,
    curves: Curves,
    alpha: float = 0.05,
    method: str = "log",
    n_resamples: int | None = None,
    rng: int | np.random.Generator | None = None,
) -> Band:
    seed = repeatable(rng)
    level = 1 - fraction("alpha", alpha)

    def limits(quantity: Quantity, points: Array) -> Array:
        targets = {"sf": curves.survival, "hazard": curves.hazard}
        target = curves.quantile(points, upper_tail=True) if quantity == "isf" else targets[quantity](points)
        with np.errstate(all="ignore"):
            return result._limits(target, alpha, method, n_resamples, seed)[0]

    return Band(limits, f"{100 * level:g}% band ({method})")


def _scene(result: Results, **interval_options: Any) -> Scene:
    """A regression is shown at its mean covariates, with every time rescaled to what it would be there."""
    batch = result.model._batch
    params = result._full
    sample = sample_of(batch)
    name = str(result.model.endog_names)
    mean_row = None
    scale = params[SCALE]
    if batch.design is not None:
        mean_row = np.average(batch.design, axis=0, weights=sample.weights)[None]
        scale = scale_of(params[None], mean_row)[0, 0]
        ratios = scale / scale_of(params[None], batch.design)[0]
        sample = sample.mapped(lambda times: times * ratios)
        name = f"{name} at the mean covariates"
    if batch.exponentiated:
        fit = expllogis(params[C], params[D], params[LOC], scale)
    else:
        fit = llogis(params[C], params[LOC], scale)
    curves = Curves(batch.exponentiated, params[LOC], "loc" not in batch.fixed, mean_row)
    group = Group(sample, {f"Fit ({result.method})": fit}, _band(result, curves, **interval_options))
    return Scene([group], "Value" if name == "y" else name)


def _surface(result: Results) -> Surface:
    batch = result.model._batch
    names = list(result.model.exog_names)
    estimate = np.asarray(result.params)

    def loglik(rows: Array) -> Array:
        params = result._full + (rows - estimate) @ result.model._embedding.T
        first_row = np.zeros(len(rows), dtype=np.intp)
        parts = blocks(len(rows), batch.n)
        return np.concatenate([loglikelihood(batch.take(first_row[part]), params[part]) for part in parts])

    positive = ~result._is_coefficient & (np.array(names) != "loc")
    return Surface(names, estimate, np.asarray(result.normalized_cov_params), positive, loglik)


def _options_of(name: str) -> list[str]:
    if name == "contour":
        return ["params"]
    allowed = list(_INTERVAL_OPTIONS) if KINDS[name].has_band else []
    return [*allowed, "logx"] if KINDS[name].has_log_axis else allowed


def plot_result(result: Results, kind: object, ax: Axes | None, options: dict[str, Any]) -> Axes:
    name = kind_named(kind, "contour")
    allowed = _options_of(name)
    if unknown := sorted(set(options) - set(allowed)):
        raise OptionError(f"The {name!r} plot does not take {unknown}. Its options are {allowed}.")
    if name == "contour":
        return draw_contour(ax, _surface(result), **options)
    interval_options = {key: options[key] for key in _INTERVAL_OPTIONS if key in options}
    return draw(name, ax, _scene(result, **interval_options), options.get("logx", False))


def plot_diagnostics(result: Results, fig: Figure | None) -> Figure:
    return draw_diagnostics(fig, _scene(result))
