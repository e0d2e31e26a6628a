"""The plots that set estimators side by side."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _causes as causes
from .._compare import compare
from .._distributions.instances import llogis
from .._fitting.options import one_of
from .._inference.models import LogLogistic
from .canvas import Empirical, axes
from .kinds import ALIASES, KINDS, Scene, draw


def plot_methods(
    data: Any, methods: Any = ("mle", "cmle", "rm"), kind: str = "hist", ax: Any = None, **options: Any
) -> Any:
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
    kind = one_of("kind", kind, (*KINDS, *ALIASES))
    model = LogLogistic(data, **{key: value for key, value in options.items() if key not in ("rng", "published")})
    table = compare(data, methods, **options)
    notes = " ".join(f"{label}: {note}" for label, note in table["note"].items() if note)
    fits = {str(label): llogis(*row) for label, row in table[["c", "loc", "scale"]].dropna().iterrows()}
    if not fits:
        raise ValueError(f"None of the methods applies. {notes}")
    if notes:
        causes.warn(notes)
    name = str(getattr(data, "name", None) or "Value")
    return draw(
        ALIASES.get(kind, kind), axes(ax), Scene(Empirical(model._batch, next(iter(fits.values()))), fits, name)
    )


def plot_simulation(table: pd.DataFrame, measure: str = "bias", target: str = "c", ax: Any = None) -> Any:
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
    measure = one_of("measure", measure, [name for name in ("bias", "rmse", "coverage") if name in table.columns])
    rows = table[table["target"] == one_of("target", target, table["target"].unique().tolist())]
    ax = axes(ax)
    for (method, c), line in rows.groupby(["method", "c"], sort=False):
        line = line.sort_values("n")
        label = f"{method}, c = {c:g}" if rows["c"].nunique() > 1 else str(method)
        ax.errorbar(line["n"], line[measure], 2 * line[f"{measure}_se"], marker="o", markersize=4, label=label)
    if measure == "bias":
        ax.axhline(0, color="0.25", linewidth=1, zorder=1)
    ax.set(xscale="log", xlabel="Sample size", ylabel=f"{'RMSE' if measure == 'rmse' else measure.title()} of {target}")
    sizes = np.unique(rows["n"])
    ax.set_xticks(sizes, [str(size) for size in sizes])
    ax.set_xticks([], minor=True)
    ax.legend(frameon=False, fontsize="small")
    return ax
