"""What one plot shows: samples and labelled curves, the range to draw them over, and their colours."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from .._data.arguments import float_array
from .._postestimation.population import Mixture
from .._postestimation.quantities import HAZARD, SURVIVAL, Quantity
from .._resources import with_progress
from .._types import Array
from .canvas import NEUTRAL, OUTLIERS
from .empirical import Empirical

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Height = Callable[[Mixture, Array], Array]  # of a distribution's curve, at some values or return periods
Transform = Callable[[Array], Array]

FEW_GROUPS = 4  # whose bands, fills and censoring marks can still be told apart
ALWAYS_SHOWN = 0.05  # the probability of the B5 life and of the hazardous concentration HC5
_CURVE_POINTS = 120  # enough for a smooth line
_BAND_POINTS = 40  # fewer, since each may cost a search of the likelihood
_LOG_ODDS = np.linspace(-8, 8, 61)  # from 0.03% to 99.97%, in steps that miss a density's maximum by under 1%
_OUTLIER_COLOR = "crimson"  # which is none of matplotlib's own ten
_CYCLE = 10  # colours in matplotlib's own
_VARIANTS = (("-", "o"), ("--", "s"), ("-.", "^"), (":", "D"))  # line styles and markers
_RIVAL_DASHES = ((3, 1.5), (1, 1.5), (6, 1.5, 1, 1.5), (7, 3.5), (4, 1.5, 1, 1.5, 1, 1.5))  # in line widths


class Curve(NamedTuple):
    """A distribution to draw: a fit, that of one row of covariates, or the mean of many rows'."""

    fit: Mixture
    label: str
    limits: Callable[[Quantity, Array], Array] | None = None  # of its pointwise band at m points, (2, m)
    band_label: str = ""
    rivals: Mapping[str, Mixture | None] = {}  # the same by other families; None for one that could not be fitted


class Peaks(NamedTuple):
    """How often values occur: `rate` of them a year exceed the threshold. The default is that of annual maxima."""

    rate: float = 1.0
    threshold: float | None = None

    def per_year(self, fit: Mixture) -> Array | float:
        """The number r for which a value x is exceeded r S(x) times a year."""
        return self.rate if self.threshold is None else self.rate / fit.sf(self.threshold)

    def periods(self, fit: Mixture, probability: Array) -> Array:
        """The return periods of the values that have these probabilities below them."""
        return 1 / (self.per_year(fit) * (1 - probability))

    def levels(self, fit: Mixture, periods: Array) -> Array:
        return fit.isf(1 / (self.per_year(fit) * periods))


class Scene(NamedTuple):
    """One sample under any number of curves, or groups that have a curve each or share one."""

    samples: Sequence[Empirical]
    curves: Sequence[Curve]
    variable: str  # its name
    by: str | None = None  # the name of what the groups differ in
    groups: Sequence[str] = ()  # their labels
    new_curves: Sequence[Curve] = ()  # beside those of the groups, at rows that have no data
    peaks: Peaks = Peaks()
    # The failures of the one sample, and the positions on probability paper to which the estimator fitted them.
    fitted_positions: tuple[Array, ...] | None = None


class Extent(NamedTuple):
    """The user's `t`: the ends of the horizontal axis, infinite where they are left open, and any points to draw at."""

    start: float = -np.inf
    end: float = np.inf
    points: Array | None = None

    @classmethod
    def of(cls, t: object) -> Extent:
        """Read the user's `t`: an upper end, a pair of ends, or three or more points."""
        if t is None:
            return cls()
        values = float_array(t, "t")
        if values.ndim <= 1 and 1 <= values.size <= 2:
            ends = np.append(np.nan, values)[-2:]
            start, end = np.where(np.isnan(ends), [-np.inf, np.inf], ends)
            if start < end and np.isfinite(ends).any():
                return cls(start, end)
        elif values.ndim == 1 and np.isfinite(values).all() and len(points := np.unique(values)) > 1:
            return cls(points[0], points[-1], points)
        raise ValueError(
            "t must be an upper end, a pair of ends with the lower first, such as (0, 100) or (10, None), or a "
            "sequence of three or more finite numbers at which to draw the curves."
        )

    @property
    def is_set(self) -> bool:
        return self.start > -np.inf or self.end < np.inf

    def holds(self, x: Array) -> Array:
        return (self.start <= x) & (x <= self.end)


