"""Estimators side by side: `compare` gives a table of their fits to one sample, and two functions draw plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import CensoredData, FitError

from .. import _status
from .._data.arguments import fraction, labelled_methods, one_of, repeatable
from .._data.batch import Batch
from .._data.observations import Observations, batch_of, weighted_rows
from .._distributions.classes import Distribution, family_of, llogis
from .._distributions.fitting import with_preset
from .._estimation.plan import make_plan, plan_for, read_sample
from .._estimation.table import ESTIMATORS
from .._families import FAMILIES
from .._families.family import Family
from .._plots.canvas import NEUTRAL, axes, label_axes, legend
from .._plots.empirical import Empirical
from .._plots.fitted import variable_name
from .._plots.kinds import checked_kind, draw
from .._plots.scene import Curve, Scene
from .._postestimation.fit import ErrorOptions, Fit, error_caveats
from .._postestimation.goodness_of_fit import STATISTICS, edf_statistic, has_edf, naive_ks_pvalue
from .._postestimation.intervals import limits, make_request
from .._postestimation.population import Population
from .._postestimation.quantities import parameters
from .._postestimation.wald import Request
from .._resources import with_progress
from .._types import Numbers, Options, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Methods = str | Sequence[str] | Mapping[str, Mapping[str, object]]

_MEASURES = ("loglik", "ks", "ks_naive_pvalue", "ad", "cvm")


def family_without_preset(dist: Distribution) -> Family:
    """The family of ``dist``, which must not bring an estimator or options that would go unused."""
    family = family_of(dist)
    if with_preset(dist, "mle", {}) != ("mle", {}):
        raise ValueError(
            f"dist has an estimator or options from using(), and here methods sets those. Pass dist={family.name}, "
            "and name the estimator in methods."
        )
    return family


def read_one_sample(data: ArrayLike | CensoredData, family: Family, arguments: Options) -> tuple[Batch, Observations]:
    """The batch of a model's arguments, which are used up. An Ellipsis for ``floc`` is the family's default."""
    censoring = arguments.pop("censoring", None)
    if arguments.get("floc", ...) is ...:
        arguments["floc"] = 0 if family.starts_at_loc else None
    observations, spec = read_sample(data, family, arguments)
    return batch_of(observations, spec, weighted_rows(observations), censoring), observations


def _requests(
    interval: str | Mapping[str, str] | None, labels: list[str], alpha: float, seed: int
) -> dict[str, Request]:
    """The interval to compute for each estimator's label, from one method for all or a mapping by label."""
    if interval is None:
        return {}
    chosen = interval if isinstance(interval, Mapping) else dict.fromkeys(labels, interval)
    if unknown := [label for label in chosen if label not in labels]:
        raise ValueError(f"interval names {unknown[0]!r}, which is not among the methods {labels}.")
    return {label: make_request(alpha, method, rng=seed) for label, method in chosen.items()}


def _fill(row: dict[str, float], fit: Fit, request: Request | None) -> None:
    """Add what can be computed, in the order in which it may fail."""
    batch = fit.batch
    for message in fit.messages() + error_caveats(fit):
        _status.warn(message)
    row.update(zip(batch.family.parameters, fit.params[0], strict=True), loglik=fit.loglik[0] * batch.weight_scale)
    if has_edf(batch) and batch.has_whole_counts:
        row.update({name: edf_statistic(name, batch, fit.params)[0] for name in STATISTICS})
        row["ks_naive_pvalue"] = naive_ks_pvalue(batch, row["ks"])
    if request is not None:
        bounds = limits(fit, parameters(fit.spec), request).bounds
        for name, (lower, upper) in zip(fit.spec.free, bounds.T, strict=True):
            row.update({f"{name}_lower": lower, f"{name}_upper": upper})


