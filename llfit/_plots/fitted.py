"""The plots of a `Fit`: the scene of its data, curves and bands, and the contours of its log-likelihood."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.spatial import distance

from .._data.arguments import OptionError, flag, repeatable
from .._data.batch import Batch
from .._data.spec import Spec
from .._distributions.classes import distribution_of
from .._families import LOG_LOGISTIC
from .._families.family import IDENTITY
from .._mle.likelihood import loglikelihood
from .._postestimation.fit import Fit
from .._postestimation.intervals import limits, make_request
from .._postestimation.population import Population
from .._postestimation.quantities import HAZARD, RETURN_LEVEL, SURVIVAL, Target
from .._postestimation.rivals import Rival, rivals_of
from .._postestimation.wald import Request
from .._types import Array, Options
from .canvas import axes, label_axes, space_ticks
from .empirical import Distribution, Sample
from .kinds import KINDS, draw, draw_diagnostics, kind_named, require_options
from .scene import FEW_GROUPS, Band, BandQuantity, Curve, Group, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INTERVAL_OPTIONS = ("alpha", "method", "n_resamples", "rng", "alternative")
_QUANTITIES = {"sf": SURVIVAL, "hazard": HAZARD, "return_level": RETURN_LEVEL}
_NEED_EVERY_QUANTILE = ("box", "return_level")
MOST_CURVES = 30  # beyond which neither colours nor a legend tell them apart
# The words that mark a column as a lower bound, as in "bin_min", "lower limit" or "ageFrom".
_LOWER_BOUND = re.compile(r"min|minimum|l|lb|lo|low|lower|left|from|start|bound|limit", re.IGNORECASE)
_WORD_BREAK = re.compile(r"([\s_.]+|(?<=[a-z])(?=[A-Z]))")

_CONFIDENCE = (0.99, 0.95, 0.8, 0.5)  # of the contours
_CONTOUR_STEPS = np.linspace(-4.5, 4.5, 81)  # in standard errors: half as far again as a normal 99% region
_MOST_LOG_ERROR = 0.8  # of a positive parameter, whose range then spans a factor of 1,300
_CLIFF = 5.0  # how far below the lowest contour the log-likelihood is cut off


class Subject(NamedTuple):
    """A fit of one row, with the user's names for its response and its parameters."""

    fit: Fit
    response: str
    parameters: Sequence[str]
    rivals: Sequence[Rival] = ()  # the other families to draw

    @property
    def label(self) -> str:
        """That of the fit's curve."""
        return f"{self.fit.spec.family.name if self.rivals else 'Fit'} ({self.fit.method})"


class Grouping(NamedTuple):
    name: str
    codes: Array  # for each observation, a position in `labels`
    labels: Sequence[str]


class Rows(NamedTuple):
    """New rows of a regression, each of which gets a curve."""

    spec: Spec
    labels: Sequence[str]


def sample_of(batch: Batch) -> Sample:
    return Sample.of(batch.x, batch.upper, batch.weights, batch.entry, batch.rtrunc)


def variable_name(response: str, batch: Batch) -> str:
    """The name of the axis. The response of interval data is their lower bound, whose name is not the variable's.

    So "income_min" becomes "income". A name with no such word stays only if its column holds observed values too.
    """
    observed = batch.x == batch.high
    has_intervals = (~observed & (batch.high < np.inf)).any()
    parts = _WORD_BREAK.split(response)  # words, and between them what separates them
    words = [index for index in range(0, len(parts), 2) if not _LOWER_BOUND.fullmatch(parts[index])]
    if response == "y" or (not words and not observed.all()):
        return "Value"
    if not has_intervals:
        return response
    stem = parts[words[0]] + "".join(parts[index - 1] + parts[index] for index in words[1:])
    return stem if stem and (stem != response or observed.any()) else "Value"


# The scene


def _band_request(options: Options, n_curves: int = 1) -> Request | None:
    """The interval that the bands show, if any. Many curves have none, unless an option asks for them."""
    chosen = {key: options[key] for key in _INTERVAL_OPTIONS if key in options}
    band = options.get("band")
    if band is None:
        band = n_curves <= FEW_GROUPS or bool(chosen)
    if flag("band", band):
        return make_request(**{"alpha": 0.05, "method": "log", **chosen, "rng": repeatable(options.get("rng"))})
    if chosen:
        raise OptionError(f"With band=False there is no band for {list(chosen)} to set. Drop one or the other.")
    return None


def _population(rows: Spec, weights: Array | None, params: Array) -> Population:
    with np.errstate(divide="ignore"):  # a cure fraction can make a median infinite
        return Population(rows, np.ones(1)) if weights is None else Population.thinned(rows, weights, params)