class LogAxis(NamedTuple):
    """The log of the distance from `origin`: upward if `sign` is 1, and downward if it is -1."""

    shown: Array  # the least and the greatest distance, unless the user sets them
    origin: float = 0.0
    sign: int = 1

    def distances(self, x: Array) -> Array:
        return self.sign * (x - self.origin)

    def grid(self, extent: Extent, count: int) -> Array:
        """Rising values in even steps on this axis. An end at the origin or beyond it counts as left open."""
        near, far = np.sort(self.distances(np.array([extent.start, extent.end])))
        if far <= 0:
            side = "above" if self.sign > 0 else "below"
            raise ValueError(f"This plot's axis shows only what is {side} {self.origin:g}, so t must reach there.")
        if extent.points is not None and (self.distances(extent.points) > 0).sum() > 1:
            return extent.points[self.distances(extent.points) > 0]
        # An open end stays a decade clear of one that is set.
        if far == np.inf:
            far = max(self.shown[1], 10 * near)
        if near <= 0:
            near = self.shown[0] if self.shown[0] < far else far / 10
        return np.sort(self.origin + self.sign * np.geomspace(near, far, count))


def with_margin(distances: Array) -> Array:
    """The least and the greatest of the positive distances, moved apart by matplotlib's 5% of a log axis each."""
    least = distances[distances > 0].min()
    most = distances.max()
    margin = most**0.05 / least**0.05 if most > least else 2.0
    return np.array([least / margin, most * margin])


def _monotone(limits: Array) -> Array:
    """Limits of survival at rising values, made to fall as it does.

    Near an estimated end of the support the delta method's limits flare out to 0 and 1, although those of the
    neighbouring points already bound the survival there.
    """
    lower = np.fmax.accumulate(limits[0, ::-1])[::-1]
    upper = np.fmin.accumulate(limits[1])
    return np.where(np.isnan(limits), np.nan, [lower, upper])


