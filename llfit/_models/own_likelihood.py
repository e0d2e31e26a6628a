"""The fit of a subclass's own likelihood, by statsmodels' optimisers.

The optimisers work in the model's own coordinates, in which no step leaves the range of a parameter, and nothing
depends on the units of the data. Their word on convergence is not taken: the end is tested by the step that Newton's
method would take from there.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import FitError
from statsmodels.base.model import GenericLikelihoodModel, LikelihoodModel

from .. import _status
from .._data.batch import Batch
from .._estimation.plan import Plan
from .._mle.likelihood import inverse_root
from .._mle.regression import ordinary_start
from .._postestimation.fit import ErrorOptions, Fit
from .._types import Array
from .data import ModelData, require_identified
from .overrides import Differences, natural_units, reported_slopes, states_both

# statsmodels' own tolerances stop at about four digits.
_TOLERANCES: dict[str, dict[str, float]] = {
    "bfgs": {"gtol": 1e-8},
    "cg": {"gtol": 1e-8},
    "lbfgs": {"pgtol": 1e-8, "factr": 10.0},
    "ncg": {"avextol": 1e-8},
    "newton": {"tol": 1e-7},
    "nm": {"xtol": 1e-7, "ftol": 1e-13},
    "powell": {"xtol": 1e-8, "ftol": 1e-14},
    "minimize": {"tol": 1e-9},
    "basinhopping": {},
}
_ITERATIONS = {"nm": 2000, "newton": 20}  # for each parameter; the others get 100
# At a maximum, Newton's step is less than both of these. Towards a supremum at infinity it is about one natural unit.
_STEP_IN_ERRORS = 0.01
_STEP_IN_UNITS = 0.001

_NOT_CONVERGED = (
    "The search by {optimiser!r} did not converge: these estimates do not maximize the likelihood of {owner}. Raise "
    "maxiter, pass other start_params, or try another optimiser, as in method={other!r}. If none converges, the "
    "likelihood may have no smooth maximum inside the range of its parameters, or an overridden score or hessian may "
    "not belong to it."
)
_SINGULAR = "Its Hessian is not negative definite there, so the standard errors are nan."
_DISAGREE = (
    "{owner} overrides both the total log-likelihood and that of each row, and they disagree: {total:.6g}, which is "
    "what was maximized, against a sum of {by_rows:.6g}. In such a class, super().loglike is the parent's. Override "
    "one of the two alone, or the rows in one class and the total in a subclass of it."
)


class OwnMaximum(NamedTuple):
    """What `maximize` finds."""

    fit: Fit
    caveats: list[str]
    optimiser_output: dict[str, dict[str, object]]  # the attributes in which statsmodels' results report a search


def optimiser_named(method: object, owner: str) -> str:
    """The optimiser of statsmodels that `method` names. For "mle" it is BFGS."""
    name = method.lower() if isinstance(method, str) else None
    if name == "mle":
        return "bfgs"
    if name not in _TOLERANCES:
        label = getattr(method, "__name__", method)
        raise ValueError(
            f"{owner} overrides the likelihood, of which method {label!r} would take no notice. Use method 'mle', or "
            f"one of statsmodels' optimisers: {', '.join(map(repr, _TOLERANCES))}."
        )
    return name


def built_in_starts(data: ModelData, plan: Plan) -> list[Array]:
    """The parameter row of llfit's estimate; and that of least squares too, if the first is no regular maximum.

    A penalty can give a maximum where the built-in likelihood has none, as for a group without events.
    """
    batch = data.batch
    estimates = plan(batch)
    is_regular = not estimates.status[0] & (_status.FAILED | _status.AT_LIMIT) and _is_identified(data)
    has_least_squares = batch.spec.is_anchored or not batch.family.starts_at_loc  # which would need log(x - loc)
    if is_regular or not has_least_squares:
        return [estimates.params]
    with np.errstate(all="ignore"):
        return [estimates.params, ordinary_start(batch)]


def _is_identified(data: ModelData) -> bool:
    try:
        require_identified(data)
    except _status.InfeasibleError:
        return False
    return True


class _MeanLoglik:
    """The log-likelihood for each unit of weight, and its derivatives, as functions of the optimiser's point.

    That point counts the natural units from the `start`, a parameter row. It begins at one, not zero, since
    Nelder and Mead's first simplex is sized in proportion to it.
    """

    def __init__(self, model: GenericLikelihoodModel, batch: Batch, start: Array) -> None:
        self.model = model
        self.batch = batch
        self.start = start
        self.units = natural_units(batch, self.start)
        self.weight = batch.total_weight()[0] * batch.weight_scale

    def _row(self, point: Array) -> Array:
        return self.batch.spec.moved(self.start, (self.units * (point - 1))[None])

    def params(self, point: Array) -> Array:
        return self.batch.spec.reported(self._row(point))[0]

    def _slopes(self, point: Array) -> Array:
        """The derivative of the reported parameters in the point. A step in loc keeps the unit that it had at first."""
        spec = self.batch.spec
        row = self._row(point)
        units = self.units.copy()
        if "loc" in spec.free:
            units[spec.coordinates["loc"]] *= (spec.loc_unit(self.start) / spec.loc_unit(row)).item()
        return reported_slopes(self.batch, row) * units

    def loglike(self, point: Array) -> float:
        value = float(self.model.loglike(self.params(point))) / self.weight
        return -np.inf if np.isnan(value) else value

    def score(self, point: Array) -> Array:
        return np.asarray(self.model.score(self.params(point))) @ self._slopes(point) / self.weight

    def hessian(self, point: Array) -> Array:
        """Without the term in the curvature of the links, which vanishes at the maximum."""
        slopes = self._slopes(point)
        return slopes.T @ np.asarray(self.model.hessian(self.params(point))) @ slopes / self.weight


class _End(NamedTuple):
    """Where an optimiser ended. The parameters are the reported ones."""

    start: Array
    params: Array
    loglike: float  # -inf if it has no finite value there
    report: dict[str, object]  # the optimiser's counts of its own work


class Optimiser(NamedTuple):
    """One of statsmodels' optimisers, with the user's controls of it."""

    name: str
    controls: Mapping[str, Any]
    seed: int

    @property
    def alternative(self) -> str:
        return "bfgs" if self.name == "nm" else "nm"

    def _settings(self, objective: _MeanLoglik) -> dict[str, Any]:
        maxiter = len(objective.units) * _ITERATIONS.get(self.name, 100)
        settings = {"maxiter": maxiter, "disp": False, **_TOLERANCES[self.name], **self.controls}
        settings |= {"full_output": True, "skip_hessian": True, "warn_convergence": False}
        if self.name == "basinhopping":
            settings["seed"] = self.seed
        if "callback" in self.controls:
            settings["callback"] = lambda point, *_: self.controls["callback"](objective.params(point))
        return settings

    def search(self, objective: _MeanLoglik) -> _End:
        origin = np.ones(len(objective.units))
        functions = {"loglike": objective.loglike, "score": objective.score, "hessian": objective.hessian}
        problem = GenericLikelihoodModel(np.zeros(1), **functions)
        try:
            found = LikelihoodModel.fit(problem, origin, method=self.name, **self._settings(objective))
        except np.linalg.LinAlgError:
            raise FitError(f"The search by {self.name!r} met a singular Hessian. Use method='bfgs'.") from None
        output = found.mle_retvals
        report = {key: output[key] for key in ("iterations", "fcalls", "gcalls") if key in output}
        if "allvecs" in output:
            report["allvecs"] = [objective.params(point) for point in output["allvecs"]]
        params = objective.params(found.params)
        return _End(objective.params(origin), params, _total(objective.model, params), report)


def _total(model: GenericLikelihoodModel, params: Array) -> float:
    """The model's ``loglike``, or -inf where it or a parameter is not finite."""
    if not np.isfinite(params).all():
        return -np.inf
    value = model.loglike(params)
    if np.ndim(value):
        raise ValueError(
            f"The loglike of {type(model).__name__} must return one number, not an array of shape {np.shape(value)}. "
            "For a value for each row, override loglikeobs."
        )
    return float(value) if np.isfinite(value) else -np.inf


