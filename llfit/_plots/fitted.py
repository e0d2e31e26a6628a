"""From a `Fit` to the records that the plots draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._arguments.options import OptionError, flag, repeatable
from .._distributions.instances import distribution_of
from .._fit.fit import Fit
from .._intervals.request import Request
from .._intervals.table import limits, make_request
from .._likelihood.sums import loglikelihood
from .._quantities.catalogue import HAZARD, RETURN_LEVEL, SURVIVAL
from .._quantities.population import Population
from .._quantities.target import Target
from .._samples.batch import Batch
from .._samples.spec import Spec
from .._types import Array, Options
from .contour import Surface, draw_contour
from .kinds import KINDS, draw, draw_diagnostics, kind_named
from .records import Band, Distribution, Group, Quantity, Sample
from .scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INTERVAL_OPTIONS = ("alpha", "method", "n_resamples", "rng", "alternative")
_QUANTITIES = {"sf": SURVIVAL, "hazard": HAZARD, "isf": RETURN_LEVEL}
_MOST_GROUPS = 30


class Subject(NamedTuple):
    """A fit of one row, with the user's names for its variable and its parameters."""

    fit: Fit
    response: str
    parameters: Sequence[str]

    @property
    def variable(self) -> str:
        return "Value" if self.response == "y" else self.response


class Grouping(NamedTuple):
    name: str
    codes: Array  # for each observation, a position in `labels`
    labels: Sequence[str]


def sample_of(batch: Batch) -> Sample:
    return Sample.of(batch.x, batch.upper, batch.weights, batch.entry, batch.rtrunc)


def _request(options: Options) -> Request:
    chosen = {"alpha": 0.05, "method": "log", **{key: options[key] for key in _INTERVAL_OPTIONS if key in options}}
    return make_request(**{**chosen, "rng": repeatable(options.get("rng"))})


def _band(fit: Fit, rows: Spec | Population, request: Request) -> Band:
    """The band of one row of covariates, or of the mean over many."""

    def limits_at(name: Quantity, points: Array) -> Array:
        quantity = _QUANTITIES[name]
        at = 1 / points if quantity is RETURN_LEVEL else points
        if isinstance(rows, Population):
            return limits(fit, rows.target(quantity, at), request).bounds
        spec = rows.take_observations(np.zeros(len(at), dtype=np.intp))
        return limits(fit, Target.of(quantity, spec, at), request).bounds

    return Band(limits_at, f"{100 * (1 - request.alpha):g}% band ({request.method})")


def _frozen(fit: Fit, row: Spec) -> Distribution:
    values = row.values(fit.params).values()
    return distribution_of(row.family)(*(value.item() for value in values))


def _at_mean_covariates(fit: Fit) -> tuple[Sample, Spec]:
    """The model at the mean covariates, and each time moved to the same probability there."""
    sample = sample_of(fit.batch)
    spec = fit.spec
    if not spec.predictors:
        return sample, spec

    def mean(values: Array) -> Array:
        return np.average(values, axis=0, weights=sample.weights, keepdims=True)

    predictors = {
        name: replace(own, design=mean(own.design), offset=None if own.offset is None else mean(own.offset))
        for name, own in spec.predictors.items()
    }
    mean_row = replace(spec, predictors=predictors)
    own = spec.values(fit.params)
    there = mean_row.values(fit.params)
    power = (own["c"] / there["c"])[0]
    return sample.mapped(lambda times: there["scale"][0] * (np.maximum(times, 0) / own["scale"][0]) ** power), mean_row


def _scene(subject: Subject, request: Request | None) -> Scene:
    fit = subject.fit
    sample, row = _at_mean_covariates(fit)
    group = Group(sample, {f"Fit ({fit.method})": _frozen(fit, row)}, request and _band(fit, row, request))
    return Scene([group], subject.variable + (" at the mean covariates" if row.predictors else ""))


def _group(fit: Fit, members: Array, label: str, request: Request) -> Group:
    """A group's own data, and the mean of its members' fitted distributions."""
    batch = fit.batch.take_observations(members)
    sample = sample_of(batch)
    if not batch.spec.predictors:
        return Group(sample, {"Fit": _frozen(fit, batch.spec)}, None, label)
    population = Population.of(batch.spec, sample.weights, fit.params)
    if len(population.shares) == 1:
        return Group(sample, {"Fit": _frozen(fit, population.spec)}, _band(fit, population.spec, request), label)
    return Group(sample, {"Fit": population.frozen(fit.params)}, _band(fit, population, request), label)


def _scene_by_group(subject: Subject, grouping: Grouping, request: Request, as_residuals: bool) -> Scene:
    if len(grouping.labels) > _MOST_GROUPS:
        raise ValueError(
            f"by={grouping.name!r} has {len(grouping.labels)} levels, and a plot can show {_MOST_GROUPS}. Group "
            "them first, as with pandas.qcut."
        )
    fit = subject.fit
    members = [np.flatnonzero(grouping.codes == code) for code in range(len(grouping.labels))]
    labelled = zip(members, grouping.labels, strict=True)
    if as_residuals:
        sample, row = _at_mean_covariates(fit)
        groups = [Group(sample.take(rows), {"Fit": _frozen(fit, row)}, None, label) for rows, label in labelled]
    else:
        groups = [_group(fit, rows, label, request) for rows, label in labelled]
    return Scene(groups, subject.variable, grouping.name)


def _surface(subject: Subject) -> Surface:
    fit = subject.fit
    spec = fit.spec
    estimate = spec.reported(fit.params)[0]
    factor = fit.reported_factor[0]

    def loglik(rows: Array) -> Array:
        return loglikelihood(fit.batch, fit.params + (rows - estimate) @ spec.embedding.T)

    positive = spec.is_positive[spec.reported_columns]
    return Surface(list(subject.parameters), estimate, factor @ factor.T, positive, loglik)


def _options_of(name: str) -> list[str]:
    if name == "contour":
        return ["params"]
    allowed = ["by", *_INTERVAL_OPTIONS] if KINDS[name].has_band else ["by"]
    return [*allowed, "logx"] if KINDS[name].has_log_axis else allowed


def plot_fit(subject: Subject, kind: object, ax: Axes | None, grouping: Grouping | None, options: Options) -> Axes:
    name = kind_named(kind, "contour")
    allowed = _options_of(name)
    given = {*options} if grouping is None else {*options, "by"}
    if unknown := sorted(given - set(allowed)):
        raise OptionError(f"The {name!r} plot does not take {unknown}. Its options are {allowed}.")
    if name == "contour":
        return draw_contour(ax, _surface(subject), **options)
    if grouping is None:
        scene = _scene(subject, _request(options))
    else:
        scene = _scene_by_group(subject, grouping, _request(options), as_residuals=name == "residuals")
    return draw(name, ax, scene, options.get("logx", False))


def plot_diagnostics(subject: Subject, fig: Figure | None, band: bool = True) -> Figure:
    return draw_diagnostics(fig, _scene(subject, _request({}) if flag("band", band) else None))
