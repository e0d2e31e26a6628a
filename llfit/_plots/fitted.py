"""The plots of a `Fit`: the scene of its data, curves and bands, and the contours of its log-likelihood."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.spatial import distance

from .._data.arguments import OptionError, flag, repeatable
from .._data.batch import BOUNDS, Batch
from .._data.censoring import is_observed_or_right_censored
from .._data.spec import Spec
from .._families.family import IDENTITY
from .._mle.likelihood import loglikelihood
from .._postestimation.fit import Fit
from .._postestimation.intervals import limits, make_request
from .._postestimation.population import Mixture, Population
from .._postestimation.quantities import Quantity, Target
from .._postestimation.rivals import Rival, rivals_of
from .._postestimation.wald import Request
from .._types import Array, Index, Options
from .canvas import axes, label_axes, new_figure, space_ticks
from .empirical import Empirical
from .kinds import INTERVAL_OPTIONS, checked_kind, draw
from .scene import FEW_GROUPS, Curve, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DIAGNOSTICS = ("hist", "cdf", "sf", "pp", "qq", "probability")
_TITLES = ("Density", "Distribution", "Survival", "P-P", "Q-Q", "Probability paper")
MOST_CURVES = 30  # beyond which neither colours nor a legend tell them apart
# The words that mark a column as a lower bound, as in "bin_min", "lower limit" or "ageFrom".
_LOWER_BOUND = re.compile(r"min|minimum|l|lb|lo|low|lower|left|from|start|bound|limit", re.IGNORECASE)
_WORD_BREAK = re.compile(r"([\s_.]+|(?<=[a-z])(?=[A-Z]))")

_CONFIDENCE = (0.99, 0.95, 0.8, 0.5)  # of the contours
_CONTOUR_STEPS = np.linspace(-4.5, 4.5, 81)  # in standard errors: half as far again as a normal 99% region
_MOST_LOG_ERROR = 0.8  # of a positive parameter, whose range then spans a factor of 1,300
_CLIFF = 5.0  # how far below the lowest contour the log-likelihood is cut off


class NamedFit(NamedTuple):
    """A fit of one row, with the user's names for its response and its parameters."""

    fit: Fit
    response: str
    parameters: Sequence[str]


class Grouping(NamedTuple):
    name: str
    codes: Array  # for each observation, a position in `labels`
    labels: Sequence[str]


class Rows(NamedTuple):
    """New rows of a regression, each of which gets a curve."""

    spec: Spec
    labels: Sequence[str]


def variable_name(response: str, batch: Batch) -> str:
    """The name of the axis. The response of interval data is their lower bound, whose name is not the variable's.

    So "income_min" becomes "income". A name with no such word stays only if its column holds observed values too.
    """
    observed = batch.x == batch.high
    parts = _WORD_BREAK.split(response)  # words, and between them what separates them
    words = [index for index in range(0, len(parts), 2) if not _LOWER_BOUND.fullmatch(parts[index])]
    if response == "y" or (not words and not observed.all()):
        return "Value"
    if is_observed_or_right_censored(batch.x, batch.high).all():
        return response
    stem = parts[words[0]] + "".join(parts[index - 1] + parts[index] for index in words[1:])
    return stem if stem and (stem != response or observed.any()) else "Value"


# The scene


def _band_request(options: Options, n_curves: int) -> Request | None:
    """The interval that the bands show, if any. Many curves have none, unless an option asks for them."""
    chosen = {key: options[key] for key in INTERVAL_OPTIONS if key in options}
    by_default = n_curves <= FEW_GROUPS or bool(chosen)
    if by_default if options.get("band") is None else flag("band", options["band"]):
        return make_request(**{"alpha": 0.05, "method": "log", **chosen, "rng": repeatable(options.get("rng"))})
    if chosen:
        raise OptionError(f"With band=False there is no band for {list(chosen)} to set. Drop one or the other.")
    return None


def _population(rows: Spec, weights: Array | None, params: Array) -> Population:
    """One row of covariates, or with weights many."""
    with np.errstate(divide="ignore"):  # a cure fraction can make a median infinite
        return Population(rows, np.ones(1)) if weights is None else Population.thinned(rows, weights, params)


