"""The kinds of plot that show samples against their fits: a function for each, and their table."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from .._data.arguments import OptionError, flag, one_of
from .._types import Array
from . import canvas
from .canvas import NEUTRAL, label_axes, written_out
from .empirical import QUARTILES, Box, Distribution, fences
from .scene import ALWAYS_SHOWN, BAND_POINTS, CURVE_POINTS, Curve, Extent, Layer, LogAxis, Panel, Scene, with_margin

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HEADROOM = 2.5  # how many times the height of the rest a pole or a wide band may take up
_NEAR_A_POLE = 0.05  # the probability next to it, over which a hazard may run off the plot
_MOST_BRACKETS = 30  # that a return-level plot draws one by one; more would hide the points
_MOST_THRESHOLDS = 8  # likewise, for lines across the whole plot


# Functions of the variable


def _finish(panel: Panel, quantity: str) -> None:
    """Set the horizontal axis of the variable, and the labels."""
    ax = panel.ax
    if panel.logx:
        ax.set_xscale("log", nonpositive="mask")
    if panel.logx or panel.extent.is_set:
        ax.set_xlim(*panel.grid(panel.scene.curves[0], CURVE_POINTS)[[0, -1]])
    label_axes(ax, panel.scene.name, quantity)


def _has_pole(fit: Distribution, upper: bool) -> bool:
    """Whether the density grows without bound towards one end of the support, as it does if it rises in the tail."""
    outer, inner = fit.pdf((fit.isf if upper else fit.ppf)([1e-4, 1e-3]))
    return bool(outer > 1.01 * inner)  # a density with a finite limit there changes by less


def histogram(panel: Panel) -> None:
    """The fitted density over a histogram, whose bars are the brackets if the data are grouped."""
    ax = panel.ax
    scene = panel.scene
    view = panel.extent.start, panel.extent.end
    earlier_top = ax.get_ylim()[1] if ax.has_data() else 0.0  # of what the axes show already
    tallest = 0.0
    for layer in scene.layers:
        data = layer.data
        edges, density = data.bars(scene.origin, view)
        tallest = density[(edges[1:] > view[0]) & (edges[:-1] < view[1])].max(initial=tallest)
        if scene.by is None:
            ax.hist(edges[:-1], list(edges), weights=density, color="0.85", edgecolor="0.5")
            panel.name_data(ax.patches[-1], layer)
        else:
            fill = not scene.is_crowded
            bars = ax.stairs(density, edges, color=panel.color(layer), fill=fill, alpha=0.2 if fill else 0.5)
            panel.name_data(bars, layer)
    top = tallest
    for layer, curve in panel.curves():
        x = panel.grid(curve, CURVE_POINTS)
        density = curve.fit.pdf(x)
        panel.line(layer, curve, x, density)
        highest = density[np.isfinite(density)].max(initial=0)
        is_unbounded = _has_pole(curve.fit, upper=False) or _has_pole(curve.fit, upper=True)
        top = max(top, min(highest, _HEADROOM * tallest) if is_unbounded and tallest else highest)
    for layer in scene.layers:
        data = layer.data
        if data.left[0] == scene.origin == -np.inf:
            panel.note(layer, f"{100 * data.mass[0]:.3g}% below {written_out(data.right[0])}")
        if data.right[-1] == np.inf:
            panel.note(layer, f"{100 * data.mass[-1]:.3g}% above {written_out(data.left[-1])}")
    ax.set_ylim(0, max(1.05 * top, earlier_top) or None)
    _finish(panel, "Density")


def _steps(panel: Panel, layer: Layer, height: Callable[[Array], Array]) -> None:
    """A function of the nonparametric cdf: steps, or a line through the ends of the brackets."""
    ax = panel.ax
    data = layer.data
    color = panel.color(layer)
    x, level = data.steps(panel.scene.origin)
    drawstyle = "default" if data.has_brackets else "steps-post"
    alpha = 0.6 if panel.scene.is_crowded else None
    (line,) = ax.plot(x, height(level), drawstyle=drawstyle, linewidth=0.9, color=color, alpha=alpha)
    # In the key to a plot by group, only its width would tell this line from the fit's.
    panel.name_data(line, layer, " (steps)" if panel.scene.by is not None and not data.has_brackets else "")
    if panel.scene.is_crowded:
        return
    x, level = data.marks()
    if data.has_brackets:
        ax.plot(x, height(level), "o", markersize=3, color=color)
    elif x.size:
        panel.explain(ax.plot(x, height(level), "|", color=color)[0], "Censored")


def _probabilities(panel: Panel, upper_tail: bool) -> None:
    """The fitted cdf or survival function beside its nonparametric estimate."""
    for layer in panel.scene.layers:
        _steps(panel, layer, lambda cdf: 1 - cdf if upper_tail else cdf)
    for layer, curve in panel.curves():
        x = panel.grid(curve, CURVE_POINTS)
        height = methodcaller("sf" if upper_tail else "cdf", x)
        panel.line(layer, curve, x, height(curve.fit))
        panel.rival_lines(layer, curve, x, height)
        panel.band(layer, curve, "sf", panel.grid(curve, BAND_POINTS), to_y=lambda sf: sf if upper_tail else 1 - sf)
    panel.ax.set_ylim(0, 1.02)
    _finish(panel, "Survival" if upper_tail else "Cumulative probability")


def cdf(panel: Panel) -> None:
    _probabilities(panel, upper_tail=False)


def survival(panel: Panel) -> None:
    _probabilities(panel, upper_tail=True)


def _hazard_at(x: Array, fit: Distribution) -> Array:
    with np.errstate(invalid="ignore"):  # above the support there is none
        return np.exp(fit.logpdf(x) - fit.logsf(x))


def hazard(panel: Panel) -> None:
    """The fitted hazard, f / S. It has a pole wherever the density has, and at a finite upper end of the support."""
    highest = 0.0
    for layer, curve in panel.curves():
        fit = curve.fit
        x = panel.grid(curve, CURVE_POINTS)
        rate = _hazard_at(x, fit)
        panel.line(layer, curve, x, rate)
        inside = x[x != fit.support()[0]]  # at a known lower bound the rivals have no density
        panel.rival_lines(layer, curve, inside, partial(_hazard_at, inside))
        finite = np.isfinite(rate)
        near_a_pole = _has_pole(fit, upper=False) & (fit.cdf(x) < _NEAR_A_POLE)
        near_a_pole |= np.isfinite(fit.support()[1]) & (fit.sf(x) < _NEAR_A_POLE)
        highest = max(highest, rate[finite & ~near_a_pole].max(initial=0) or rate[finite].max(initial=0))
    top = _HEADROOM * highest or 1.0
    for layer, curve in panel.curves():
        x = panel.grid(curve, BAND_POINTS)
        panel.band(layer, curve, "hazard", x, to_y=lambda limits: np.where(limits == np.inf, top, limits))
    panel.ax.set_ylim(0, min(panel.ax.get_ylim()[1], top))
    _finish(panel, "Hazard")


# The data at their plotting positions


def _diagonal(ax: Axes) -> None:
    limits = [*ax.get_xlim(), *ax.get_ylim()]
    ends = [min(limits), max(limits)]
    ax.plot(ends, ends, linewidth=1, zorder=1, color=NEUTRAL, scalex=False, scaley=False)
    ax.set_xlim(limits[0], limits[1])
    ax.set_ylim(limits[2], limits[3])


def pp(panel: Panel) -> None:
    for layer in panel.scene.layers:
        x, position = layer.data.points
        for curve in layer.curves:
            panel.curve_dots(layer, curve, curve.fit.cdf(x), position)
    panel.ax.set(xlim=(0, 1), ylim=(0, 1))
    _diagonal(panel.ax)
    label_axes(panel.ax, "Fitted probability", "Empirical probability")


def qq(panel: Panel) -> None:
    for layer in panel.scene.layers:
        x, position = layer.data.points
        for curve in layer.curves:
            panel.curve_dots(layer, curve, curve.fit.ppf(position), x)
            if np.isinf(curve.fit.ppf(position[-1:])).any():
                count = np.count_nonzero(np.isinf(curve.fit.ppf(layer.data.all_points[1])))
                panel.note(layer, f"{count} past the cure fraction, infinite, not shown")
    _diagonal(panel.ax)
    label_axes(panel.ax, "Fitted quantile", panel.scene.name)


def residuals(panel: Panel) -> None:
    """The fitted cumulative hazards of the data are a censored unit exponential sample, if the fit is right.

    References
    ----------
    Cox and Snell (1968), A general definition of residuals. JRSS B 30, 248-275.
    """
    ax = panel.ax
    for layer in panel.scene.layers:
        x, position = layer.data.points
        for curve in layer.curves:
            panel.curve_dots(layer, curve, -curve.fit.logsf(x), -np.log1p(-position))
            end = curve.fit.support()[1]
            if beyond := np.count_nonzero(layer.data.all_points[0] >= end):
                panel.note(layer, f"{beyond} above {written_out(end, 4)}, infinite, not shown")
    top = max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.set(xlim=(0, top), ylim=(0, top))
    _diagonal(ax)
    label_axes(ax, "Cox-Snell residual", "Cumulative hazard of the residuals")


def _censored_levels(panel: Panel, layer: Layer) -> None:
    """The censored rows of a return-level plot, such as historical floods, if they are few.

    A threshold that some values stayed below is a line across. An interval is a bar at its plotting position, and a
    value known only to exceed a bound is a triangle on that bound.
    """
    ax = panel.ax
    data = layer.data
    sample = data.sample
    color = panel.color(layer)
    is_below = ~sample.observed & (sample.high < np.inf)
    is_below &= (sample.low == -np.inf) | (sample.low == panel.scene.floor)
    thresholds = np.unique(sample.high[is_below])
    for threshold in thresholds if len(thresholds) <= _MOST_THRESHOLDS else ():
        panel.explain(ax.axhline(threshold, color=color, linestyle="--", linewidth=1), "Threshold")

    rows = ~sample.observed & ~is_below & (sample.low > -np.inf)
    if not 0 < len(np.unique(sample.low[rows])) <= _MOST_BRACKETS:
        return
    low, high, position = data.bracket_positions(rows)
    period = 1 / (1 - position)
    in_view = (panel.extent.start <= period) & (period <= panel.extent.end)
    for index in np.flatnonzero(in_view & (high < np.inf)):
        (bar,) = ax.plot(period[[index, index]], [low[index], high[index]], marker="_", markersize=7, color=color)
        panel.explain(bar, "Between these bounds")
    if (above := in_view & (high == np.inf)).any():
        (marks,) = ax.plot(period[above], low[above], "^", color=color, markerfacecolor="white")
        panel.explain(marks, "Above this bound")


def return_level(panel: Panel) -> None:
    """The value that is exceeded with probability 1 / T, against the return period T."""
    ax = panel.ax
    scene = panel.scene
    extent = panel.extent
    rarest = max(layer.data.points[1].max(initial=0) for layer in scene.layers)
    # From 1.01 to twice the rarest value's period, and to 200 at least, so that the 100-year level is well inside.
    shown = np.array([0.01, max(200, 2 / (1 - rarest))])
    axis = LogAxis(origin=1.0)
    period = axis.grid(shown, extent, CURVE_POINTS)
    for layer in scene.layers:
        x, position = layer.data.points
        own = 1 / (1 - position)
        in_view = (extent.start <= own) & (own <= extent.end)
        panel.data_dots(layer, own[in_view], x[in_view])
    for layer, curve in panel.curves():
        panel.line(layer, curve, period, curve.fit.isf(1 / period))
        panel.rival_lines(layer, curve, period, methodcaller("isf", 1 / period))
        panel.band(layer, curve, "return_level", axis.grid(shown, extent, BAND_POINTS))
    for layer in scene.layers:
        if not scene.is_crowded and not layer.data.is_grouped():  # whose every bound is a point already
            _censored_levels(panel, layer)
    ax.set_xscale("log")
    if extent.is_set:
        ax.set_xlim(extent.start if extent.start >= 1 else 1, period[-1])
    low, high = ax.dataLim.intervaly
    if low > 0 and high > 20 * scene.most:  # the data would lie in the lowest twentieth of a linear axis
        ax.set_yscale("log")
    label_axes(ax, "Return period", f"Return level of {scene.name}")


def _paper_axis(scene: Scene) -> tuple[LogAxis, Array] | None:
    """The axis from the finite end of the support, and its default range, if that end is near enough to matter."""
    axis = LogAxis(scene.floor, 1) if np.isfinite(scene.floor) else LogAxis(scene.ceiling, -1)
    if np.isinf(axis.origin):
        return None
    farthest = scene.most if axis.sign > 0 else scene.least
    values = np.concatenate([[farthest], scene.low_quantiles, *(layer.data.points[0] for layer in scene.layers)])
    distances = axis.distances(values)
    distances = distances[distances > 0]
    # Over less than a fifth, as near the logistic, a log axis is all but linear and its labels say nothing.
    if not distances.size or (axis.origin != 0 and distances.min() < distances.max() < 1.2 * distances.min()):
        return None
    return axis, with_margin(distances)


def _paper_label(name: str, axis: LogAxis, farthest: float) -> str:
    """Such as "Flow - 11172". The origin has four digits, and more if it dwarfs the distances from it."""
    if axis == LogAxis():
        return name
    digits = 4 + int(np.log10(max(abs(axis.origin) / farthest, 1)))
    if axis.sign < 0:
        return f"{written_out(axis.origin, digits)} - {name}"
    return f"{name} {'-' if axis.origin > 0 else '+'} {written_out(abs(axis.origin), digits)}"


def _on_paper(probability: Array, least: float = 1e-12) -> Array:
    """Probabilities kept off 0 and 1, which a logit axis cannot show."""
    return np.clip(probability, least, 1 - least)


def _cdf_on_paper(x: Array, fit: Distribution) -> Array:
    return _on_paper(fit.cdf(x))


def probability_paper(panel: Panel) -> None:
    """logit(F) against the log of the distance from the end of the support, or without one against the value."""
    ax = panel.ax
    scene = panel.scene
    extent = panel.extent
    axis, default_range = _paper_axis(scene) or (LogAxis(), None)
    is_log = default_range is not None
    ax.set_xscale("log" if is_log else "linear")
    ax.set_yscale("logit")

    def grid(curve: Curve, count: int) -> Array:
        return panel.grid(curve, count) if default_range is None else axis.grid(default_range, extent, count)

    shown = []  # the probabilities that must be on the vertical axis
    for layer in scene.layers:
        x, position = layer.data.points
        on_axis = (axis.distances(x) > 0) | (not is_log)
        panel.data_dots(layer, axis.distances(x[on_axis]), position[on_axis])
        shown.append(position[(extent.start <= x) & (x <= extent.end)])
        if not on_axis.all():
            count = np.count_nonzero(axis.distances(layer.data.all_points[0]) <= 0)
            side = "below" if axis.sign > 0 else "above"
            panel.note(layer, f"{count} at or {side} {written_out(axis.origin, 4)}, not shown")
    for layer, curve in panel.curves():
        fit = curve.fit
        x = grid(curve, CURVE_POINTS)
        panel.line(layer, curve, axis.distances(x), _cdf_on_paper(x, fit))
        panel.rival_lines(layer, curve, axis.distances(x), partial(_cdf_on_paper, x))
        panel.band(layer, curve, "sf", grid(curve, BAND_POINTS), axis.distances, lambda sf: _on_paper(1 - sf))
        last = layer.data.most if layer.data.most < fit.support()[1] else fit.ppf(0.5)
        first = np.nan_to_num(fit.ppf(ALWAYS_SHOWN), posinf=float(last))  # infinite if nearly all are cured
        shown.append(fit.cdf(x[[0, -1]] if extent.is_set else [first, last]))

    ends = axis.distances(x[[0, -1]])
    if extent.is_set:
        ax.set_xlim(*ends)
    ax.xaxis.set_inverted(axis.sign < 0)  # so that larger values lie to the right
    log_odds = special.logit(_on_paper(np.concatenate(shown), least=1e-9))  # inside where the curves level off
    canvas.percent_axis(ax, log_odds.min() - 1, log_odds.max() + 1)
    label_axes(ax, _paper_label(scene.name, axis, ends.max()), "Cumulative percent")
    ax.grid(alpha=0.3)


# Boxes


def _fitted_box(fit: Distribution) -> Box:
    q1, median, q3 = fit.ppf(QUARTILES)
    low, high = np.clip(fences(q1, q3), *fit.support())
    return Box(low, q1, median, q3, high, fliers=np.empty(0))


def boxes(panel: Panel) -> None:
    """Tukey's box for the data, and beside it, dashed, that of each fit. A group's boxes share a tick."""
    ax = panel.ax
    scene = panel.scene
    ticks: dict[float, str] = {}

    def draw_box(box: Box, position: float, color: object, linestyle: str, label: str) -> None:
        line = {"color": color, "linestyle": linestyle}
        styles: dict[str, Any] = {"boxprops": line, "whiskerprops": line, "capprops": line}
        drawn = ax.bxp(
            [box._asdict()], [position], widths=0.6, manage_ticks=False, medianprops={"color": color}, **styles
        )
        if scene.by is None:
            ticks[position] = label
        else:
            panel.explain(drawn["boxes"][0], label)

    position = 1
    for layer in scene.layers:
        data = layer.data
        color = panel.color(layer)
        box, cuts = data.box(scene.origin)
        label = data.name
        reason = f"off by {'truncation' if data.sample.observed.all() else 'censoring'}"
        if scene.by is None:
            label = label.replace(", ", ",\n") + (f"\n(cut {reason})" if cuts.size else "")
        draw_box(box, position, color, "-", label)
        for offset, curve in enumerate(layer.curves, start=1):
            draw_box(_fitted_box(curve.fit), position + offset, panel.style(layer, curve)[0], "--", curve.label)
        if scene.by is not None:
            ticks[position + len(layer.curves) / 2] = layer.label
            if cuts.size:
                panel.explain(ax.plot(np.full(len(cuts), position), cuts, "x", color=color)[0], f"Cut {reason}")
        position += len(layer.curves) + 2
    ax.set_xlim(0.3, position - 1.3)
    ax.set_xticks(list(ticks), list(ticks.values()))
    longest = max(len(line) for label in ticks.values() for line in label.split("\n"))
    if canvas.labels_that_fit(ax, longest) < len(ticks):
        ax.tick_params("x", labelrotation=90)
    canvas.keep_plain(*ax.get_xticklabels())
    label_axes(ax, scene.by or "", scene.name)


# The table


class Kind(NamedTuple):
    draw: Callable[[Panel], None]
    title: str
    options: tuple[str, ...] = ()  # which of t, band, families and logx it takes


KINDS = {
    "hist": Kind(histogram, "Density", ("t",)),
    "cdf": Kind(cdf, "Distribution", ("t", "band", "families", "logx")),
    "pp": Kind(pp, "P-P"),
    "qq": Kind(qq, "Q-Q"),
    "box": Kind(boxes, "Quartiles"),
    "probability": Kind(probability_paper, "Probability paper", ("t", "band", "families")),
    "sf": Kind(survival, "Survival", ("t", "band", "families", "logx")),
    "hazard": Kind(hazard, "Hazard", ("t", "band", "families", "logx")),
    "return_level": Kind(return_level, "Return level", ("t", "band", "families")),
    "residuals": Kind(residuals, "Cox-Snell residuals"),
}
_ALIASES = {"pdf": "hist", "density": "hist", "histogram": "hist", "ecdf": "cdf", "survival": "sf"}
_DIAGNOSTICS = ("hist", "cdf", "sf", "pp", "qq", "probability")


def kind_named(kind: object, *others: str) -> str:
    """The name in `KINDS`, or among `others`, for what the user wrote."""
    name = one_of("kind", kind, (*KINDS, *others, *_ALIASES))
    return _ALIASES.get(name, name)


def require_options(name: str, given: Collection[str], allowed: Collection[str]) -> None:
    """Refuse an option that means nothing for this kind of plot, and name the kinds that take it."""
    for option in given:
        if option not in allowed:
            able = [other for other, kind in KINDS.items() if option in kind.options]
            remedy = f"The kinds that do are {able}." if able else f"Its options are {list(allowed)}."
            raise OptionError(f"The {name!r} plot does not take {option}. {remedy}")


def draw(name: str, ax: Axes | None, scene: Scene, logx: object = False, t: object = None) -> Axes:
    """Draw one kind of plot of a scene, on the user's axes or in a new figure."""
    kind = KINDS[name]
    logx = flag("logx", logx)
    extent = Extent.of(t)
    require_options(name, [option for option, given in (("logx", logx), ("t", extent.is_set)) if given], kind.options)
    lowest_upper_bound = min(layer.data.sample.high.min() for layer in scene.layers)
    if logx and (scene.least < 0 or scene.most == 0 or lowest_upper_bound <= 0):
        raise ValueError(f"A log axis needs positive data, and these reach down to {scene.least:g}. Drop logx.")
    panel = Panel(canvas.axes(ax), scene, extent, logx)
    kind.draw(panel)
    canvas.space_ticks(panel.ax)
    title = None if name == "box" else scene.by  # whose horizontal axis names the groups
    least = 1 if name == "hazard" or scene.by is not None else 2
    canvas.legend(panel.ax, panel.names, title, panel.key, least, may_widen=ax is None)
    return panel.ax


def draw_diagnostics(fig: Figure | None, scene: Scene) -> Figure:
    fig = canvas.new_figure((11, 6.5)) if fig is None else fig
    for position, name in enumerate(_DIAGNOSTICS, start=1):
        draw(name, fig.add_subplot(2, 3, position), scene).set_title(KINDS[name].title)
    return fig
