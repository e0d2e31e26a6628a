"""The kinds of plot that show samples against their fits: a function for each, and their table."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from .._data.arguments import OptionError, flag, one_of
from .._data.censoring import Kinds
from .._postestimation.population import Mixture
from .._postestimation.quantities import HAZARD, RETURN_LEVEL, SURVIVAL, Quantity
from .._types import Array, Options
from . import canvas
from .canvas import NEUTRAL, OUTLIERS, label_axes, written_out
from .empirical import QUARTILES, Box, Empirical, fences
from .scene import ALWAYS_SHOWN, Extent, Height, LogAxis, Panel, Scene, Transform, with_margin

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_HEADROOM = 2.5  # how many times the height of the rest a pole or a wide band may take up
_NEAR_A_POLE = 0.05  # the probability next to it, over which a hazard may run off the plot
_SQUEEZED = 20  # the ratio of an axis's end to the bulk of the data, beyond which a linear axis squeezes them
_MOST_BRACKETS = 30  # that a return-level plot draws one by one; more would hide the points
_MOST_THRESHOLDS = 8  # likewise, for lines across the whole plot


# Functions of the variable


def _against_variable(
    panel: Panel, label: str, height: Height, quantity: Quantity | None = None, to_y: Transform = np.asarray
) -> list[tuple[Array, Array]]:
    """`Panel.draw_curves`, with the variable itself on the horizontal axis."""
    drawn = panel.draw_curves(height, quantity, to_y)
    if panel.log_axis is not None:
        panel.ax.set_xscale("log", nonpositive="mask")
    if panel.log_axis is not None or panel.extent.is_set:
        panel.ax.set_xlim(*drawn[0][0][[0, -1]])
    label_axes(panel.ax, panel.variable, label)
    return drawn


def _has_pole(fit: Mixture, upper: bool) -> bool:
    """Whether the density grows without bound towards one end of the support, as it does if it rises in the tail."""
    outer, inner = fit.pdf((fit.isf if upper else fit.ppf)([1e-4, 1e-3]))
    return bool(outer > 1.01 * inner)  # a density with a finite limit there changes by less


def histogram(panel: Panel) -> None:
    """The fitted density over a histogram, whose bars are the brackets if the data are grouped."""
    ax = panel.ax
    view = panel.extent.start, panel.extent.end
    earlier_top = ax.get_ylim()[1] if ax.has_data() else 0.0  # of what the axes show already
    tallest = 0.0
    for number, data in enumerate(panel.samples):
        edges, density = data.bars(panel.origin, view)
        tallest = density[(edges[1:] > view[0]) & (edges[:-1] < view[1])].max(initial=tallest)
        if panel.is_grouped:
            fill = not panel.is_crowded
            ax.stairs(density, edges, color=panel.data_color(number), fill=fill, alpha=0.2 if fill else 0.5)
        else:
            ax.hist(edges[:-1], list(edges), weights=density, color="0.85", edgecolor="0.5")
        panel.name_data(ax.patches[-1], number)
    top = tallest
    drawn = _against_variable(panel, "Density", lambda fit, x: fit.pdf(x))
    for curve, (_, density) in zip(panel.curves, drawn, strict=True):
        highest = density[np.isfinite(density)].max(initial=0)
        is_unbounded = _has_pole(curve.fit, upper=False) or _has_pole(curve.fit, upper=True)
        if is_unbounded and tallest:
            highest = min(highest, _HEADROOM * tallest)
        top = max(top, highest)
    ax.set_ylim(0, max(1.05 * top, earlier_top) or None)
    for number, data in enumerate(panel.samples):
        x, _ = data.outliers
        panel.mark_outliers(x, np.full(len(x), 0.02 * top))
        if data.left[0] == panel.origin == -np.inf:
            panel.note(number, f"{100 * data.mass[0]:.3g}% below {written_out(data.right[0])}")
        if data.right[-1] == np.inf:
            panel.note(number, f"{100 * data.mass[-1]:.3g}% above {written_out(data.left[-1])}")


def _steps(panel: Panel, height: Transform) -> None:
    """A function of each nonparametric cdf: steps, or a line through the ends of the brackets."""
    for number, data in enumerate(panel.samples):
        plot = partial(panel.ax.plot, color=panel.data_color(number))
        x, level = data.steps(panel.origin)
        drawstyle = "default" if data.has_brackets else "steps-post"
        (line,) = plot(x, height(level), drawstyle=drawstyle, linewidth=0.9, alpha=0.6 if panel.is_crowded else None)
        # In the key to a plot by group, only its width would tell this line from the fit's.
        remark = " (steps)" if panel.is_grouped and not data.has_brackets else ""
        panel.name_data(line, number, panel.data_names[number] + remark)
        x, level = data.marks()
        if data.proportions is not None:
            doses, proportions = data.proportions
            panel.data_dots(number, doses, height(proportions))
        elif data.has_brackets and not panel.is_crowded:
            plot(x, height(level), "o", markersize=3)
        elif x.size and not panel.is_crowded:
            panel.explain(plot(x, height(level), "|")[0], "Censored")
    for data in panel.samples:
        x, position = data.outliers
        panel.mark_outliers(x, height(position))
    has_proportions = any(data.proportions is not None for data in panel.samples)
    panel.ax.set_ylim(-0.02 if has_proportions else 0, 1.02)  # so that a proportion of zero is not cut in half


def cdf(panel: Panel) -> None:
    _steps(panel, np.asarray)
    _against_variable(panel, "Cumulative probability", lambda fit, x: fit.cdf(x), SURVIVAL, lambda sf: 1 - sf)


def survival(panel: Panel) -> None:
    _steps(panel, lambda cdf: 1 - cdf)
    _against_variable(panel, "Survival", lambda fit, x: fit.sf(x), SURVIVAL)


def _hazard_of(fit: Mixture, x: Array) -> Array:
    return np.exp(fit.logpdf(x) - fit.logsf(x))


def hazard(panel: Panel) -> None:
    """The fitted hazard, f / S. It has a pole wherever the density has, and at a finite upper end of the support."""
    highest = 0.0
    for fit in (curve.fit for curve in panel.curves):
        x = panel.grid(fit)
        rate = _hazard_of(fit, x)
        finite = np.isfinite(rate)
        is_clear = finite.copy()  # of any pole
        if _has_pole(fit, upper=False):
            is_clear &= fit.cdf(x) >= _NEAR_A_POLE
        if np.isfinite(fit.support()[1]):
            is_clear &= fit.sf(x) >= _NEAR_A_POLE
        highest = max(highest, rate[is_clear].max(initial=0) or rate[finite].max(initial=0))
    top = _HEADROOM * highest or 1.0
    _against_variable(panel, "Hazard", _hazard_of, HAZARD, lambda limits: np.where(limits == np.inf, top, limits))
    panel.ax.set_ylim(0, min(panel.ax.get_ylim()[1], top))


# The data at their plotting positions


def _diagonal(ax: Axes, x_label: str, y_label: str, end: float | None = None) -> None:
    """Draw the line y = x. With an `end`, both axes run from zero to it."""
    if end:
        ax.set(xlim=(0, end), ylim=(0, end))
    else:  # hold the axes, so that the line does not move them
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    low, high = ax.get_xlim()
    ax.axline((low, low), (high, high), linewidth=1, zorder=1, color=NEUTRAL)
    label_axes(ax, x_label, y_label)


def _against_each_fit(panel: Panel, place: Callable[[Mixture, Array, Array], tuple[Array, Array]]) -> None:
    """Draw each sample's points once for each of its fits. `place` takes the fit, the values and their positions."""
    for number, data, fit in panel.pairs():
        panel.fit_dots(number, *place(fit, *data.points))
    for number, data, fit in panel.pairs():
        if data.is_outlier.any():
            panel.mark_outliers(*place(fit, *data.outliers))
        _note_all_or_none(panel, number, data)