def _rival_curve(rival: Rival, rows: Spec, weights: Array | None) -> Distribution | None:
    return (
        None if np.isnan(rival.loglik) else _population(rival.at_rows(rows), weights, rival.params).at(rival.params[0])
    )


def _curve(subject: Subject, rows: Spec, label: str, request: Request | None, weights: Array | None = None) -> Curve:
    """The fitted distribution of one row of covariates, or the weighted mean of many, with its band and its rivals."""
    fit = subject.fit
    population = _population(rows, weights, fit.params)
    is_mixture = len(population.shares) > 1

    def limits_at(name: BandQuantity, points: Array) -> Array:
        assert request is not None
        if is_mixture:
            return limits(fit, population.target(_QUANTITIES[name], points), request).bounds
        spec = population.spec.take_observations(np.zeros(len(points), dtype=np.intp))
        return limits(fit, Target.of(_QUANTITIES[name], spec, points), request).bounds

    distribution: Distribution = population.at(fit.params[0])
    if not is_mixture:
        values = population.spec.values(fit.params).values()
        distribution = distribution_of(rows.family)(*(value.item() for value in values))
    band = None if request is None else Band(limits_at, f"{100 * (1 - request.alpha):g}% band ({request.method})")
    rivals = {rival.name: _rival_curve(rival, rows, weights) for rival in subject.rivals}
    return Curve(distribution, label, band, rivals)


def _mean_row(spec: Spec, weights: Array) -> Spec:
    """The model at the mean covariates."""

    def mean(values: Array) -> Array:
        return np.average(values, axis=0, weights=weights, keepdims=True)

    predictors = {
        name: replace(own, design=mean(own.design), offset=None if own.offset is None else mean(own.offset))
        for name, own in spec.predictors.items()
    }
    return replace(spec, predictors=predictors)


def _on_one_curve(subject: Subject, request: Request | None) -> tuple[Sample, Curve]:
    """The data as a sample from one distribution, in which each value has the probability that it has in its own.

    That is the model at the mean covariates. With a cure fraction it need not reach every such probability, so a
    standard log-logistic takes its place, whose values are the odds. That serves for residuals only.
    """
    fit = subject.fit
    spec = fit.spec
    sample = sample_of(fit.batch)
    if not spec.predictors:
        return sample, _curve(subject, spec, subject.label, request)

    def log_odds(x: Array) -> Array:
        return spec.family.log_odds(x, *spec.values(fit.params).values())[0]

    if spec.family.is_defective:
        with np.errstate(all="ignore"):
            odds = sample.mapped(lambda x: np.exp(log_odds(x)))
        return odds, Curve(distribution_of(LOG_LOGISTIC)(1.0), subject.label)
    row = _mean_row(spec, sample.weights)
    at_the_mean = row.values(fit.params).values()
    with np.errstate(all="ignore"):
        moved = sample.mapped(lambda x: spec.family.from_log_odds(log_odds(x), *at_the_mean)[0])
    return moved, _curve(subject, row, subject.label, request)


def _scene(subject: Subject, request: Request | None, as_residuals: bool = False) -> Scene:
    """All the data and one curve. For a regression with a cure fraction that is the mean of the rows' curves."""
    fit = subject.fit
    name = variable_name(subject.response, fit.batch)
    if fit.spec.predictors and fit.spec.family.is_defective and not as_residuals:
        sample = sample_of(fit.batch)
        curve = _curve(subject, fit.spec, f"{subject.label}, mean of the rows", request, sample.weights)
    else:
        sample, curve = _on_one_curve(subject, request)
        name += " at the mean covariates" if fit.spec.predictors else ""
    return Scene([Group(sample, [curve])], name)


def _scene_by_group(subject: Subject, grouping: Grouping, request: Request | None, as_residuals: bool) -> Scene:
    """Each group's own data, and the mean of its members' fitted distributions.

    All groups have the same curve if there are no covariates, or if they are compared as residuals.
    """
    if len(grouping.labels) > MOST_CURVES:
        raise ValueError(
            f"by={grouping.name!r} has {len(grouping.labels)} levels, and a plot can show {MOST_CURVES}. Group "
            "them first, as with pandas.qcut."
        )
    fit = subject.fit
    shared: Curve | None
    if as_residuals or not fit.spec.predictors:
        sample, shared = _on_one_curve(subject, request)
    else:
        sample, shared = sample_of(fit.batch), None
    groups = []
    for code, name in enumerate(grouping.labels):
        members = np.flatnonzero(grouping.codes == code)
        own = sample.take(members)
        curve = shared or _curve(subject, fit.spec.take_observations(members), subject.label, request, own.weights)
        groups.append(Group(own, [curve], name))
    return Scene(groups, variable_name(subject.response, fit.batch), grouping.name)