def _highest_end(model: GenericLikelihoodModel, batch: Batch, starts: list[Array], optimiser: Optimiser) -> _End:
    owner = type(model).__name__
    usable = [row for row in starts if _total(model, batch.spec.reported(row)[0]) > -np.inf]
    if not usable:
        raise FitError(
            f"The log-likelihood of {owner} is not finite at the start of the search, "
            f"{batch.spec.reported(starts[-1])[0].tolist()}. Pass start_params at which it is."
        )
    ends = [optimiser.search(_MeanLoglik(model, batch, row)) for row in usable]
    highest = max(ends, key=lambda end: end.loglike)
    if highest.loglike == -np.inf:
        raise FitError(
            f"The search by {optimiser.name!r} did not converge: it ended where the log-likelihood of {owner} is not "
            f"finite. Pass other start_params, or try method={optimiser.alternative!r}."
        )
    return highest


def _is_maximum(model: GenericLikelihoodModel, batch: Batch, params: Array, root: Array) -> bool:
    """Whether Newton's step is negligible. `root` is L, where L L' is the inverse of the information.

    The gradient is taken from the likelihood itself, so that a wrong ``score`` cannot pass for convergence.
    """
    differences = Differences(batch, params)
    step_in_errors = differences.first(model.loglike)[0] / batch.weight_scale @ root
    step_in_units = differences.inverse @ root @ step_in_errors
    return bool(np.linalg.norm(step_in_errors) < _STEP_IN_ERRORS and np.abs(step_in_units).max() < _STEP_IN_UNITS)