def _curve(
    fit: Fit, rows: Spec, weights: Array | None, label: str, request: Request | None, rivals: Sequence[Rival]
) -> Curve:
    """The fitted distribution of one row of covariates, or the weighted mean of many, with its band and its rivals."""
    population = _population(rows, weights, fit.params)
    by_rival: dict[str, Mixture | None] = dict.fromkeys(rival.name for rival in rivals)
    for rival in rivals:
        if not np.isnan(rival.loglik):
            by_rival[rival.name] = _population(rival.at_rows(rows), weights, rival.params).at(rival.params[0])
    curve = Curve(population.at(fit.params[0]), label, rivals=by_rival)
    if request is None:
        return curve

    def limits_at(quantity: Quantity, points: Array) -> Array:
        if len(population.shares) > 1:
            return limits(fit, population.target(quantity, points), request).bounds
        spec = population.spec.take_observations(np.zeros(len(points), dtype=np.intp))
        return limits(fit, Target(quantity, spec, points), request).bounds

    return curve._replace(limits=limits_at, band_label=f"{100 * (1 - request.alpha):g}% band ({request.method})")


def _transformed(fit: Fit, increasing: Callable[..., Array]) -> Batch:
    """The data on another scale, by a function of the value and its row's parameters. Open bounds stay open."""
    params = fit.spec.values(fit.params).values()
    with np.errstate(all="ignore"):
        return fit.batch.map(lambda x: np.where(np.isinf(x), x, increasing(x, *params)), fit.spec, BOUNDS)


def _at_mean_covariates(fit: Fit) -> tuple[Spec, Batch]:
    """The model there, and the data, each value moved to where it has the probability that it has in its own row."""
    family = fit.spec.family
    mean = partial(np.average, axis=0, weights=fit.batch.weights_or_ones[0], keepdims=True)
    predictors = {
        name: replace(own, design=mean(own.design), offset=None if own.offset is None else mean(own.offset))
        for name, own in fit.spec.predictors.items()
    }
    row = replace(fit.spec, predictors=predictors)
    params = row.values(fit.params).values()
    return row, _transformed(fit, lambda x, *own: family.from_log_odds(family.log_odds(x, *own), *params))


def _scene(named: NamedFit, kind: str, grouping: Grouping | None, rows: Rows | None, options: Options) -> Scene:
    """The data, whole or in groups, and the curves that belong over them."""
    fit = named.fit
    spec = fit.spec
    batch = fit.batch
    variable = variable_name(named.response, batch)
    rivals = [rival for rival in rivals_of(fit) if rival.spec is not spec] if options.get("families") else []
    label = f"{spec.family.name if rivals else 'Fit'} ({fit.method})"
    by, codes, groups = grouping or (None, None, [])
    members: list[Index] = [np.flatnonzero(codes == code) for code in range(len(groups))] or [slice(None)]

    # For each curve its rows of covariates, their weights if they are many, and its label.
    wanted: list[tuple[Spec, Array | None, str]]
    if rows is not None:
        wanted = [(rows.spec.take_observations(slice(i, i + 1)), None, name) for i, name in enumerate(rows.labels)]
    elif not spec.predictors:
        wanted = [(spec, None, label)]
    elif kind == "residuals":
        batch = _transformed(fit, spec.family.cumhazard)
        wanted = []
    elif groups or spec.family.is_defective:  # with a cure fraction, no one row need reach every probability
        label += "" if groups else ", mean of the rows"
        weights = batch.weights_or_ones[0]
        wanted = [(spec.take_observations(own), weights[own], label) for own in members]
    else:
        row, batch = _at_mean_covariates(fit)
        variable += " at the mean covariates"
        wanted = [(row, None, label)]
    request = _band_request(options, len(wanted))
    # Cox-Snell residuals have the unit exponential distribution, whatever their row.
    curves = [_curve(fit, *each, request, rivals) for each in wanted] or [Curve(stats.expon(), label)]

    # Truncated data take their total from their own fit, which no new row's is.
    fits = [curve.fit for curve in curves]
    if rows is not None:
        fits = [_population(spec, batch.weights_or_ones[0], fit.params).at(fit.params[0])]
    samples = [Empirical(batch.take_observations(own), own_fit) for own, own_fit in zip(members, cycle(fits))]
    return Scene(samples, curves, variable, by, groups)


# The contours


def _contour_ranges(fit: Fit, pair: list[int], estimate: Array) -> list[Array]:
    """The values of two parameters over which the contours are sought, in even steps on the scales of their links."""
    factor = fit.reported_factor[0]
    covariance = factor @ factor.T
    if not np.isfinite(covariance).all():
        raise ValueError("The contour needs standard errors to choose its range, and this fit has none.")
    errors = np.sqrt(np.diag(covariance))
    # With the others held, the two vary less than their standard errors say.
    precision = np.linalg.pinv(covariance / np.outer(errors, errors))
    shrinkage = np.sqrt(np.diag(np.linalg.inv(precision[np.ix_(pair, pair)])))
    ranges = []
    for index, centre, error in zip(pair, estimate, errors[pair] * shrinkage, strict=True):
        link = fit.spec.link_of(fit.spec.reported_columns[index])
        step = error if link is IDENTITY else min(error / link.slope(centre), _MOST_LOG_ERROR)
        ranges.append(link.moved(centre, _CONTOUR_STEPS * step))
    return ranges


