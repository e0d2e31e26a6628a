"""The plots of a `Fit`: the scene of its data, curves and bands."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import stats

from .._data.arguments import OptionError, flag, repeatable
from .._data.batch import BOUNDS, Batch
from .._data.censoring import is_observed_or_right_censored
from .._data.episodes import first_rows, has_episodes, last_rows, warn_if_episodes
from .._data.spec import Spec
from .._estimation.order_statistics import fitted_positions
from .._postestimation.fit import Fit
from .._postestimation.intervals import RESAMPLED, limits
from .._postestimation.peaks import checked_rate, common_entry, threshold_of
from .._postestimation.population import Mixture, Population
from .._postestimation.quantities import RETURN_LEVEL, Quantity, Target
from .._postestimation.rivals import Rival, rivals_of
from .._postestimation.wald import Request
from .._resources import with_progress
from .._types import Array, Index, Options
from .canvas import new_figure
from .contours import draw_contours
from .empirical import Empirical, Roles, thinned
from .kinds import INTERVAL_OPTIONS, checked_kind, draw
from .scene import FEW_GROUPS, Curve, Peaks, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DIAGNOSTICS = {
    "hist": "Density",
    "cdf": "Distribution",
    "sf": "Survival",
    "pp": "P-P",
    "qq": "Q-Q",
    "probability": "Probability paper",
}
MOST_CURVES = 30  # beyond which neither colours nor a legend tell them apart
# The words that mark a column as a lower bound, as in "bin_min", "lower limit" or "ageFrom".
_LOWER_BOUND = re.compile(r"min|minimum|l|lb|lo|low|lower|left|from|start|bound|limit", re.IGNORECASE)
_WORD_BREAK = re.compile(r"([\s_.]+|(?<=[a-z])(?=[A-Z]))")


class NamedFit(NamedTuple):
    """A fit of one row, with what its results know besides."""

    fit: Fit
    response: str
    parameters: Sequence[str]
    request_for: Callable[..., Request]  # from the interval options of a call, with the fit's own defaults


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


# The data


def _roles_of(fit: Fit) -> Roles:
    """The role of each of the fit's rows, those that it set aside included."""
    batch = fit.whole_batch
    is_outlier = np.zeros(batch.n, dtype=bool) if fit.set_aside is None else fit.set_aside[0]
    return Roles(~last_rows(batch), is_outlier)


def _positions_of(fit: Fit) -> tuple[Array, ...] | None:
    """The failures and the positions to which they were fitted, thinned; or None if the estimator uses none."""
    if not fit.plan.estimator.on_paper:
        return None
    return thinned(*fitted_positions(fit.batch, fit.plan.options.get("plotting_position", 0.0)))


def _by_first_rows(grouping: Grouping, batch: Batch) -> Grouping:
    """The grouping in which all the rows of a subject are in the group of its first."""
    if batch.subjects is None or not has_episodes(batch):
        return grouping
    subjects = batch.subjects[0]
    is_first = first_rows(batch)
    group_of_subject = np.zeros(subjects.max() + 1, dtype=np.intp)
    group_of_subject[subjects[is_first]] = grouping.codes[is_first]
    occurring, codes = np.unique(group_of_subject[subjects], return_inverse=True)
    return Grouping(grouping.name, codes, [grouping.labels[code] for code in occurring])


def _transformed(batch: Batch, params: Array, increasing: Callable[..., Array]) -> Batch:
    """The data on another scale, by a function of the value and its row's parameters. Open bounds stay open."""
    values = batch.spec.values(params).values()
    with np.errstate(all="ignore"):
        return batch.map(lambda x: np.where(np.isinf(x), x, increasing(x, *values)), batch.spec, BOUNDS)


def _at_mean_covariates(batch: Batch, params: Array) -> tuple[Spec, Batch]:
    """The model there, and the data, each value moved to where it has the probability that it has in its own row."""
    family = batch.family
    mean = partial(np.average, axis=0, weights=batch.weights_or_ones[0] * first_rows(batch), keepdims=True)
    predictors = {
        name: replace(own, design=mean(own.design), offset=None if own.offset is None else mean(own.offset))
        for name, own in batch.spec.predictors.items()
    }
    row = replace(batch.spec, predictors=predictors)
    at_mean = row.values(params).values()
    return row, _transformed(batch, params, lambda x, *own: family.from_log_odds(family.log_odds(x, *own), *at_mean))


