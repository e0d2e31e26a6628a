"""What one plot shows: groups of data with labelled curves, the range to draw them over, and their colours."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from scipy import special

from .._data.arguments import float_array
from .._types import Array
from .canvas import NEUTRAL
from .empirical import Distribution, Empirical, Sample

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

BandQuantity = Literal["sf", "hazard", "return_level"]

FEW_GROUPS = 4  # whose bands, fills and censoring marks can still be told apart
CURVE_POINTS = 120  # enough for a smooth line
BAND_POINTS = 40  # fewer, since each may cost a search of the likelihood
ALWAYS_SHOWN = 0.05  # the probability of the B5 life and of the hazardous concentration HC5
_LOG_ODDS = np.linspace(-8, 8, 61)  # from 0.03% to 99.97%, in steps that miss a density's peak by under 1%
_CYCLE = 10  # colours in matplotlib's own
_LINESTYLES = ("-", "--", "-.", ":")
_RIVAL_DASHES = ((3, 1.5), (1, 1.5), (6, 1.5, 1, 1.5), (7, 3.5), (4, 1.5, 1, 1.5, 1, 1.5))  # in line widths
_MARKERS = ("o", "s", "^", "D")


class Band(NamedTuple):
    """Pointwise confidence limits of a fit."""

    limits: Callable[[BandQuantity, Array], Array]  # lower and upper, (2, m), at m values or return periods
    label: str


@dataclass(frozen=True, eq=False)
class Curve:
    """A distribution to draw: a fit, or that of one row of covariates.

    `rivals` are the same by other families, or None for one that could not be fitted. They do not set the horizontal
    axis.
    """

    fit: Distribution
    label: str
    band: Band | None = None
    rivals: Mapping[str, Distribution | None] = field(default_factory=dict)

    @cached_property
    def quantiles(self) -> Array:
        """Values that are close together where the curve changes fast."""
        return self.fit.ppf(special.expit(_LOG_ODDS))


class Group(NamedTuple):
    """A sample and the curves to draw over it, usually first its own fit. Groups may share a curve."""

    sample: Sample
    curves: Sequence[Curve]
    label: str = ""
    own_fit: Distribution | None = None  # if it is not the first curve. Truncated data take their total from it.


class Layer(NamedTuple):
    """A group as it is drawn."""

    data: Empirical
    curves: Sequence[Curve]
    label: str
    number: int  # among the groups, from zero


class Scene:
    """The groups of one plot. `name` is that of the variable, and `by` that of what the groups differ in."""

    def __init__(self, groups: Sequence[Group], name: str, by: str | None = None) -> None:
        self.name = name
        self.by = by
        self.layers = [
            Layer(Empirical(group.sample, group.own_fit or group.curves[0].fit), group.curves, group.label, index)
            for index, group in enumerate(groups)
        ]
        self.curves = list(dict.fromkeys(curve for group in groups for curve in group.curves))
        self.shares_curves = len(self.curves) < sum(len(group.curves) for group in groups)
        self.is_crowded = len(groups) > FEW_GROUPS
        self.least = min(layer.data.least for layer in self.layers)
        self.most = max(layer.data.most for layer in self.layers)
        self.floor = min(curve.fit.support()[0] for curve in self.curves)  # of every curve's support
        self.ceiling = max(curve.fit.support()[1] for curve in self.curves)

    @property
    def origin(self) -> float:
        """Where a bracket that is open below is drawn from: the floor, unless that would squeeze the data."""
        span = self.most - self.least or abs(self.most) or 1.0
        is_near = self.floor >= min(0, self.least - span) and self.least - self.floor <= 3 * span
        return self.floor if is_near and self.floor < self.least else -np.inf

    @cached_property
    def low_quantiles(self) -> Array:
        """The 5% quantile of each curve, which is on the axis unless the user sets its range."""
        quantiles = np.array([curve.fit.ppf(ALWAYS_SHOWN) for curve in self.curves])
        return quantiles[np.isfinite(quantiles)]

    def linear_range(self) -> tuple[float, float]:
        """The default ends of a linear axis: a little beyond the data and the 5% quantiles, but not the floor."""
        least = self.low_quantiles.min(initial=self.least)
        most = self.low_quantiles.max(initial=self.most)
        span = most - least or abs(most) or 1.0
        start = max(least - 0.1 * span, min(self.floor, least))
        if np.isfinite(self.origin) and any(layer.data.left[0] == -np.inf for layer in self.layers):
            start = self.origin
        return start, most + 0.05 * span


class Extent(NamedTuple):
    """The user's `t`: the ends of the horizontal axis, infinite where they are left open, and any points to draw at."""

    start: float = -np.inf
    end: float = np.inf
    points: Array | None = None

    @classmethod
    def of(cls, t: object) -> Extent:
        if t is None:
            return cls()
        values = float_array(t, "t")
        if values.ndim <= 1 and 1 <= values.size <= 2:
            start, end = np.append(np.nan, values)[-2:]
            start = -np.inf if np.isnan(start) else start
            end = np.inf if np.isnan(end) else end
            if start < end and np.isfinite([start, end]).any():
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


