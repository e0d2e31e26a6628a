"""The groups of one plot, with their estimates, colours and labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._types import Array
from .empirical import Empirical
from .records import Band, Distribution, Group, Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEUTRAL = "0.25"
_LINESTYLES = ("-", "--", ":")
_MARKERS = ("o", "s", "^")
_COLORS = 10  # in matplotlib's cycle


@dataclass(frozen=True)
class Curve:
    """A fit, and how it is drawn."""

    fit: Distribution
    label: str
    index: int  # among all the curves of the plot

    @property
    def color(self) -> str:
        return f"C{self.index}"

    def line(self, ax: Axes, x: Array, y: Array) -> None:
        linestyle = _LINESTYLES[self.index // _COLORS % len(_LINESTYLES)]
        ax.plot(x, y, label=self.label, color=self.color, linestyle=linestyle)

    def dots(self, ax: Axes, x: Array, y: Array) -> None:
        marker = _MARKERS[self.index // _COLORS % len(_MARKERS)]
        ax.plot(x, y, label=self.label, color=self.color, marker=marker, linestyle="none", markersize=4)


def _falling(limits: Array, points: Array) -> Array:
    """Limits of survival that fall as it does.

    Near an estimated end of the support the delta method's limits flare out to 0 and 1, although those of the
    neighbouring points already bound the survival there.
    """
    order = np.argsort(points)
    lower, upper = limits[:, order]
    tightened = np.empty_like(limits)
    tightened[0, order] = np.fmax.accumulate(lower[::-1])[::-1]
    tightened[1, order] = np.fmin.accumulate(upper)
    return np.where(np.isnan(limits), np.nan, tightened)


@dataclass(frozen=True)
class Layer:
    """One group's data, and the curves over them."""

    data: Empirical
    curves: list[Curve]
    band: Band | None
    group: str | None

    @property
    def color(self) -> str:
        return NEUTRAL if self.group is None else self.curves[0].color

    def in_legend(self, label: str) -> str | None:
        """The legend of a plot by group lists the groups alone."""
        return label if self.group is None else None

    def dots(self, ax: Axes, x: Array, y: Array) -> None:
        ax.plot(x, y, "o", markersize=4, color=self.color, label=self.in_legend(self.data.name))

    def lines(self, ax: Axes, x: Array, height: Callable[[Distribution], Array]) -> None:
        for curve in self.curves:
            curve.line(ax, x, height(curve.fit))

    def shade(
        self, ax: Axes, x: Array, quantity: Quantity, points: Array, transform: Callable[[Array], Array] = np.asarray
    ) -> None:
        """Draw the band of a quantity at `points`, over the positions `x`."""
        if self.band is None:
            return
        limits = self.band.limits(quantity, points)
        lower, upper = transform(_falling(limits, points) if quantity == "sf" else limits)
        if np.isnan(lower).all():  # the fit has no standard errors
            return
        alpha = 0.2 if self.group is None else 0.12
        label = self.in_legend(self.band.label)
        ax.fill_between(x, lower, upper, color=self.curves[0].color, alpha=alpha, linewidth=0, label=label)


class Scene:
    """All that one plot shows. `name` is that of the variable, and `by` that of what the groups differ in."""

    def __init__(self, groups: Sequence[Group], name: str, by: str | None = None) -> None:
        self.name = name
        self.by = by
        self.layers: list[Layer] = []
        for group in groups:
            first = sum(len(layer.curves) for layer in self.layers)
            curves = [
                Curve(fit, _curve_label(group, label), index)
                for index, (label, fit) in enumerate(group.fits.items(), start=first)
            ]
            self.layers.append(Layer(Empirical(group.sample, curves[0].fit), curves, group.band, group.label))
        self.least = min(layer.data.least for layer in self.layers)
        self.most = max(layer.data.most for layer in self.layers)
        self.floor = min(curve.fit.support()[0] for curve in self.curves())  # of every fit's support
        self.ceiling = max(curve.fit.support()[1] for curve in self.curves())

    def curves(self) -> Iterator[Curve]:
        for layer in self.layers:
            yield from layer.curves

    @property
    def origin(self) -> float:
        """Where a bracket that is open below is drawn from: the floor, unless that is out of sight."""
        in_sight = self.floor >= min(0, 2 * self.least - self.most) and self.least - self.floor <= 3 * self.span
        return self.floor if in_sight and self.floor < self.least else -np.inf

    @property
    def span(self) -> float:
        return self.most - self.least or abs(self.most) or 1.0

    def grid(self, count: int, logx: bool = False) -> Array:
        """Values across the data. They are closest together near a floor, where the curves bend most."""
        if logx:
            return self._log_grid(count)
        start = max(self.least - 0.1 * self.span, min(self.floor, self.least))
        if np.isfinite(self.origin) and any(layer.data.left[0] == -np.inf for layer in self.layers):
            start = self.origin
        end = self.most + 0.05 * self.span
        if start > self.floor:
            return np.linspace(start, end, count)
        return start + (end - start) * np.linspace(0.01, 1, count) ** 2

    def _log_grid(self, count: int) -> Array:
        if self.least < 0 or any((layer.data.sample.high <= 0).any() for layer in self.layers) or self.most == 0:
            raise ValueError(f"A log axis needs positive data, and these reach down to {self.least:g}. Drop logx.")
        bounds = np.concatenate([layer.data.bounds for layer in self.layers])
        return geometric_grid(bounds[bounds > 0], count)


def _curve_label(group: Group, label: str) -> str:
    if group.label is None:
        return label
    return group.label if len(group.fits) == 1 else f"{group.label}, {label}"


def geometric_grid(values: Array, count: int) -> Array:
    """Even steps on a log axis, to a little beyond the values."""
    least = values.min()
    most = values.max()
    margin = most**0.05 / least**0.05 if most > least else 2.0
    return np.geomspace(least / margin, most * margin, count)