def _note_all_or_none(panel: Panel, number: int, data: Empirical) -> None:
    """Count the doses at which all responded or none, which have no plotting position."""
    if data.proportions is not None and (count := len(data.proportions[0]) - len(data.all_points[0])):
        panel.note(number, f"{count} at 0% or 100%, not shown")


def pp(panel: Panel) -> None:
    """The plotting positions against the fitted probabilities."""
    _against_each_fit(panel, lambda fit, x, position: (fit.cdf(x), position))
    _diagonal(panel.ax, "Fitted probability", "Empirical probability", end=1)


def _has_heavy_tail(panel: Panel) -> bool:
    """Whether the Q-Q plot is all positive, and on linear axes would have half of its points in a corner."""
    coordinates = [np.append(data.points[0], fit.ppf(data.points[1])) for _, data, fit in panel.pairs()]
    values = np.concatenate(coordinates)
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() > _SQUEEZED * np.median(values))


def qq(panel: Panel) -> None:
    """The values against the fitted quantiles at their plotting positions."""
    is_log = _has_heavy_tail(panel) if panel.logx is None else panel.logx
    if is_log:
        panel.ax.set_xscale("log", nonpositive="mask")
        panel.ax.set_yscale("log", nonpositive="mask")
    _against_each_fit(panel, lambda fit, x, position: (fit.ppf(position), x))
    for number, data, fit in panel.pairs():
        extremes = fit.ppf(data.points[1])
        if np.isinf(extremes).any():
            count = np.count_nonzero(np.isinf(fit.ppf(data.all_points[1])))
            panel.note(number, f"{count} past the cure fraction, infinite, not shown")
        if is_log and (count := np.count_nonzero((data.all_points[0] <= 0) | (data.all_points[1] <= fit.cdf(0.0)))):
            panel.note(number, f"{count} not above zero, not shown")
    if is_log:
        canvas.write_out_log_ticks(panel.ax.yaxis)
    _diagonal(panel.ax, "Fitted quantile", panel.variable)