class Panel:
    """A scene on one pair of axes. It gives each mark its colour, and its place in the legend.

    Without groups the data are grey, each curve has a colour, and the legend lists every mark. With groups each has
    a colour, and the legend lists the groups and then a `key` to the kinds of mark. A `number` counts those colours.
    """

    def __init__(self, ax: Axes, scene: Scene, extent: Extent, logx: bool | None) -> None:
        self.ax = ax
        self.extent = extent
        self.logx = logx  # whether the user wants the variable on a log axis, or None if they have not said
        self.log_axis: LogAxis | None = None  # which a plot sets before it draws curves, unless its axis is linear
        self.scene = scene
        self.samples = scene.samples
        self.curves = [*scene.curves, *scene.new_curves]
        self.variable = scene.variable
        self.by = scene.by
        self.labels = list(scene.groups) or [curve.label for curve in scene.curves]
        self.labels += [curve.label for curve in scene.new_curves]
        # "Data" sorts first. A complete sample's estimate is a special case of the others, and shares their entry.
        general = max(data.name for data in self.samples)
        self.data_names = [general if data.is_complete else data.name for data in self.samples]
        self.is_grouped = self.by is not None
        self.shares_curve = len(scene.curves) < len(self.samples)
        self.is_crowded = len(self.samples) > FEW_GROUPS
        self.names: set[str] = set()  # the labels on the axes that are ours
        self.key: dict[str, Artist] = {}

        self.least = min(data.least for data in self.samples)
        self.most = max(data.most for data in self.samples)
        self.floor = min(curve.fit.support()[0] for curve in self.curves)  # of every curve's support
        # A bracket that is open below is drawn from the origin: the floor, unless that would squeeze the data.
        span = self.most - self.least or abs(self.most) or 1.0
        is_near = self.floor >= min(0, self.least - span) and self.least - self.floor <= 3 * span
        self.origin = self.floor if is_near and self.floor < self.least else -np.inf
        # These are on the axis unless the user sets its range. A new row has no data to show where its middle is.
        low_quantiles = [curve.fit.ppf(ALWAYS_SHOWN) for curve in self.curves]
        quantiles = np.array([*low_quantiles, *(curve.fit.ppf(0.5) for curve in scene.new_curves)])
        self.landmarks = quantiles[np.isfinite(quantiles)]

    def pairs(self) -> list[tuple[int, Empirical, Mixture]]:
        """For each colour that has data: its number, its sample and its fitted distribution."""
        numbers = range(len(self.labels) - len(self.scene.new_curves))
        return list(zip(numbers, cycle(self.samples), cycle(curve.fit for curve in self.scene.curves)))

    # The horizontal axis

    def _linear_range(self) -> tuple[float, float]:
        """The user's ends, or else a little beyond the data and the landmarks, but not beyond the floor."""
        least = self.landmarks.min(initial=self.least)
        most = self.landmarks.max(initial=self.most)
        span = most - least or abs(most) or 1.0
        least = max(least - 0.1 * span, min(self.floor, least))
        most += 0.05 * span
        if np.isfinite(self.origin) and any(data.left[0] == -np.inf for data in self.samples):
            least = self.origin
        start, end, _ = self.extent
        if start == -np.inf:
            start = least if least < end else end - (most - least)
        if end == np.inf:
            end = most if start < most else start + (most - least)
        return start, end

    def grid(self, fit: Mixture, count: int = _CURVE_POINTS) -> Array:
        """The values at which to draw a curve: in even steps along the axis, and on a linear one its quantiles too."""
        if self.log_axis is not None:
            return self.log_axis.grid(self.extent, count)
        if self.extent.points is not None:
            return self.extent.points
        start, end = self._linear_range()
        quantiles = fit.ppf(special.expit(_LOG_ODDS[:: _CURVE_POINTS // count]))  # close where the curve changes fast
        x = np.union1d(np.linspace(start, end, count), quantiles[(start < quantiles) & (quantiles < end)])
        # At the floor itself a density or a hazard may leap to zero, which would show as an upright line.
        return x[1:] if start == self.floor != self.extent.start else x

    # Colours and the legend

    def style(self, number: int) -> tuple[Any, str, str]:
        """A colour, a line style and a marker. More colours than matplotlib has are spread over a rainbow, in order."""
        from matplotlib import colormaps

        if len(self.labels) <= _CYCLE:
            return f"C{number}", *_VARIANTS[0]
        return colormaps["turbo"]((number + 0.5) / len(self.labels)), *_VARIANTS[number % len(_VARIANTS)]

    def data_color(self, number: int) -> Any:
        return self.style(number)[0] if self.is_grouped else NEUTRAL

    def name(self, artist: Artist, label: str) -> None:
        artist.set_label(label)
        self.names.add(label)

    def explain(self, artist: Artist, label: str) -> None:
        """Put a kind of mark in the legend, once."""
        if self.is_grouped:
            self.key.setdefault(label, artist)
        elif label not in self.names:
            self.name(artist, label)

    def name_data(self, artist: Artist, number: int, label: str | None = None) -> None:
        self.explain(artist, label or self.data_names[number])
        if self.shares_curve and self.labels[number] not in self.names:  # so no curve stands for the group
            self.name(artist, self.labels[number])

    def note(self, number: int, text: str) -> None:
        """Say in the legend what could not be drawn."""
        if self.is_crowded:
            text = "Some data are not shown"
        elif self.is_grouped:
            text = f"{self.labels[number]}: {text}"
        self.explain(self.ax.plot([], [], " ")[0], text)
        self.names.add(text)

    # Marks

    def data_dots(self, number: int, x: Array, y: Array) -> None:
        (dots,) = self.ax.plot(x, y, "o", markersize=4, color=self.data_color(number))
        if self.samples[number].proportions is None:
            self.name_data(dots, number)
        else:
            self.name_data(dots, number, "Observed proportions")

    def fit_dots(self, number: int, x: Array, y: Array) -> None:
        color, _, marker = self.style(number)
        self.name(self.ax.plot(x, y, marker, markersize=4, color=color)[0], self.labels[number])

    def mark_outliers(self, x: Array, y: Array) -> None:
        """Ring the places of the values that the fit set aside."""
        if len(x):
            ring: dict[str, Any] = {"markersize": 9, "markerfacecolor": "none", "color": _OUTLIER_COLOR, "zorder": 3}
            self.explain(self.ax.plot(x, y, "o", **ring)[0], OUTLIERS)

    def draw_curves(
        self, height: Height, quantity: Quantity | None, to_y: Transform = np.asarray, to_x: Transform = np.asarray
    ) -> list[tuple[Array, Array]]:
        """Draw each curve with its rivals and its band, and return the points and heights of each.

        A band has the limits of `quantity`, which `to_y` turns into heights. `to_x` gives a point's place on the axis.
        """
        drawn = []
        has_bands = any(curve.limits is not None for curve in self.curves)
        for number, curve in enumerate(with_progress(self.curves, len(self.curves), "curves", slow_steps=has_bands)):
            color, linestyle = ("black", "-") if self.shares_curve else self.style(number)[:2]
            x = self.grid(curve.fit)
            y = height(curve.fit, x)
            drawn.append((x, y))
            (line,) = self.ax.plot(to_x(x), y, color=color, linestyle=linestyle, linewidth=1.75, zorder=2.5)
            if number < len(self.scene.curves):
                self.explain(line, curve.label)
            if not self.shares_curve:
                self.name(line, self.labels[number])

            # Where the support starts, a hazard has no limits, and the rivals have none at all.
            undefined = curve.fit.support()[0] if quantity is HAZARD else np.nan
            self._draw_rivals(curve, height, x[x != undefined], to_x, color)
            if quantity is not None and curve.limits is not None:
                x = self.grid(curve.fit, _BAND_POINTS)
                x = x[x != undefined]
                limits = curve.limits(quantity, x)
                if quantity is SURVIVAL:
                    limits = _monotone(limits)
                self._draw_band(to_x(x), to_y(limits), color, curve.band_label)
        return drawn

    def _draw_band(self, x: Array, heights: Array, color: Any, label: str) -> None:
        lower, upper = heights
        if not np.isnan(lower).all():  # as it is if the fit has no standard errors
            alpha = 0.12 if self.is_grouped else 0.2
            self.explain(self.ax.fill_between(x, lower, upper, color=color, alpha=alpha, linewidth=0), label)

    def _draw_rivals(self, curve: Curve, height: Height, x: Array, to_x: Transform, color: Any) -> None:
        """Draw a curve's rivals. Each has its own dashes, and its own colour unless colours mark groups or rows."""
        for index, (name, fit) in enumerate(curve.rivals.items()):
            if fit is None:
                self.key[f"{name}: no maximum"] = self.ax.plot([], [], " ")[0]
                continue
            dashes = _RIVAL_DASHES[index]
            (line,) = self.ax.plot(to_x(x), height(fit, x), color=color, dashes=dashes, linewidth=1.25, zorder=2.4)
            if self.is_grouped or len(self.curves) > 1:
                self.key.setdefault(name, line)
            else:
                line.set_color(f"C{index + 1}")
                self.name(line, name)
