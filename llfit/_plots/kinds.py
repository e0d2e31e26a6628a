"""The table of plots that show samples against their fits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._arguments.options import OptionError, flag, one_of
from . import curves, positions
from .box import box
from .canvas import axes, legend, new_figure
from .histogram import histogram
from .paper import probability_paper
from .scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Kind:
    draw: Callable[..., None]  # takes the axes, the scene and, if it has a log axis, logx
    title: str
    has_band: bool = False
    has_log_axis: bool = False


KINDS = {
    "hist": Kind(histogram, "Density"),
    "cdf": Kind(curves.cdf, "Distribution", has_band=True, has_log_axis=True),
    "pp": Kind(positions.pp, "P-P"),
    "qq": Kind(positions.qq, "Q-Q"),
    "box": Kind(box, "Quartiles"),
    "probability": Kind(probability_paper, "Probability paper", has_band=True),
    "sf": Kind(curves.survival, "Survival", has_band=True, has_log_axis=True),
    "hazard": Kind(curves.hazard, "Hazard", has_band=True, has_log_axis=True),
    "return_level": Kind(positions.return_level, "Return level", has_band=True),
    "residuals": Kind(positions.residuals, "Cox-Snell residuals"),
}
_ALIASES = {"pdf": "hist", "density": "hist", "histogram": "hist", "ecdf": "cdf", "survival": "sf"}
_DIAGNOSTICS = ("hist", "cdf", "sf", "pp", "qq", "probability")


def kind_named(kind: object, *others: str) -> str:
    """The name in `KINDS`, or among `others`, for what the user wrote."""
    name = one_of("kind", kind, (*KINDS, *others, *_ALIASES))
    return _ALIASES.get(name, name)


def draw(name: str, ax: Axes | None, scene: Scene, logx: bool = False) -> Axes:
    kind = KINDS[name]
    options = {"logx": True} if flag("logx", logx) else {}
    if options and not kind.has_log_axis:
        able = [other for other in KINDS if KINDS[other].has_log_axis]
        raise OptionError(f"The {name!r} plot does not take logx. The kinds that do are {able}.")
    ax = axes(ax)
    kind.draw(ax, scene, **options)
    needs_one = name == "hazard" or scene.by is not None
    legend(ax, [curve.label for curve in scene.curves()], scene.by, least=1 if needs_one else 2)
    return ax


def draw_diagnostics(fig: Figure | None, scene: Scene) -> Figure:
    fig = new_figure((11, 6.5)) if fig is None else fig
    for position, name in enumerate(_DIAGNOSTICS, start=1):
        draw(name, fig.add_subplot(2, 3, position), scene).set_title(KINDS[name].title)
    return fig
