"""The plots of a model's results."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from .._batch import LOC, SCALE, C, D, scale_of
from .._distributions.instances import expllogis, llogis
from .._fitting.options import OptionError, one_of, repeatable
from .._inference.targets import Curves
from .._likelihood.surface import loglikelihood
from .._memory import blocks
from .._types import Array
from .canvas import Empirical, axes, pyplot
from .kinds import ALIASES, BANDED, KINDS, Scene, draw

if TYPE_CHECKING:
    from .._inference.results import Results

_LEVELS = (0.99, 0.95, 0.8, 0.5)


def scene_of(
    result: "Results", alpha: float = 0.05, method: str = "log", n_resamples: Any = None, rng: Any = None
) -> Scene:
    """A regression is shown at its mean covariates, with every time rescaled to what it would be there."""
    batch, full, name = result.model._batch, result._full, str(result.model.endog_names)
    rows, scale = None, full[SCALE]
    if batch.design is not None:
        rows = np.average(batch.design, axis=0, weights=None if batch.weights is None else batch.weights[0])[None]
        scale = scale_of(full[None], rows)[0, 0]
        ratio = scale / scale_of(full[None], batch.design)
        upper, entry = (None if part is None else part * ratio for part in (batch.upper, batch.entry))
        batch, name = (replace(batch, x=batch.x * ratio, upper=upper, entry=entry), f"{name} at the mean covariates")
    fit = expllogis(full[C], full[D], full[LOC], scale) if batch.exponentiated else llogis(full[C], full[LOC], scale)
    curves, seed = Curves(batch.exponentiated, full[LOC], "loc" not in batch.fixed, rows), repeatable(rng)

    def band(what: str, points: Array) -> tuple[Array, str]:
        target = (
            curves.quantile(points, True)
            if what == "isf"
            else (curves.survival if what == "sf" else curves.hazard)(points)
        )
        with np.errstate(all="ignore"):
            return result._limits(target, alpha, method, n_resamples, seed)[
                0
            ], f"{100 * (1 - alpha):g}% band ({method})"

    return Scene(Empirical(batch, fit), {f"Fit ({result.method})": fit}, "Value" if name == "y" else name, band)


def _contour(result: "Results", ax: Any, params: Any = None) -> Any:
    """The log-likelihood over two parameters, at the levels of joint confidence regions."""
    model = result.model
    names = model.exog_names
    pair = [names[0], names[-1]] if params is None else list(params)
    if len(pair) != 2 or pair[0] == pair[1] or not set(pair) <= set(names):
        raise ValueError(f"The contour needs two different free parameters, among {names}.")
    at = [names.index(name) for name in pair]
    estimate, covariance = np.asarray(result.params), result.normalized_cov_params
    if not np.isfinite(covariance).all():
        raise ValueError("The contour needs standard errors to choose its range, and this fit has none.")
    errors, steps = np.array(result.bse), np.linspace(-4.5, 4.5, 81)
    # With the others held, the two vary less than their standard errors say.
    precision = np.linalg.pinv(covariance / np.outer(errors, errors))
    errors[at] *= np.sqrt(np.diag(np.linalg.inv(precision[np.ix_(at, at)])))
    ranges = []
    for i in at:
        logged = not result._is_coefficient[i] and names[i] != "loc"
        ranges.append(
            estimate[i] * np.exp(steps * min(errors[i] / estimate[i], 0.8))
            if logged
            else estimate[i] + steps * errors[i]
        )
    mesh = np.meshgrid(*ranges)
    moves = np.column_stack([part.ravel() for part in mesh]) - estimate[at]
    full = result._full + moves @ model._embedding[:, at].T
    batch = model._batch
    with np.errstate(all="ignore"):
        parts = [
            loglikelihood(batch.take(np.zeros(p.stop - p.start, dtype=np.intp)), full[p])
            for p in blocks(len(full), batch.n)
        ]
    height = np.ma.masked_invalid(np.concatenate(parts).reshape(mesh[0].shape))
    levels = height.max() - stats.chi2.ppf(_LEVELS, 2) / 2
    ax = axes(ax)
    lines = ax.contour(*mesh, height, levels, colors="C0", linestyles="solid")
    ax.clabel(
        lines,
        fmt={level: f"{level:.1f} ({share:.0%})" for level, share in zip(levels, _LEVELS, strict=True)},
        fontsize="small",
    )
    ax.plot(*estimate[at], "+", color="C3", markersize=10)
    shown = (height > levels[0] - 1.5).filled(False)
    ax.set(xlim=(mesh[0][shown].min(), mesh[0][shown].max()), ylim=(mesh[1][shown].min(), mesh[1][shown].max()))
    ax.set(xlabel=pair[0], ylabel=pair[1], title="Log-likelihood" + ", others held" * (len(names) > 2))
    return ax


def plot_result(result: "Results", kind: object, ax: Any, options: dict[str, Any]) -> Any:
    name = one_of("kind", kind, (*KINDS, "contour", *ALIASES))
    name = ALIASES.get(name, name)
    allowed = ("params",) if name == "contour" else ("alpha", "method", "n_resamples", "rng") if name in BANDED else ()
    if unknown := sorted(set(options) - set(allowed)):
        raise OptionError(f"The {name!r} plot does not take {unknown}. Its options are {list(allowed)}.")
    if name == "contour":
        return _contour(result, ax, **options)
    return draw(name, axes(ax), scene_of(result, **options))


def plot_diagnostics(result: "Results", fig: Any) -> Any:
    fig = pyplot().figure(figsize=(11, 6.5), layout="constrained") if fig is None else fig
    scene = scene_of(result)
    titles = {
        "hist": "Density",
        "cdf": "Distribution",
        "sf": "Survival",
        "pp": "P-P",
        "qq": "Q-Q",
        "probability": "Log-logistic paper",
    }
    for ax, (kind, title) in zip(fig.subplots(2, 3).flat, titles.items(), strict=True):
        draw(kind, ax, scene).set_title(title)
    return fig
