"""Estimators side by side: `compare` gives a table of their fits to one sample, and two functions draw plots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import CensoredData, FitError

from .. import _status
from .._data.arguments import fraction, one_of, repeatable
from .._data.batch import Batch
from .._data.observations import Observations, batch_of, weighted_rows
from .._distributions.classes import Distribution, llogis
from .._estimation.plan import Plan, make_plan, plan_for, read_sample
from .._estimation.table import ESTIMATORS, Method
from .._families import FAMILIES
from .._families.family import Family
from .._plots.canvas import NEUTRAL, axes, label_axes, legend
from .._plots.fitted import scene_of_methods, variable_name
from .._plots.kinds import checked_kind, draw
from .._postestimation.fit import ErrorOptions, Fit, error_caveats
from .._postestimation.goodness_of_fit import STATISTICS, edf_statistic, has_edf, naive_ks_pvalue
from .._postestimation.intervals import limits, make_request
from .._postestimation.quantities import parameters
from .._postestimation.wald import Request
from .._resources import with_progress
from .._types import Numbers, Options, Seed
from .arguments import Methods, family_without_preset, labelled_methods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = ("loglik", "ks", "ks_naive_pvalue", "ad", "cvm")


def read_one_sample(data: ArrayLike | CensoredData, family: Family, arguments: Options) -> tuple[Batch, Observations]:
    """The batch of a model's arguments, which are used up. An Ellipsis for ``floc`` is the family's default."""
    censoring = arguments.pop("censoring", None)
    if arguments.get("floc", ...) is ...:
        arguments["floc"] = 0 if family.starts_at_loc else None
    observations, spec = read_sample(data, family, arguments)
    return batch_of(observations, spec, weighted_rows(observations), censoring), observations


def _checked_calls(methods: Methods, published: bool, family: Family) -> dict[str, tuple[Method, Options]]:
    """The method and the options for each label. A mistake in the call is an error, and not a note."""
    calls = labelled_methods(methods, {"published": published})
    for method, options in calls.values():
        make_plan(method, options, family)
        if fixing := [key for key in options if key in family.fixing_keys]:
            raise ValueError(f"Pass {fixing[0]} to compare itself: every method fits the same model.")
    return calls


def _seed(rng: Seed) -> int | None:
    """The same random numbers for every method. None stays None, under which a model's "auto" has a fixed seed."""
    return None if rng is None else repeatable(rng)


def _requests(
    interval: str | Mapping[str, str] | None, labels: list[str], alpha: float, seed: int | None
) -> dict[str, Request]:
    """The interval to compute for each estimator's label, from one method for all or a mapping by label."""
    if interval is None:
        return {}
    chosen = interval if isinstance(interval, Mapping) else dict.fromkeys(labels, interval)
    if unknown := [label for label in chosen if label not in labels]:
        raise ValueError(f"interval names {unknown[0]!r}, which is not among the methods {labels}.")
    return {label: make_request(alpha, method, rng=seed) for label, method in chosen.items()}


@contextmanager
def _noted(notes: list[str]) -> Iterator[None]:
    """Add the block's warnings to the notes, and its error if the data or the model are at fault."""
    with _status.collected() as caveats:
        try:
            yield
        except (ValueError, FitError) as error:
            caveats.append(str(error))
    notes += caveats


def _fits(
    calls: Mapping[str, tuple[Method, Options]], batch: Batch, seed: int | None
) -> Iterator[tuple[str, Fit | None, list[str]]]:
    """Each label with its fit, if it has one, and the notes on it. Data that no method can take are an error."""
    with suppress(FitError):
        Fit.of(plan_for("mle", {}, batch), batch).messages()
    for label, (method, options) in with_progress(calls.items(), len(calls), "compare", slow_steps=True):
        notes: list[str] = []
        plan = None
        with _noted(notes):
            plan = plan_for(method, {"rng": seed, **options}, batch)
        yield label, None if plan is None else _fitted(plan, batch, seed, notes), notes


def _fitted(plan: Plan, batch: Batch, seed: int | None, notes: list[str]) -> Fit | None:
    """The fit, whose caveats join the notes; or None, if the cause of its failure does."""
    errors = ErrorOptions.seeded(seed, batch)
    if plan.estimator.user_function is not None:
        fit = Fit.of(plan, batch, errors)  # A result of the wrong shape is a mistake in the call.
        try:
            fit.messages()
        except Exception as error:  # whatever the user's function raises
            notes.append(f"{type(error).__name__}: {error}")
            return None
        return fit
    with _noted(notes):
        fit = Fit.of(plan, batch, errors)
        notes += fit.messages()
        return fit
    return None


def _measures(fit: Fit, notes: list[str]) -> dict[str, float]:
    """The estimates, and how near the fit is to the rows that it kept. The notes get what the reader must know."""
    notes += error_caveats(fit)
    batch = fit.batch
    if fit.set_aside is not None and fit.set_aside.any():
        count = fit.whole_batch.unit_count()[0] - batch.unit_count()[0]
        notes.append(f"{count:g} set aside as outliers, so loglik and the distances are those of the other values.")
    measures = dict(zip(batch.family.parameters, fit.params[0], strict=True))
    measures["loglik"] = fit.loglik[0] * batch.weight_scale
    if has_edf(batch) and batch.has_whole_counts:
        measures.update({name: edf_statistic(name, batch, fit.params)[0] for name in STATISTICS})
        measures["ks_naive_pvalue"] = naive_ks_pvalue(batch, measures["ks"])
    return measures