# The curves


class CurveRows(NamedTuple):
    """The rows of covariates that one curve stands for."""

    spec: Spec
    weights: Array | None  # or None for one row
    label: str

    @classmethod
    def among(cls, batch: Batch, rows: Index, label: str) -> CurveRows:
        """Some rows of the data, in which each subject counts once, by its first."""
        part = batch.take_observations(rows)
        part = part.take_observations(first_rows(part))
        return cls(part.spec, part.weights_or_ones[0], label)

    def population(self, params: Array) -> Population:
        if self.weights is None:
            return Population(self.spec, np.ones(1))
        with np.errstate(divide="ignore"):  # a cure fraction can make a median infinite
            return Population.thinned(self.spec, self.weights, params)


def _band_request(named: NamedFit, options: Options, n_curves: int) -> Request | None:
    """The interval that the bands show, if any. Many curves have none, unless an option asks for them."""
    chosen = {key: options[key] for key in INTERVAL_OPTIONS if key in options}
    has_band = n_curves <= FEW_GROUPS or bool(chosen)
    if options.get("band") is not None:
        has_band = flag("band", options["band"])
    if not has_band:
        if chosen:
            raise OptionError(f"With band=False there is no band for {list(chosen)} to set. Drop one or the other.")
        return None
    request = named.request_for(**{"alpha": 0.05, "method": None, **chosen})
    if request.method in RESAMPLED or request.rng is not None:
        return replace(request, rng=repeatable(request.rng))  # so that all the curves share their resamples
    return request


def _rivals(fit: Fit, families: object) -> list[Rival]:
    """The other families that the option `families` asks for: none, all, or those that it names."""
    if isinstance(families, str | Iterable):
        rivals = rivals_of(fit, families)
    elif families is not None and flag("families", families):
        rivals = rivals_of(fit)
    else:
        rivals = []
    return [rival for rival in rivals if rival.spec is not fit.spec]


def _peaks(batch: Batch, rate: object) -> Peaks:
    return Peaks() if rate is None else Peaks(checked_rate(rate), threshold_of(common_entry(batch)))


def _curve(fit: Fit, rivals: Sequence[Rival], peaks: Peaks, rows: CurveRows, request: Request | None) -> Curve:
    """The fitted distribution of one row of covariates, or the weighted mean of many, with its band and its rivals."""
    population = rows.population(fit.params)
    by_rival: dict[str, Mixture | None] = dict.fromkeys(rival.name for rival in rivals)
    for rival in rivals:
        if not np.isnan(rival.loglik):
            same_rows = rows._replace(spec=rival.at_rows(rows.spec))
            by_rival[rival.name] = same_rows.population(rival.params).at(rival.params[0])
    curve = Curve(population.at(fit.params[0]), rows.label, rivals=by_rival)
    if request is None:
        return curve

    def limits_at(quantity: Quantity, points: Array) -> Array:
        given = None
        if quantity is RETURN_LEVEL:
            points = points * peaks.rate  # the periods, counted in peaks
            given = None if peaks.threshold is None else np.full(len(points), peaks.threshold)
        if len(population.shares) > 1:
            return limits(fit, population.target(quantity, points, given), request).bounds
        spec = population.spec.take_observations(np.zeros(len(points), dtype=np.intp))
        return limits(fit, Target(quantity, spec, points, given), request).bounds

    return curve._replace(limits=limits_at, band_label=f"{100 * (1 - request.alpha):g}% band ({request.method})")


# The scene