def residuals(panel: Panel) -> None:
    """The fitted cumulative hazards of the data are a censored unit exponential sample, if the fit is right.

    References
    ----------
    Cox and Snell (1968), A general definition of residuals. JRSS B 30, 248-275.
    """
    _against_each_fit(panel, lambda fit, x, position: (-fit.logsf(x), -np.log1p(-position)))
    for number, data, fit in panel.pairs():
        if beyond := np.count_nonzero(data.all_points[0] >= fit.support()[1]):
            panel.note(number, f"{beyond} above {written_out(fit.support()[1], 4)}, infinite, not shown")
    end = max(panel.ax.get_xlim()[1], panel.ax.get_ylim()[1])
    _diagonal(panel.ax, "Cox-Snell residual", "Cumulative hazard of the residuals", end)


def _censored_levels(panel: Panel, data: Empirical, color: Any) -> None:
    """The censored rows of a return-level plot, such as historical floods, if they are few.

    A threshold that some values stayed below is a line across. An interval is a bar at its plotting position, and a
    value known only to exceed a bound is a triangle on that bound.
    """
    ax = panel.ax
    censored = Kinds.of(data.low, data.high, panel.floor)
    thresholds = np.unique(data.high[censored.left])
    if len(thresholds) <= _MOST_THRESHOLDS:
        for threshold in thresholds:
            panel.explain(ax.axhline(threshold, color=color, linestyle="--", linewidth=1), "Threshold")

    rows = censored.interval | censored.right
    if not 0 < len(np.unique(data.low[rows])) <= _MOST_BRACKETS:
        return
    low, high, position = data.bracket_positions(rows)
    period = panel.scene.peaks.periods(data.fit, position)
    for index in np.flatnonzero(panel.extent.holds(period) & (high < np.inf)):
        (bar,) = ax.plot(period[[index, index]], [low[index], high[index]], marker="_", markersize=7, color=color)
        panel.explain(bar, "Between these bounds")
    if (above := panel.extent.holds(period) & (high == np.inf)).any():
        (marks,) = ax.plot(period[above], low[above], "^", color=color, markerfacecolor="white")
        panel.explain(marks, "Above this bound")


