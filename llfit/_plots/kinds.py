"""The plots of one sample against one or more fitted distributions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._types import Array
from .canvas import Empirical

_DATA = {"color": "0.25"}
_POINTS = {"marker": "o", "linestyle": "none", "markersize": 4}


@dataclass(frozen=True)
class Scene:
    data: Empirical
    fits: dict[str, Any]  # frozen distributions by label
    name: str  # of the variable
    # Limits (2, m) for "sf", "hazard" or "isf" at the given points, and the band's label.
    band: Callable[[str, Array], tuple[Array, str]] | None = None

    @property
    def loc(self) -> float:
        return max(fit.support()[0] for fit in self.fits.values())

    def grid(self, count: int = 200) -> Array:
        """Values across the data, closest together at the low end, where the curves bend most."""
        margin = 0.1 * (self.data.most - self.data.least) or 0.5 * abs(self.data.most)
        start = max(self.data.least - margin, min(self.loc, self.data.least))
        return start + (self.data.most + margin / 2 - start) * np.linspace(0.03, 1, count) ** 2

    def shade(
        self, ax: Any, what: str, points: Array, x: Array, transform: Callable[[Array], Array] = np.asarray
    ) -> None:
        if self.band is not None:
            limits, label = self.band(what, points)
            ax.fill_between(x, *transform(limits), color="C0", alpha=0.2, linewidth=0, label=label)


def _curves(ax: Any, scene: Scene, x: Array, y: Callable[[Any], Array]) -> None:
    for i, (label, fit) in enumerate(scene.fits.items()):
        ax.plot(x, y(fit), label=label, color=f"C{i}", linestyle=("-", "--", ":")[i // 10 % 3])


def _steps(ax: Any, data: Empirical, transform: Callable[[Array], Array]) -> None:
    x = np.concatenate([[data.least], data.x, [data.most]])
    ax.step(x, transform(np.append(data.start, data.at(x[1:]))), where="post", label=data.name, linewidth=1, **_DATA)
    if data.name == "Kaplan-Meier" and data.censored.size:
        ax.plot(data.censored, transform(data.at(data.censored)), "|", label="Censored", **_DATA)


def histogram(ax: Any, scene: Scene) -> None:
    data = scene.data
    bins = int(np.clip(2 * np.sqrt(len(data.x)), 4, 50))
    edges = np.histogram_bin_edges(data.x, bins)
    heights = ax.hist(
        data.x, edges, weights=data.jumps / np.diff(edges)[0], color="0.85", edgecolor="0.5", label=data.name
    )[0]
    x = scene.grid()
    _curves(ax, scene, x, lambda fit: fit.pdf(x))
    ax.set(xlabel=scene.name, ylabel="Density", ylim=(0, min(ax.get_ylim()[1], 2.5 * heights.max() or np.inf)))


def cdf(ax: Any, scene: Scene) -> None:
    _steps(ax, scene.data, np.asarray)
    x = scene.grid()
    _curves(ax, scene, x, lambda fit: fit.cdf(x))
    ax.set(xlabel=scene.name, ylabel="Cumulative probability", ylim=(0, 1.02))


def survival(ax: Any, scene: Scene) -> None:
    _steps(ax, scene.data, lambda level: 1 - level)
    x, coarse = scene.grid(), scene.grid(60)
    _curves(ax, scene, x, lambda fit: fit.sf(x))
    scene.shade(ax, "sf", coarse, coarse)
    ax.set(xlabel=scene.name, ylabel="Survival", ylim=(0, 1.02))


def hazard(ax: Any, scene: Scene) -> None:
    x, coarse = scene.grid(), scene.grid(60)
    _curves(ax, scene, x, lambda fit: fit.hazard(x))
    top = 2.5 * ax.get_ylim()[1]
    scene.shade(ax, "hazard", coarse, coarse)
    ax.set(xlabel=scene.name, ylabel="Hazard", ylim=(0, min(ax.get_ylim()[1], top)))


def _against_diagonal(ax: Any, scene: Scene, fitted: Callable[[Any], Array], empirical: Array) -> None:
    for label, fit in scene.fits.items():
        ax.plot(fitted(fit), empirical, label=label, **_POINTS)
    ends = np.array([ax.get_xlim(), ax.get_ylim()])
    ax.plot(*[[ends.min(), ends.max()]] * 2, linewidth=1, zorder=1, scalex=False, scaley=False, **_DATA)


def pp(ax: Any, scene: Scene) -> None:
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Fitted probability", ylabel="Empirical probability")
    _against_diagonal(ax, scene, lambda fit: fit.cdf(scene.data.x), scene.data.positions)


def qq(ax: Any, scene: Scene) -> None:
    _against_diagonal(ax, scene, lambda fit: fit.ppf(scene.data.positions), scene.data.x)
    ax.set(xlabel="Fitted quantile", ylabel=scene.name)


def _tukey_box(label: str, quartiles: Array, floor: float, values: Array | None = None) -> dict[str, Any]:
    q1, median, q3 = quartiles
    low, high = max(q1 - 1.5 * (q3 - q1), floor), q3 + 1.5 * (q3 - q1)
    fliers = np.empty(0)
    if values is not None:
        outside = (values < low) | (values > high)
        low, high, fliers = (values[~outside].min(initial=q1), values[~outside].max(initial=q3), values[outside])
    return {"label": label, "q1": q1, "med": median, "q3": q3, "whislo": low, "whishi": high, "fliers": fliers}


def box(ax: Any, scene: Scene) -> None:
    """Tukey's box for the data, and beside it that of each fit. A box that censoring hides is cut off."""
    data, p = scene.data, np.array([0.25, 0.5, 0.75])
    quartiles = data.quantile(p)
    observed = _tukey_box(data.name, quartiles, -np.inf, data.x)
    if np.isnan(quartiles[2]):  # without its height there is no telling what is an outlier
        q1 = np.nan_to_num(quartiles[0], nan=data.most)
        label = f"{data.name}\n(cut off by censoring)"
        observed.update(label=label, q1=q1, q3=data.most, whislo=data.x.min(initial=q1), whishi=data.most)
    ax.bxp([observed, *(_tukey_box(name, fit.ppf(p), fit.support()[0]) for name, fit in scene.fits.items())])
    ax.set(ylabel=scene.name)