def _scene(named: NamedFit, kind: str, grouping: Grouping | None, rows: Rows | None, options: Options) -> Scene:
    """The data, whole or in groups, and the curves that belong over them."""
    fit = named.fit
    batch = fit.whole_batch
    spec = batch.spec
    variable = variable_name(named.response, batch)
    peaks = _peaks(batch, options.get("rate"))
    rivals = _rivals(fit, options.get("families"))
    label = f"{spec.family.name if rivals else 'Fit'} ({fit.method})"
    parts: list[Index] = [slice(None)]
    if grouping is not None:
        parts = [np.flatnonzero(grouping.codes == code) for code in range(len(grouping.labels))]

    # What the curves of the data stand for, and the data as they are drawn.
    drawn = batch
    if not spec.predictors:
        of_data = [CurveRows(spec, None, label)]
    elif kind == "residuals":
        drawn = _transformed(batch, fit.params, spec.family.cumhazard)
        of_data = []
    elif grouping is not None:
        warn_if_episodes(batch, "the curve of a group")
        of_data = [CurveRows.among(batch, part, label) for part in parts]
    elif rows is not None:
        of_data = [CurveRows.among(batch, slice(None), label)]
    elif spec.family.is_defective:  # with a cure fraction, no one row need reach every probability
        warn_if_episodes(batch, "the mean of the rows' curves")
        of_data = [CurveRows.among(batch, slice(None), f"{label}, mean of the rows")]
    else:
        mean_row, drawn = _at_mean_covariates(batch, fit.params)
        variable += " at the mean covariates"
        of_data = [CurveRows(mean_row, None, label)]

    # Where there are new rows, the bands are theirs.
    new = [] if rows is None else _of_new_rows(rows)
    request = _band_request(named, options, len(new or of_data))
    curve = partial(_curve, fit, rivals, peaks)
    curves = [curve(own, None if new else request) for own in with_progress(of_data, len(of_data), "groups")]
    curves = curves or [Curve(stats.expon(), label)]  # the distribution of Cox-Snell residuals, whatever their row
    new_curves = [curve(own, request) for own in new]

    roles = _roles_of(fit)
    samples = [
        Empirical(drawn.take_observations(part), own.fit, roles.take(part))
        for part, own in zip(with_progress(parts, len(parts), "data", slow_steps=True), cycle(curves))
    ]
    if grouping is not None:
        return Scene(samples, curves, variable, grouping.name, grouping.labels, new_curves, peaks)
    return Scene(samples, new_curves or curves, variable, peaks=peaks, fitted_positions=_positions_of(fit))


def _of_new_rows(rows: Rows) -> list[CurveRows]:
    return [
        CurveRows(rows.spec.take_observations(slice(row, row + 1)), None, label)
        for row, label in enumerate(rows.labels)
    ]


def scene_of_methods(fits: Mapping[str, Fit], variable: str) -> Scene:
    """Several estimators' fits of one sample, by their labels.

    A value is marked if any of them set it aside. It is at the position to which it was fitted if all used that one.
    """
    first, *others = fits.values()
    batch = first.whole_batch
    model = Population(batch.spec, np.ones(1))
    curves = [Curve(model.at(fit.params[0]), label) for label, fit in fits.items()]
    is_outlier = np.any([_roles_of(fit).is_outlier for fit in fits.values()], axis=0)
    sample = Empirical(batch, curves[0].fit, Roles(~last_rows(batch), is_outlier))
    positions = _positions_of(first)
    if positions and not all(np.array_equal(_positions_of(fit) or (), positions) for fit in others):
        positions = None
    return Scene([sample], curves, variable, fitted_positions=positions)


# What the results call


def plot_fit(
    named: NamedFit, kind: object, ax: Axes | None, grouping: Grouping | None, rows: Rows | None, options: Options
) -> Axes:
    """Draw one plot of a fit, with the options of ``Results.plot``."""
    name = checked_kind(kind, {**options, "by": grouping, "exog": rows}, contour=("params",))
    if name == "contour":
        return draw_contours(named.fit, list(named.parameters), ax, options.get("params"))
    if name in ("box", "return_level"):
        named.fit.spec.family.require("quantile plots", name=name)
    if grouping is not None:
        grouping = _by_first_rows(grouping, named.fit.whole_batch)
        if len(grouping.labels) > MOST_CURVES:
            raise ValueError(
                f"by={grouping.name!r} has {len(grouping.labels)} levels, and a plot can show {MOST_CURVES}. Group "
                "them first, as with pandas.qcut."
            )
    return draw(name, ax, _scene(named, name, grouping, rows, options), options.get("logx"), options.get("t"))


def plot_diagnostics(named: NamedFit, fig: Figure | None, band: bool = True) -> Figure:
    scene = _scene(named, "cdf", None, None, {"band": band})
    fig = new_figure((11, 6.5)) if fig is None else fig
    for position, name in enumerate(with_progress(_DIAGNOSTICS, len(_DIAGNOSTICS), "plots"), start=1):
        draw(name, fig.add_subplot(2, 3, position), scene).set_title(_DIAGNOSTICS[name])
    return fig