def return_level(panel: Panel) -> None:
    """The value that is exceeded once in T years on average, against the return period T."""
    ax = panel.ax
    peaks = panel.scene.peaks

    def in_view(data: Empirical, x: Array, position: Array) -> tuple[Array, Array]:
        period = peaks.periods(data.fit, position)
        is_shown = panel.extent.holds(period)
        return period[is_shown], x[is_shown]

    shortest = 1 / peaks.rate  # the mean time between peaks
    rarest = max(peaks.periods(data.fit, data.points[1].max(initial=0)) for data in panel.samples)
    # From 1% above the shortest period to twice the rarest value's, and far enough to have the 100-year level inside.
    panel.log_axis = LogAxis(np.array([0.01 * shortest, max(200, 2 * rarest)]), origin=shortest)
    for number, data in enumerate(panel.samples):
        panel.data_dots(number, *in_view(data, *data.points))
    periods, _ = panel.draw_curves(peaks.levels, RETURN_LEVEL)[0]
    for number, data in enumerate(panel.samples):
        panel.mark_outliers(*in_view(data, *data.outliers))
        _note_all_or_none(panel, number, data)
        if not panel.is_crowded and not data.is_grouped():  # whose every bound is a point already
            _censored_levels(panel, data, panel.data_color(number))
    ax.set_xscale("log")
    if panel.extent.is_set:
        ax.set_xlim(max(panel.extent.start, shortest), periods[-1])
    low, high = ax.dataLim.intervaly
    if low > 0 and high > _SQUEEZED * panel.most:
        ax.set_yscale("log")
    label_axes(ax, "Return period", f"Return level of {panel.variable}")


def _paper_axis(panel: Panel) -> LogAxis | None:
    """The axis from the finite end of the support, if that end is near enough to matter."""
    ceiling = max(curve.fit.support()[1] for curve in panel.curves)
    if np.isfinite(panel.floor):
        origin, sign, farthest = panel.floor, 1, panel.most
    else:
        origin, sign, farthest = ceiling, -1, panel.least
    values = np.concatenate([[farthest], panel.landmarks, *(data.points[0] for data in panel.samples)])
    distances = sign * (values - origin)
    distances = distances[(distances > 0) & (distances < np.inf)]
    # Over less than a fifth, as near the logistic, a log axis is all but linear and its labels say nothing.
    if not distances.size or (origin != 0 and distances.min() < distances.max() < 1.2 * distances.min()):
        return None
    return LogAxis(with_margin(distances), origin, sign)


def _paper_label(name: str, axis: LogAxis | None, farthest: float) -> str:
    """The label of probability paper's axis, such as "Flow - 11172".

    The origin has four digits, and more if it dwarfs the distances from it.
    """
    if axis is None or (axis.origin, axis.sign) == (0, 1):
        return name
    digits = 4 + int(np.log10(max(abs(axis.origin) / farthest, 1)))
    if axis.sign < 0:
        return f"{written_out(axis.origin, digits)} - {name}"
    return f"{name} {'-' if axis.origin > 0 else '+'} {written_out(abs(axis.origin), digits)}"


def _on_paper(probability: Array, least: float = 1e-12) -> Array:
    """Probabilities kept off 0 and 1, which a logit axis cannot show."""
    return np.clip(probability, least, 1 - least)


def _span_of_line(data: Empirical, fit: Mixture) -> Array:
    """The probabilities between which a line on the paper is in view: from 5%, up to its height at the last value.

    At an outlier that height is all but 100%, which would squeeze the data. So the line is followed no further than a
    tenth of the way from 100% to the highest position that so many units could have.
    """
    last = data.most if data.most < fit.support()[1] else fit.ppf(0.5)
    first = np.nan_to_num(fit.ppf(ALWAYS_SHOWN), posinf=float(last))  # infinite if nearly all are cured
    units = max(data.weights.sum(), len(data.weights))
    return np.minimum(fit.cdf(np.array([first, last])), 1 - 0.05 / units)