def _limits(fit: Fit, request: Request) -> dict[str, float]:
    bounds = limits(fit, parameters(fit.spec), request).bounds
    columns = {}
    for name, (lower, upper) in zip(fit.spec.free, bounds.T, strict=True):
        columns.update({f"{name}_lower": lower, f"{name}_upper": upper})
    return columns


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
    methods : str, function, sequence of those, or mapping, optional
        The estimators, by default all that the distribution has. A function of your own, as ``fit`` takes it, is
        listed under its ``__name__``. A mapping gives each label a method or the keywords of ``fit``, as in
        ``{"gm": {"orders": (0.75, 0.35)}, "wide": {"method": "sa", "trim": 0.3}, "mine": function}``.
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
    calls = _checked_calls(methods, published, family)
    seed = _seed(rng)
    requests = _requests(interval, list(calls), fraction("alpha", alpha), seed)
    batch, observations = read_one_sample(data, family, {**model, "floc": floc})

    rows = []
    for label, fit, notes in _fits(calls, batch, seed):
        row = dict.fromkeys((*family.parameters, *_MEASURES), np.nan)
        if fit is not None:
            with _noted(notes):
                row.update(_measures(fit, notes))
                if label in requests:
                    row.update(_limits(fit, requests[label]))
        rows.append({**row, "note": " ".join(notes)})
    table = pd.DataFrame(rows, pd.Index(list(calls), name="method"))
    table = table[[*table.columns.drop("note"), "note"]]
    table.attrs["n_dropped"] = observations.n_dropped
    return table


_PREFERRED_METHODS = ("mle", "cmle", "rm", "lmom", "mps")  # the default is the first three that a family has
_OF_ESTIMATES = {"bias": "Bias", "rmse": "RMSE"}
_OF_LIMITS = {
    "coverage": "Coverage",
    "miss_lower": "Misses of the lower limit",
    "miss_upper": "Misses of the upper limit",
    "width": "Median width of the interval",
}
_AXIS_LABELS = _OF_ESTIMATES | _OF_LIMITS


def plot_methods(
    data: ArrayLike | CensoredData,
    methods: Methods | None = None,
    kind: str = "hist",
    ax: Axes | None = None,
    *,
    dist: Distribution = llogis,
    logx: bool | None = None,
    t: ArrayLike | None = None,
    **options: Any,
) -> Axes:
    """Draw the fits of several estimators over one sample.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample.
    methods : str, function, sequence of those, or mapping, optional
        As for `compare`; by default three, for `llogis` "mle", "cmle" and "rm". One that cannot apply is left out,
        with a warning.
    kind : str, default "hist"
        Any kind of ``res.plot`` but "contour".
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution.
    logx : bool, optional
        A log axis for the variable, in "cdf", "sf", "hazard" and "qq", as in ``res.plot``.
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
    family = family_without_preset(dist)
    if methods is None:
        methods = [name for name in _PREFERRED_METHODS if family.name in ESTIMATORS[name].families][:3]
    calls = _checked_calls(methods, options.pop("published", False), family)
    seed = _seed(options.pop("rng", None))
    batch, _ = read_one_sample(data, family, options)

    outcomes = list(_fits(calls, batch, seed))
    fits = {str(label): fit for label, fit, _ in outcomes if fit is not None}
    notes = " ".join(f"{label}: {' '.join(own)}" for label, _, own in outcomes if own)
    if not fits:
        raise ValueError(f"None of the methods applies. {notes}")
    if notes:
        _status.warn(notes)
    name = variable_name(str(getattr(data, "name", None) or "Value"), batch)
    return draw(kind, ax, scene_of_methods(fits, name), logx, t)


def _error_bars(rows: pd.DataFrame, measure: str) -> pd.Series | None:
    """Two Monte Carlo errors of a measure. A share of misses is binomial."""
    if measure == "width":
        return None
    if measure in ("miss_lower", "miss_upper"):
        return 2 * np.sqrt(rows[measure] * (1 - rows[measure]) / rows["intervals"])
    return 2 * rows[f"{measure}_se"]


def plot_simulation(
    table: pd.DataFrame, measure: str = "bias", target: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a result of `simulate` against the sample size.

    The bars reach two Monte Carlo errors to either side. The width has none.

    Parameters
    ----------
    table : pandas.DataFrame
        What `simulate` returned. There is a line for each method and shape in it, and for a measure of limits, for each
        interval.
    measure : {"bias", "rmse", "coverage", "miss_lower", "miss_upper", "width"}, default "bias"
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
    named = ["method", "interval"] if measure in _OF_LIMITS and "interval" in rows else ["method"]
    ax = axes(ax)
    labels = []
    for _, line in rows.groupby([*named, *varied], sort=False):
        line = line.drop_duplicates("n").sort_values("n")  # An estimator's errors are repeated for each interval.
        first = line.iloc[0]
        label = ", ".join([*(str(first[name]) for name in named), *(f"{name} = {first[name]:g}" for name in varied)])
        ax.errorbar(line["n"], line[measure], _error_bars(line, measure), marker="o", markersize=4, label=label)
        labels.append(label)
    if measure == "bias":
        ax.axhline(0, color=NEUTRAL, linewidth=1, zorder=1)
    sizes = np.unique(rows["n"])
    ax.set_xscale("log")
    ax.set_xticks(sizes, [str(size) for size in sizes])
    ax.set_xticks([], minor=True)
    label_axes(ax, "Sample size", f"{_AXIS_LABELS[measure]} of {target}")
    legend(ax, labels, key={}, title=None, least=1, may_widen=False)
    return ax
