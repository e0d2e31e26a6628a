"""The plots that set estimators side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import CensoredData

from .. import _status
from .._data.arguments import one_of
from .._distributions.classes import Distribution, llogis
from .._estimation.table import ESTIMATORS
from .._families import FAMILIES
from .._plots.canvas import NEUTRAL, axes, label_axes, legend
from .._plots.empirical import Empirical
from .._plots.fitted import variable_name
from .._plots.kinds import checked_kind, draw
from .._plots.scene import Curve, Scene
from .._postestimation.population import Population
from .compare import Methods, compare, family_without_preset, read_one_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PREFERRED_METHODS = ("mle", "cmle", "rm", "lmom", "mps")  # the default is the first three that a family has
_MEASURES = {"bias": "Bias", "rmse": "RMSE", "coverage": "Coverage"}


def plot_methods(
    data: ArrayLike | CensoredData,
    methods: Methods | None = None,
    kind: str = "hist",
    ax: Axes | None = None,
    *,
    dist: Distribution = llogis,
    logx: bool = False,
    t: ArrayLike | None = None,
    **options: Any,
) -> Axes:
    """Draw the fits of several estimators over one sample.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample.
    methods : sequence of str or mapping, optional
        As for `compare`; by default three, for `llogis` "mle", "cmle" and "rm". One that cannot apply is left out,
        with a warning.
    kind : str, default "hist"
        Any kind of ``res.plot`` but "contour".
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution.
    logx : bool, default False
        A log axis for the variable, in "cdf", "sf" and "hazard".
    t : float or array_like, optional
        The range of the curves, as in ``res.plot``: an upper end, a pair of ends, or the points to draw at.
    **options
        ``rng``, ``published`` and the arguments of `LogLogistic`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import llfit
    >>> llfit.plot_methods(llfit.datasets.insulating_fluid(), kind="cdf").get_legend_handles_labels()[1]
    ['Data', 'mle', 'cmle', 'rm']
    """
    kind = checked_kind(kind, {"logx": logx, "t": t})
    model_options = {key: value for key, value in options.items() if key not in ("rng", "published")}
    family = family_without_preset(dist)
    with _status.collected():  # compare warns of the same data
        batch = read_one_sample(data, family, model_options)[0]
    if methods is None:
        methods = [name for name in _PREFERRED_METHODS if family.name in ESTIMATORS[name].families][:3]
    table = compare(data, methods, dist=dist, **options)
    notes = " ".join(f"{label}: {note}" for label, note in table["note"].items() if note)
    estimates = table[list(family.parameters)].dropna()
    model = Population(batch.spec, np.ones(1))
    curves = [Curve(model.at(params.to_numpy()), str(label)) for label, params in estimates.iterrows()]
    if not curves:
        raise ValueError(f"None of the methods applies. {notes}")
    if notes:
        _status.warn(notes)
    name = variable_name(str(getattr(data, "name", None) or "Value"), batch)
    return draw(kind, ax, Scene([Empirical(batch, curves[0].fit)], curves, name), logx, t)


def plot_simulation(
    table: pd.DataFrame, measure: str = "bias", target: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a result of `simulate` against the sample size.

    The bars reach two Monte Carlo errors to either side.

    Parameters
    ----------
    table : pandas.DataFrame
        What `simulate` returned. There is a line for each method and shape in it.
    measure : {"bias", "rmse", "coverage"}, default "bias"
        The column to draw.
    target : str, optional
        One of the table's targets; by default the first shape, "c" or "k".
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import llfit
    >>> table = llfit.simulate(["mle", "cmle"], n=[8, 20], c=2, n_samples=100, rng=0)
    >>> llfit.plot_simulation(table, "rmse").get_ylabel()
    'RMSE of c'
    """
    measure = one_of("measure", measure, [name for name in _MEASURES if name in table.columns])
    shapes = [name for name in table.columns if any(name in family.shapes for family in FAMILIES)]
    target = one_of("target", shapes[0] if target is None else target, table["target"].unique().tolist())
    rows = table[table["target"] == target]
    varied = [name for name in shapes if rows[name].nunique() > 1]
    ax = axes(ax)
    labels = []
    for (method, *values), line in rows.groupby(["method", *varied], sort=False):
        line = line.sort_values("n")
        settings = [f"{name} = {value:g}" for name, value in zip(varied, values, strict=True)]
        labels.append(", ".join([str(method), *settings]))
        ax.errorbar(line["n"], line[measure], 2 * line[f"{measure}_se"], marker="o", markersize=4, label=labels[-1])
    if measure == "bias":
        ax.axhline(0, color=NEUTRAL, linewidth=1, zorder=1)
    sizes = np.unique(rows["n"])
    ax.set_xscale("log")
    ax.set_xticks(sizes, [str(size) for size in sizes])
    ax.set_xticks([], minor=True)
    label_axes(ax, "Sample size", f"{_MEASURES[measure]} of {target}")
    legend(ax, labels, key={}, title=None, least=1, may_widen=False)
    return ax