def compare(
    data: ArrayLike | CensoredData,
    methods: Methods | None = None,
    rng: Seed = None,
    *,
    dist: Distribution = llogis,
    floc: float | EllipsisType | None = ...,
    published: bool = False,
    interval: str | Mapping[str, str] | None = None,
    alpha: float = 0.05,
    **model: Numbers,
) -> pd.DataFrame:
    """Fit one distribution to one sample by several estimators.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample.
    methods : str, sequence of str or mapping, optional
        The estimators, by default all that the distribution has. A mapping from labels to the keywords of ``fit``
        sets options, as in ``{"gm": {"orders": (0.75, 0.35)}, "wide": {"method": "sa", "trim": 0.3}}``.
    rng : int or numpy.random.Generator, optional
        For the estimators and intervals that resample.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution.
    floc : float or None, optional
        The fixed loc: by default 0, or for `glo` None. None estimates it, which only some methods can.
    published : bool, default False
        Compute each estimator as in its paper's printed numbers.
    interval : str or mapping, optional
        A method of ``conf_int``, or one for each label, to add the limits of the parameters.
    alpha : float, default 0.05
        One minus their confidence level.
    **model
        Further arguments of `LogLogistic`, such as ``event``, ``weights`` and ``missing``.

    Returns
    -------
    pandas.DataFrame
        A row per method. The columns are the parameters, ``loglik``, the distances ``ks``, ``ad``
        and ``cvm``, ``ks_naive_pvalue`` (which treats the parameters as known, as the papers do; ``gof`` has a
        calibrated one) and ``note``, which holds any caveat, or the reason why the row is nan. The distances
        need complete or right-censored data. ``attrs["n_dropped"]`` counts the rows left out as missing.

    See Also
    --------
    plot_methods : Draws the same fits.
    simulate : Compares estimators over many samples.

    Notes
    -----
    With F the fitted cdf and G the empirical one, or Kaplan and Meier's under censoring, the distances are those of
    Kolmogorov and Smirnov, Cramér and von Mises, and Anderson and Darling::

        ks  = max abs(G - F)
        cvm = n * integral of (G - F)**2 dF
        ad  = n * integral of (G - F)**2 / (F * (1 - F)) dF

    Examples
    --------
    >>> import llfit
    >>> table = llfit.compare(llfit.datasets.insulating_fluid(), ["mle", "rm"], published=True)
    >>> print(table[["c", "scale", "ks"]].round(4).to_numpy())
    [[1.1735 6.2537 0.1338]
     [1.0153 6.0318 0.1069]]
    """
    family = family_without_preset(dist)
    if methods is None:
        methods = [name for name, estimator in ESTIMATORS.items() if family.name in estimator.families]
    calls = labelled_methods(methods, {"published": published})
    for method, options in calls.values():  # a mistake in the call is an error, not a note
        make_plan(method, options, family)
        if fixing := [key for key in options if key in family.fixing_keys]:
            raise ValueError(f"Pass {fixing[0]} to compare itself: every method fits the same model.")
    seed = repeatable(rng)
    requests = _requests(interval, list(calls), fraction("alpha", alpha), seed)
    batch, observations = read_one_sample(data, family, {**model, "floc": floc})
    with suppress(FitError):  # so are data that no method can take
        Fit.of(plan_for("mle", {}, batch), batch).messages()

    rows = []
    for label, (method, options) in with_progress(calls.items(), len(calls), "compare"):
        row = dict.fromkeys((*family.parameters, *_MEASURES), np.nan)
        with _status.collected() as notes:
            try:
                plan = plan_for(method, {"rng": seed, **options}, batch)
                _fill(row, Fit.of(plan, batch, ErrorOptions.seeded(seed, batch)), requests.get(label))
            except (ValueError, FitError) as error:
                notes.append(str(error))
        rows.append({**row, "note": " ".join(notes)})
    table = pd.DataFrame(rows, pd.Index(list(calls), name="method"))
    table = table[[*table.columns.drop("note"), "note"]]
    table.attrs["n_dropped"] = observations.n_dropped
    return table


_PREFERRED_METHODS = ("mle", "cmle", "rm", "lmom", "mps")  # the default is the first three that a family has
_AXIS_LABELS = {"bias": "Bias", "rmse": "RMSE", "coverage": "Coverage"}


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
    measure = one_of("measure", measure, [name for name in _AXIS_LABELS if name in table.columns])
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
    label_axes(ax, "Sample size", f"{_AXIS_LABELS[measure]} of {target}")
    legend(ax, labels, key={}, title=None, least=1, may_widen=False)
    return ax