def _plain_log_ticks(axis: Any, span: float) -> None:
    """Labels such as 100, 200 and 500 on a short log axis, where matplotlib's own run together."""
    from matplotlib import ticker

    if span < 300:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if span > 4 else ticker.MaxNLocator(5))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def probability_paper(ax: Any, scene: Scene) -> None:
    """logit(F) against log(x - loc), on which a log-logistic distribution is a straight line."""
    data, loc = scene.data, min(fit.support()[0] for fit in scene.fits.values())
    shown = data.x > loc
    gaps = data.x[shown] - loc
    ends = np.append(gaps, data.most - loc)
    margin = (ends.max() / ends.min()) ** 0.05 if ends.max() > ends.min() else 2.0
    x = np.geomspace(ends.min() / margin, ends.max() * margin, 60)
    ax.set(xscale="log", yscale="logit")
    ax.plot(gaps, data.positions[shown], label=data.name, **_POINTS, **_DATA)
    _curves(ax, scene, x, lambda fit: fit.cdf(loc + x))
    scene.shade(ax, "sf", loc + x, x, lambda limits: np.clip(1 - limits, 1e-12, 1 - 1e-12))
    logits = special.logit(
        np.append(data.positions, next(iter(scene.fits.values())).cdf(data.most)).clip(1e-9, 1 - 1e-9)
    )
    low, high = special.expit([logits.min() - 1, logits.max() + 1])
    ticks = [p for p in (1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999) if low <= p <= high]
    ax.set_yticks(ticks, [f"{100 * p:g}" for p in ticks])
    ax.set_yticks([], minor=True)
    _plain_log_ticks(ax.xaxis, x[-1] / x[0])
    ax.set(xlabel=scene.name + (f" - ({loc:.4g})" if loc else ""), ylabel="Cumulative percent", ylim=(low, high))
    ax.grid(alpha=0.3)


def return_level(ax: Any, scene: Scene) -> None:
    data = scene.data
    period = 1 + np.geomspace(0.01, max(200, 4 * data.size), 60)
    ax.plot(1 / (1 - data.positions), data.x, label=data.name, **_POINTS, **_DATA)
    _curves(ax, scene, period, lambda fit: fit.isf(1 / period))
    scene.shade(ax, "isf", 1 / period, period)
    ax.set(xscale="log", xlabel="Return period", ylabel=f"Return level of {scene.name}")
    ax.xaxis.set_major_formatter("{x:g}")
    low, high = ax.dataLim.intervaly
    if low > 0 and high > 20 * data.most:  # a heavy tail would flatten the data against the axis
        ax.set_yscale("log")


KINDS = {
    "hist": histogram, "cdf": cdf, "pp": pp, "qq": qq, "box": box, "probability": probability_paper,
    "sf": survival, "hazard": hazard, "return_level": return_level,
}  # fmt: skip
ALIASES = {"pdf": "hist", "density": "hist", "histogram": "hist", "ecdf": "cdf", "survival": "sf"}
BANDED = ("probability", "sf", "hazard", "return_level")


def draw(kind: str, ax: Any, scene: Scene) -> Any:
    KINDS[kind](ax, scene)
    if len(ax.get_legend_handles_labels()[0]) > 1 or kind == "hazard":
        ax.legend(frameon=False, fontsize="small")
    return ax