class LogAxis(NamedTuple):
    """The log of the distance from `origin`: upward if `sign` is 1, and downward if it is -1."""

    origin: float = 0.0
    sign: int = 1

    def distances(self, x: Array) -> Array:
        return self.sign * (x - self.origin)

    def grid(self, shown: Array, extent: Extent, count: int) -> Array:
        """Rising values in even steps on this axis, between the user's ends or else those of the distances `shown`.

        The origin itself has no place on the axis, so an end at it or beyond it counts as left open.
        """
        near, far = np.sort(self.distances(np.array([extent.start, extent.end])))
        if far <= 0:
            side = "above" if self.sign > 0 else "below"
            raise ValueError(f"This plot's axis shows only what is {side} {self.origin:g}, so t must reach there.")
        if extent.points is not None and (self.distances(extent.points) > 0).sum() > 1:
            return extent.points[self.distances(extent.points) > 0]
        # An open end stays a decade clear of one that is set.
        if far == np.inf:
            far = max(shown.max(), 10 * near)
        if near <= 0:
            near = shown.min() if shown.min() < far else far / 10
        return self.origin + self.sign * np.geomspace(near, far, count)[:: self.sign]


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
    a colour, and the legend lists the groups and then a `key` to the kinds of mark.
    """

    def __init__(self, ax: Axes, scene: Scene, extent: Extent, logx: bool) -> None:
        self.ax = ax
        self.scene = scene
        self.extent = extent
        self.logx = logx
        self.names: set[str] = set()  # the labels that are ours
        self.key: dict[str, Artist] = {}

    def grid(self, curve: Curve, count: int) -> Array:
        """The values at which to draw a curve: in even steps along the axis, and on a linear one its quantiles too."""
        scene = self.scene
        extent = self.extent
        if self.logx:
            shown = np.concatenate([scene.low_quantiles, *(layer.data.bounds for layer in scene.layers)])
            return LogAxis().grid(with_margin(shown), extent, count)
        if extent.points is not None:
            return extent.points
        least, most = scene.linear_range()
        start = extent.start if extent.start > -np.inf else least if least < extent.end else extent.end - (most - least)
        end = extent.end if extent.end < np.inf else most if start < most else start + (most - least)
        quantiles = curve.quantiles[:: CURVE_POINTS // count]
        x = np.union1d(np.linspace(start, end, count), quantiles[(start < quantiles) & (quantiles < end)])
        # At the floor itself a density or a hazard may leap to zero, which would show as an upright line.
        return x[1:] if start == scene.floor != extent.start else x

    def color(self, layer: Layer) -> Any:
        """That of a group's data. More groups than matplotlib has colours are spread over a rainbow, in order."""
        from matplotlib import colormaps

        count = len(self.scene.layers)
        if self.scene.by is None:
            return NEUTRAL
        return f"C{layer.number}" if count <= _CYCLE else colormaps["turbo"]((layer.number + 0.5) / count)

    def style(self, layer: Layer, curve: Curve) -> tuple[Any, int]:
        """A curve's colour, and which line style or marker tells it from others of a like colour."""
        position = layer.curves.index(curve)
        if self.scene.by is None:
            return f"C{position}", position // _CYCLE % len(_LINESTYLES)
        if len(self.scene.layers) > _CYCLE:
            position += layer.number
        return self.color(layer), position % len(_LINESTYLES)

    def curves(self) -> Iterator[tuple[Layer, Curve]]:
        """Each curve once, with the first group that has it."""
        for curve in self.scene.curves:
            yield next(layer for layer in self.scene.layers if curve in layer.curves), curve

    def name(self, artist: Artist, label: str) -> None:
        artist.set_label(label)
        self.names.add(label)

    def explain(self, artist: Artist, label: str) -> None:
        """Put a kind of mark in the legend, once."""
        if self.scene.by is not None:
            self.key.setdefault(label, artist)
        elif label not in self.names:
            self.name(artist, label)

    def name_data(self, artist: Artist, layer: Layer, remark: str = "") -> None:
        self.explain(artist, layer.data.name + remark)
        if self.scene.shares_curves:  # so no curve stands for the group
            self.name(artist, layer.label)

    def name_curve(self, artist: Artist, layer: Layer, curve: Curve) -> None:
        is_groups_own = self.scene.by is not None and curve is layer.curves[0]
        if is_groups_own:
            self.name(artist, layer.label)
        else:
            self.explain(artist, curve.label)

    def note(self, layer: Layer, text: str) -> None:
        """Say in the legend what could not be drawn."""
        if self.scene.is_crowded:
            text = "Some data are not shown"
        elif self.scene.by is not None:
            text = f"{layer.label}: {text}"
        self.explain(self.ax.plot([], [], " ")[0], text)
        self.names.add(text)

    def data_dots(self, layer: Layer, x: Array, y: Array) -> None:
        self.name_data(self.ax.plot(x, y, "o", markersize=4, color=self.color(layer))[0], layer)

    def curve_dots(self, layer: Layer, curve: Curve, x: Array, y: Array) -> None:
        color, variant = self.style(layer, curve)
        self.name_curve(self.ax.plot(x, y, _MARKERS[variant], markersize=4, color=color)[0], layer, curve)

    def _line_style(self, layer: Layer, curve: Curve) -> tuple[Any, int]:
        color, variant = self.style(layer, curve)
        return "black" if self.scene.shares_curves else color, variant

    def line(self, layer: Layer, curve: Curve, x: Array, y: Array) -> None:
        color, variant = self._line_style(layer, curve)
        (line,) = self.ax.plot(x, y, color=color, linestyle=_LINESTYLES[variant], linewidth=1.75, zorder=2.5)
        self.explain(line, curve.label)
        if not self.scene.shares_curves:
            self.name_curve(line, layer, curve)

    def rival_lines(self, layer: Layer, curve: Curve, x: Array, height: Callable[[Distribution], Array]) -> None:
        """Each family has its own dashes. It has its own colour too, unless colours tell groups or rows apart."""
        is_alone = self.scene.by is None and len(self.scene.curves) == 1
        for number, (name, fit) in enumerate(curve.rivals.items()):
            if fit is None:
                self.key[f"{name}: no maximum"] = self.ax.plot([], [], " ")[0]
                continue
            color = f"C{number + 1}" if is_alone else self._line_style(layer, curve)[0]
            with np.errstate(all="ignore"):
                y = height(fit)
            (line,) = self.ax.plot(x, y, color=color, dashes=_RIVAL_DASHES[number], linewidth=1.25, zorder=2.4)
            if is_alone:
                self.name(line, name)
            else:
                self.key.setdefault(name, line)

    def band(
        self,
        layer: Layer,
        curve: Curve,
        quantity: BandQuantity,
        points: Array,
        to_x: Callable[[Array], Array] = np.asarray,
        to_y: Callable[[Array], Array] = np.asarray,
    ) -> None:
        """Shade a curve's band, if it has one, at rising values or return periods."""
        if curve.band is None:
            return
        if quantity != "return_level":
            points = points[points != curve.fit.support()[0]]  # where a hazard is zero or infinite
        limits = curve.band.limits(quantity, points)
        lower, upper = to_y(_monotone(limits) if quantity == "sf" else limits)
        if np.isnan(lower).all():  # the fit has no standard errors
            return
        color = self._line_style(layer, curve)[0]
        alpha = 0.2 if self.scene.by is None else 0.12
        shade = self.ax.fill_between(to_x(points), lower, upper, color=color, alpha=alpha, linewidth=0)
        self.explain(shade, curve.band.label)