def probability_paper(panel: Panel) -> None:
    """logit(F) against the log of the distance from the end of the support, or without one against the value."""
    ax = panel.ax
    axis = panel.log_axis = _paper_axis(panel)
    to_x: Transform = np.asarray if axis is None else axis.distances
    ax.set(xscale="linear" if axis is None else "log", yscale="logit")
    if panel.scene.fitted_positions and not panel.samples[0].is_complete:
        panel.data_names = ["Failures"]  # whose positions are not Kaplan and Meier's
    shown = []  # the probabilities that must be on the vertical axis
    for number, data in enumerate(panel.samples):
        x, position = panel.scene.fitted_positions or data.points
        on_axis = (to_x(x) > 0) | (axis is None)
        panel.data_dots(number, to_x(x[on_axis]), position[on_axis])
        shown.append(position[panel.extent.holds(x)])
        _note_all_or_none(panel, number, data)
        if axis is not None and (count := np.count_nonzero(to_x(data.all_points[0]) <= 0)):
            side = "below" if axis.sign > 0 else "above"
            panel.note(number, f"{count} at or {side} {written_out(axis.origin, 4)}, not shown")
    drawn = panel.draw_curves(lambda fit, x: _on_paper(fit.cdf(x)), SURVIVAL, lambda sf: _on_paper(1 - sf), to_x)
    ends = drawn[0][0][[0, -1]]
    if panel.extent.is_set:
        shown += [curve.fit.cdf(ends) for curve in panel.curves]
    else:
        shown += [_span_of_line(data, fit) for _, data, fit in panel.pairs()]
        shown += [np.array([ALWAYS_SHOWN, 0.5]) for _ in panel.scene.new_curves]
    for data in panel.samples:
        x, position = data.outliers
        panel.mark_outliers(to_x(x), position)

    if panel.extent.is_set:
        ax.set_xlim(*to_x(ends))
    ax.xaxis.set_inverted(axis is not None and axis.sign < 0)  # so that larger values lie to the right
    log_odds = special.logit(_on_paper(np.concatenate(shown), least=1e-9))  # inside where the curves level off
    canvas.percent_axis(ax, log_odds.min() - 1, log_odds.max() + 1)
    label_axes(ax, _paper_label(panel.variable, axis, to_x(ends).max()), "Cumulative percent")
    ax.grid(alpha=0.3)


# Boxes


def _draw_box(ax: Axes, box: Box, outliers: Array, position: float, color: Any, linestyle: str) -> Artist:
    numbers = dict(zip(("whislo", "q1", "med", "q3", "whishi"), box, strict=True), fliers=outliers)
    line = {"color": color, "linestyle": linestyle}
    style: Options = {"boxprops": line, "whiskerprops": line, "capprops": line, "medianprops": {"color": color}}
    return ax.bxp([numbers], [position], widths=0.6, manage_ticks=False, **style)["boxes"][0]


def boxes(panel: Panel) -> None:
    """Tukey's box for the data, and beside it, dashed, that of each fit. A group's boxes share a tick."""
    ax = panel.ax
    spacing = 3 if panel.is_grouped else 1  # from one fit's box to the next: a group has its data and a gap between
    ticks = {}
    for number, data in enumerate(panel.samples):
        box, outliers, cuts = data.box(panel.origin)
        position = 1 + spacing * number
        color = panel.data_color(number)
        outline = _draw_box(ax, box, outliers, position, color, "-")
        set_aside, _ = data.outliers
        panel.mark_outliers(np.full(len(set_aside), position), set_aside)
        reason = f"off by {'truncation' if data.observed.all() else 'censoring'}"
        if panel.is_grouped:
            ticks[position + 0.5] = panel.labels[number]
            panel.explain(outline, panel.data_names[number])
            if cuts.size:
                panel.explain(ax.plot(np.full(len(cuts), position), cuts, "x", color=color)[0], f"Cut {reason}")
        else:
            ticks[position] = data.name.replace(", ", ",\n")
            if cuts.size:
                ticks[position] += f"\n(cut {reason})"
    for number, _, fit in panel.pairs():
        q1, median, q3 = fit.ppf(QUARTILES)
        low, high = np.clip(fences(q1, q3), *fit.support())
        position = 2 + spacing * number
        outline = _draw_box(ax, (low, q1, median, q3, high), np.empty(0), position, panel.style(number)[0], "--")
        if panel.is_grouped:
            panel.explain(outline, panel.curves[0].label)
        else:
            ticks[position] = panel.labels[number]
    ax.set_xlim(0.3, position + 0.7)
    ax.set_xticks(list(ticks), list(ticks.values()))
    longest = max(len(line) for label in ticks.values() for line in label.split("\n"))
    if canvas.labels_that_fit(ax, longest) < len(ticks):
        ax.tick_params("x", labelrotation=90)
    canvas.keep_plain(*ax.get_xticklabels())
    label_axes(ax, panel.by or "", panel.variable)