def _scene_at_rows(subject: Subject, rows: Rows, request: Request | None) -> Scene:
    """The fitted curve of each new row, over the data of all the fitted rows together."""
    fit = subject.fit
    sample = sample_of(fit.batch)
    curves = [
        _curve(subject, rows.spec.take_observations(slice(row, row + 1)), label, request)
        for row, label in enumerate(rows.labels)
    ]
    everyone = Population.thinned(fit.spec, sample.weights, fit.params).at(fit.params[0])
    return Scene([Group(sample, curves, own_fit=everyone)], variable_name(subject.response, fit.batch))


# The contours


def _contour_ranges(fit: Fit, pair: list[int]) -> list[Array]:
    """The values of two parameters over which the contours are sought, in even steps on the scales of their links."""
    factor = fit.reported_factor[0]
    covariance = factor @ factor.T
    if not np.isfinite(covariance).all():
        raise ValueError("The contour needs standard errors to choose its range, and this fit has none.")
    errors = np.sqrt(np.diag(covariance))
    # With the others held, the two vary less than their standard errors say.
    precision = np.linalg.pinv(covariance / np.outer(errors, errors))
    shrinkage = np.sqrt(np.diag(np.linalg.inv(precision[np.ix_(pair, pair)])))
    estimates = fit.spec.reported(fit.params)[0]
    ranges = []
    for index, error in zip(pair, errors[pair] * shrinkage, strict=True):
        centre = estimates[index]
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


def _contour(subject: Subject, ax: Axes | None, params: Sequence[str] | None = None) -> Axes:
    """The log-likelihood over two parameters, with the others held at their estimates.

    The contour of a joint confidence region lies half the chi-squared quantile, on 2 degrees of freedom, below the
    maximum.
    """
    fit = subject.fit
    names = list(subject.parameters)
    chosen = [names[0], names[-1]] if params is None else list(params)
    if len(chosen) != 2 or chosen[0] == chosen[1] or not set(chosen) <= set(names):
        raise ValueError(f"The contour needs two different free parameters, among {names}.")
    pair = [names.index(name) for name in chosen]
    estimate = fit.spec.reported(fit.params)[0, pair]
    x, y = np.meshgrid(*_contour_ranges(fit, pair))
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
    subject: Subject, kind: object, ax: Axes | None, grouping: Grouping | None, rows: Rows | None, options: Options
) -> Axes:
    """Draw one plot of a fit, with the options of ``Results.plot``."""
    name = kind_named(kind, "contour")
    if subject.fit.spec.family.is_defective and name in _NEED_EVERY_QUANTILE:
        raise ValueError(
            f"The {name!r} plot is not available with a cure fraction, which makes the upper quantiles infinite. Use "
            "'sf' or 'probability'."
        )
    takes = () if name == "contour" else KINDS[name].options
    if rows is not None and grouping is not None:
        raise OptionError("by draws the fitted rows in groups, and exog draws new rows. Drop one of the two.")
    if rows is not None and "t" not in takes:
        able = [other for other, one in KINDS.items() if "t" in one.options]
        raise OptionError(f"The {name!r} plot does not take exog. The kinds that do are {able}.")
    # To ask for no range, or for no band where there is none, is no mistake.
    options = {key: value for key, value in options.items() if not (key in ("t", "band") and value is None)}
    if "band" not in takes and not flag("band", options.get("band", True)):
        del options["band"]
    if not flag("families", options.get("families", False)):
        options.pop("families", None)
    if name == "contour":
        require_options(name, [*options] if grouping is None else [*options, "by"], ["params"])
        return _contour(subject, ax, **options)
    require_options(name, options, ["by", *takes, *(_INTERVAL_OPTIONS if "band" in takes else ())])
    if "families" in options:
        others = [rival for rival in rivals_of(subject.fit) if rival.spec is not subject.fit.spec]
        subject = subject._replace(rivals=others)
    if rows is not None:
        scene = _scene_at_rows(subject, rows, _band_request(options, len(rows.labels)))
    elif grouping is None:
        scene = _scene(subject, _band_request(options), as_residuals=name == "residuals")
    else:
        n_curves = len(grouping.labels) if subject.fit.spec.predictors else 1
        scene = _scene_by_group(subject, grouping, _band_request(options, n_curves), as_residuals=name == "residuals")
    return draw(name, ax, scene, options.get("logx", False), options.get("t"))


def plot_diagnostics(subject: Subject, fig: Figure | None, band: bool = True) -> Figure:
    return draw_diagnostics(fig, _scene(subject, _band_request({"band": band})))