def _information_root(model: GenericLikelihoodModel, batch: Batch, row: Array, params: Array) -> Array:
    """L such that L L' is inv(-H), or nan. It is found in the coordinates, where H is well conditioned."""
    slopes = reported_slopes(batch, row)
    information = -slopes.T @ np.asarray(model.hessian(params)) @ slopes / batch.weight_scale
    return slopes @ inverse_root(information[None])[0]


def _rows_add_up(model: GenericLikelihoodModel, params: Array) -> bool:
    return bool(np.isclose(_sum_of_rows(model, params), model.loglike(params), rtol=1e-10, atol=1e-10))


def _sum_of_rows(model: GenericLikelihoodModel, params: Array) -> float:
    return float(np.sum(model.loglikeobs(params)))


def _sandwich(model: GenericLikelihoodModel, fit: Fit, root: Array) -> Array:
    """inv(H) J inv(H), with J from the subclass's own ``score_obs``."""
    batch, params = fit.batch, fit.estimates[0]
    if not _rows_add_up(model, params):
        raise ValueError(
            f"A sandwich needs the log-likelihood of each row, and the loglikeobs of {type(model).__name__} do not add "
            "up to its loglike. Override loglikeobs in place of loglike, or pass cov_type='nonrobust'."
        )
    weights = batch.weights_or_ones[0] * batch.weight_scale
    unit_scores = np.asarray(model.score_obs(params))[model._data.used] / weights[:, None]
    influences = fit.independent(unit_scores[None])[0] @ root @ root.T
    return fit.small_sample_factor()[0] * influences.T @ influences


def _caveats(model: GenericLikelihoodModel, end: _End, optimiser: Optimiser, converged: bool, root: Array) -> list[str]:
    owner = type(model).__name__
    caveats = []
    if not converged:
        caveats.append(_NOT_CONVERGED.format(optimiser=optimiser.name, owner=owner, other=optimiser.alternative))
    if np.isnan(root).any():
        caveats.append(_SINGULAR)
    if states_both(model) and not _rows_add_up(model, end.params):
        caveats.append(_DISAGREE.format(owner=owner, total=end.loglike, by_rows=_sum_of_rows(model, end.params)))
    return caveats


def maximize(
    model: GenericLikelihoodModel,
    plan: Plan,
    batch: Batch,
    errors: ErrorOptions,
    starts: list[Array],
    optimiser: Optimiser,
) -> OwnMaximum:
    """Maximize the model's ``loglike`` from some parameter rows. `batch` is the model's, with any clusters."""
    with np.errstate(all="ignore"):
        end = _highest_end(model, batch, starts, optimiser)
        row = batch.spec.from_reported(end.params[None])
        root = _information_root(model, batch, row, end.params)
        converged = _is_maximum(model, batch, end.params, root)
        if errors.is_robust:
            covariance = _sandwich(model, Fit(batch, plan, row, np.zeros(1, dtype=np.int64), errors), root)
        else:
            covariance = root @ root.T
        caveats = _caveats(model, end, optimiser, converged, root)
    loglik = end.loglike / batch.weight_scale
    fit = Fit.of_own_likelihood(plan, batch, row, loglik, covariance, converged, type(model).__name__, errors)
    retvals = {**end.report, "converged": converged}
    settings: dict[str, object] = {"optimizer": optimiser.name, "start_params": end.start}
    return OwnMaximum(fit, caveats, {"mle_retvals": retvals, "mle_settings": settings})