# The table

INTERVAL_OPTIONS = ("alpha", "method", "n_resamples", "rng", "alternative")
_OF_BANDED_CURVES = ("by", "exog", "t", "band", "families", *INTERVAL_OPTIONS)
# Each kind's function, and the options that it takes.
KINDS: dict[str, tuple[Callable[[Panel], None], tuple[str, ...]]] = {
    "hist": (histogram, ("by", "exog", "t")),
    "cdf": (cdf, (*_OF_BANDED_CURVES, "logx")),
    "pp": (pp, ("by",)),
    "qq": (qq, ("by", "logx")),
    "box": (boxes, ("by",)),
    "probability": (probability_paper, _OF_BANDED_CURVES),
    "sf": (survival, (*_OF_BANDED_CURVES, "logx")),
    "hazard": (hazard, (*_OF_BANDED_CURVES, "logx")),
    "return_level": (return_level, (*_OF_BANDED_CURVES, "rate")),
    "residuals": (residuals, ("by",)),
}
_ALIASES = {"pdf": "hist", "density": "hist", "histogram": "hist", "ecdf": "cdf", "survival": "sf"}


def _asks_for_nothing(option: str, value: object) -> bool:
    if value is None:
        return True
    if option == "families":
        return value is False
    return option in ("band", "logx") and not flag(option, value)


def checked_kind(kind: object, options: Options, **others: tuple[str, ...]) -> str:
    """The name for what the user wrote: one in `KINDS`, or among `others`, which come with their options.

    An option that means nothing for that kind is refused, unless it asks for nothing, as ``band=False`` does.
    """
    takes = {name: own for name, (_, own) in KINDS.items()} | others
    name = one_of("kind", kind, (*takes, *_ALIASES))
    name = _ALIASES.get(name, name)
    for option, value in options.items():
        able = [other for other in takes if option in takes[other]]
        if name not in able and not (able and _asks_for_nothing(option, value)):
            remedy = f"The kinds that do are {able}." if able else f"Its options are {list(takes[name])}."
            raise OptionError(f"The {name!r} plot does not take {option}. {remedy}")
    return name


def draw(name: str, ax: Axes | None, scene: Scene, logx: object = None, t: object = None) -> Axes:
    """Draw one kind of plot of a scene, on the user's axes or in a new figure."""
    extent = Extent.of(t)
    logx = None if logx is None else flag("logx", logx)
    bounds = np.concatenate([data.bounds for data in scene.samples])
    if logx and (bounds.min() < 0 or bounds.max() == 0 or any(data.high.min() <= 0 for data in scene.samples)):
        raise ValueError(f"A log axis needs positive data, and these reach down to {bounds.min():g}. Drop logx.")
    with np.errstate(all="ignore"):  # a far quantile may overflow, and above the support there is no hazard
        panel = Panel(canvas.axes(ax), scene, extent, logx)
        if logx:
            panel.log_axis = LogAxis(with_margin(np.append(bounds, panel.landmarks)))
        KINDS[name][0](panel)
    canvas.space_ticks(panel.ax)
    # The groups are named by the horizontal axis of a box plot.
    title = None if name == "box" else scene.by
    least_entries = 1 if name == "hazard" or panel.is_grouped or OUTLIERS in panel.names else 2
    canvas.legend(panel.ax, panel.names, panel.key, title, least_entries, may_widen=ax is None)
    return panel.ax