def _label_places(ax: Axes, lines: Sequence[ArrayLike]) -> list[tuple[float, float]]:
    """The vertex of each line that is furthest from the other lines, the labels so far and the edge of the axes.

    A label is wide, so it needs twice as much room from the edge as from a line, and four times from another label.
    """
    drawn = [ax.transLimits.transform(line) for line in lines if np.size(line)]
    places: list[Array] = []
    for position, line in enumerate(drawn):
        room = np.minimum(line, 1 - line).min(axis=1) / 2
        for other in drawn[:position] + drawn[position + 1 :]:
            room = np.minimum(room, distance.cdist(line, other).min(axis=1))
        for place in places:
            room = np.minimum(room, np.hypot(*(line - place).T) / 4)
        places.append(line[room.argmax()])
    return [tuple(ax.transLimits.inverted().transform(place)) for place in places]


def _contour(named: NamedFit, ax: Axes | None, params: Sequence[str] | None) -> Axes:
    """The log-likelihood over two parameters, with the others held at their estimates.

    The contour of a joint confidence region lies half the chi-squared quantile, on 2 degrees of freedom, below the
    maximum.
    """
    fit = named.fit
    names = list(named.parameters)
    chosen = [names[0], names[-1]] if params is None else list(params)
    if len(chosen) != 2 or chosen[0] == chosen[1] or not set(chosen) <= set(names):
        raise ValueError(f"The contour needs two different free parameters, among {names}.")
    pair = [names.index(name) for name in chosen]
    estimate = fit.spec.reported(fit.params)[0, pair]
    x, y = np.meshgrid(*_contour_ranges(fit, pair, estimate))
    shifts = np.column_stack([x.ravel(), y.ravel()]) - estimate
    with np.errstate(all="ignore"):
        loglik = loglikelihood(fit.batch, fit.params + shifts @ fit.spec.embedding[:, pair].T)
    height = np.ma.masked_invalid(loglik.reshape(x.shape))
    levels = height.max() - stats.chi2.ppf(_CONFIDENCE, 2) / 2

    ax = axes(ax)
    # Where a value falls outside the support the lines must close along that edge, and not break off.
    drawn = np.maximum(height.filled(-np.inf), levels[0] - _CLIFF)
    lines = ax.contour(x, y, drawn, levels, colors="C0", linestyles="solid")
    ax.plot(*estimate, "+", color="C3", markersize=10)
    shown = drawn > levels[0] - 1.5  # a margin of about 15% around the widest region
    ax.set_xlim(x[shown].min(), x[shown].max())
    ax.set_ylim(y[shown].min(), y[shown].max())
    texts = {level: f"{level:.1f} ({share:.0%})" for level, share in zip(levels, _CONFIDENCE, strict=True)}
    places = _label_places(ax, [path.vertices for path in lines.get_paths()])
    ax.clabel(lines, fmt=texts, fontsize="small", manual=places)
    ax.set_title("Log-likelihood, others held" if len(names) > 2 else "Log-likelihood")
    label_axes(ax, str(chosen[0]), str(chosen[1]))
    space_ticks(ax)
    return ax


# What the results call


def plot_fit(
    named: NamedFit, kind: object, ax: Axes | None, grouping: Grouping | None, rows: Rows | None, options: Options
) -> Axes:
    """Draw one plot of a fit, with the options of ``Results.plot``."""
    name = checked_kind(kind, {**options, "by": grouping, "exog": rows}, contour=("params",))
    if name == "contour":
        return _contour(named, ax, options.get("params"))
    if name in ("box", "return_level"):
        named.fit.spec.family.require("quantile plots", name=name)
    if rows is not None and grouping is not None:
        raise OptionError("by draws the fitted rows in groups, and exog draws new rows. Drop one of the two.")
    if grouping is not None and len(grouping.labels) > MOST_CURVES:
        raise ValueError(
            f"by={grouping.name!r} has {len(grouping.labels)} levels, and a plot can show {MOST_CURVES}. Group "
            "them first, as with pandas.qcut."
        )
    return draw(name, ax, _scene(named, name, grouping, rows, options), options.get("logx"), options.get("t"))


def plot_diagnostics(named: NamedFit, fig: Figure | None, band: bool = True) -> Figure:
    scene = _scene(named, "cdf", None, None, {"band": band})
    fig = new_figure((11, 6.5)) if fig is None else fig
    for position, (name, title) in enumerate(zip(_DIAGNOSTICS, _TITLES, strict=True), start=1):
        draw(name, fig.add_subplot(2, 3, position), scene).set_title(title)
    return fig
