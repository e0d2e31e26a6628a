"""The plots that set estimators side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import CensoredData

from .. import _causes as causes
from .._compare import compare
from .._distributions.instances import llogis
from .._fitting.options import one_of
from .._inference.models import LogLogistic
from .canvas import axes, label_axes, legend
from .fitted import sample_of
from .kinds import draw, kind_named
from .records import Group
from .scene import NEUTRAL, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {"bias": "Bias", "rmse": "RMSE", "coverage": "Coverage"}


def plot_methods(
    data: ArrayLike | CensoredData,
    methods: str | Sequence[str] | Mapping[str, Mapping[str, object]] = ("mle", "cmle", "rm"),
    kind: str = "hist",
    ax: Axes | None = None,
    *,
    logx: bool = False,
    **options: Any,
) -> Axes:
    """Draw the fits of several estimators over one sample.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample.
    methods : sequence of str or mapping, default ("mle", "cmle", "rm")
        As for `compare`. One that cannot apply is left out, with a warning.
    kind : str, default "hist"
        Any kind of ``res.plot`` but "contour".
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    logx : bool, default False
        A log axis for the variable, in "cdf", "sf" and "hazard".
    **options
        ``rng``, ``published`` and the arguments of `LogLogistic`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import llfit
    >>> llfit.plot_methods(llfit.datasets.insulating_fluid(), kind="cdf").get_legend_handles_labels()[1]
    ['Data', 'mle', 'cmle', 'rm']
    """
    kind = kind_named(kind)
    model_options = {key: value for key, value in options.items() if key not in ("rng", "published")}
    sample = sample_of(LogLogistic(data, **model_options)._batch)
    table = compare(data, methods, **options)
    notes = " ".join(f"{label}: {note}" for label, note in table["note"].items() if note)
    estimates = table[["c", "loc", "scale"]].dropna()
    fits = {str(label): llogis(*params) for label, params in estimates.iterrows()}
    if not fits:
        raise ValueError(f"None of the methods applies. {notes}")
    if notes:
        causes.warn(notes)
    name = str(getattr(data, "name", None) or "Value")
    return draw(kind, ax, Scene([Group(sample, fits)], name), logx)


def plot_simulation(table: pd.DataFrame, measure: str = "bias", target: str = "c", ax: Axes | None = None) -> Axes:
    """Draw a result of `simulate` against the sample size, with bars of two Monte Carlo errors.

    Parameters
    ----------
    table : DataFrame
        What `simulate` returned. There is a line for each method and c in it.
    measure : {"bias", "rmse", "coverage"}, default "bias"
        The column to draw.
    target : str, default "c"
        One of the table's targets.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import llfit
    >>> table = llfit.simulate(["mle", "cmle"], n=[8, 20, 50], c=2, n_samples=1000, rng=0)
    >>> llfit.plot_simulation(table, "rmse").get_ylabel()
    'RMSE of c'
    """
    measure = one_of("measure", measure, [name for name in _MEASURES if name in table.columns])
    rows = table[table["target"] == one_of("target", target, table["target"].unique().tolist())]
    several_shapes = rows["c"].nunique() > 1
    ax = axes(ax)
    labels = []
    for (method, c), line in rows.groupby(["method", "c"], sort=False):
        line = line.sort_values("n")
        labels.append(f"{method}, c = {c:g}" if several_shapes else str(method))
        ax.errorbar(line["n"], line[measure], 2 * line[f"{measure}_se"], marker="o", markersize=4, label=labels[-1])
    if measure == "bias":
        ax.axhline(0, color=NEUTRAL, linewidth=1, zorder=1)
    sizes = np.unique(rows["n"])
    ax.set_xscale("log")
    ax.set_xticks(sizes, [str(size) for size in sizes])
    ax.set_xticks([], minor=True)
    label_axes(ax, "Sample size", f"{_MEASURES[measure]} of {target}")
    legend(ax, labels)
    return ax
