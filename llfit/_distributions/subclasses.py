"""What a user's subclass has changed, and so which of the family's closed forms no longer hold.

A subclass that overrides one of scipy's hooks is served by scipy's own methods, which call the hooks. As in a subclass
of `scipy.stats.fisk`, the hooks that it leaves alone keep their closed forms. But a subclass that defines a
distribution of its own would then contradict itself. So for that they are scipy's generic ones, which work from
``_pdf`` and ``_cdf``.
"""

import inspect

import numpy as np
from scipy import integrate
from scipy.stats import CensoredData, rv_continuous

from .._data.censoring import bounds_of
from .._estimation.plan import make_plan
from .._estimation.series import one_sample

# The hooks that have a closed form here, and that scipy can derive from the density or the cdf.
DERIVABLE = ("_pdf", "_logpdf", "_cdf", "_logcdf", "_sf", "_logsf", "_ppf", "_isf", "_stats", "_munp", "_entropy")
# ``_fitstart`` is left out: it changes where a search starts, and not what is fitted.
_HOOKS = (*DERIVABLE, "_rvs", "_argcheck", "_get_support", "_nnlf", "_penalized_nnlf")
_SUPPORT = "the support"
_SHAPES = "the shapes"


def _overrides(dist: rv_continuous, hook: str) -> bool:
    """Whether the hook comes from a class that is neither llfit's nor scipy's."""
    source = next(cls for cls in type(dist).__mro__ if hook in vars(cls))
    return source.__module__.partition(".")[0] not in ("llfit", "scipy")


def changes_of(dist: rv_continuous) -> tuple[str, ...]:
    """The hooks that a distribution overrides, and whether it has another support or other shapes, for messages."""
    is_ours = type(dist).__module__.startswith("llfit.")
    changes = [] if is_ours else [hook for hook in _HOOKS if _overrides(dist, hook)]
    usual_starts = (
        (0.0, -np.inf) if dist.family.starts_at_loc else (-np.inf,)
    )  # scipy's default stands for the family's
    if dist.a not in usual_starts or dist.b != np.inf:
        changes.append(_SUPPORT)
    if dist.numargs != len(dist.family.shapes):
        changes.append(_SHAPES)
    return tuple(changes)


def outdated_hooks(changes: tuple[str, ...]) -> list[str]:
    """The hooks whose closed forms a distribution of its own has left behind, and none for any other subclass.

    It is one if it has both a density and a cdf, or one of them and another support or other shapes.
    """
    functions = {"_pdf", "_cdf"}.intersection(changes)
    has_other_domain = not {_SUPPORT, "_get_support", _SHAPES}.isdisjoint(changes)
    if len(functions) == 2 or (functions and has_other_domain):
        return [hook for hook in DERIVABLE if hook not in changes]
    return []


def shapes_named_by(dist: rv_continuous) -> str:
    """The shapes of a distribution that was given none: those in its own ``_pdf`` or ``_cdf``, or else the family's."""
    for hook in ("_pdf", "_cdf"):
        signature = inspect.getfullargspec(getattr(type(dist), hook))
        if signature.varargs is None:  # ours take *shapes
            return ", ".join(signature.args[2:])  # after self and x
    return ", ".join(dist.family.shapes)


def start(dist: rv_continuous, data: object) -> tuple[float, ...]:
    """A start for the fit of a distribution of its own: the family's estimate, with any further shape at one.

    scipy's start would integrate moments that need not exist. There is none if the estimate leaves out a value.
    """
    family = dist.family
    values = bounds_of(data)[1] if isinstance(data, CensoredData) else np.asarray(data)
    plan = make_plan("mle", {"floc": 0.0} if family.starts_at_loc and values.min() > 0 else {}, family)
    batch = one_sample(plan, data, {}, "raise")
    assert batch is not None
    estimate = dict(zip(family.parameters, plan(batch).params[0], strict=True))
    shapes = [estimate[role] if role else 1.0 for role in dist._shape_roles()]
    lower, upper = dist.support(*shapes, estimate["loc"], estimate["scale"])
    covers_data = lower < batch.high.min() and batch.x.max() < upper
    return (*shapes, estimate["loc"], estimate["scale"]) if covers_data else ()


def limited_mean(dist: rv_continuous, tau: float, *params: float) -> float:
    """E[min(X, tau)] of a subclass, for one value of each argument.

    From the median m, or tau if that is lower, it takes the area under the cdf below, and adds that under sf up to tau.
    Both are integrated at loc = 0 and scale = 1, so that units do not matter.
    """
    *shapes, loc, scale = params
    lowest, highest = dist.support(*shapes)
    if not scale > 0 or np.isnan([lowest, tau, loc]).any():
        return dist.badvalue
    limit = (tau - loc) / scale
    if limit <= lowest:
        return tau
    pivot = min(limit, dist.median(*shapes))
    under_cdf, _ = integrate.quad(dist.cdf, lowest, pivot, args=tuple(shapes))

    def per_log_distance(v: float) -> float:
        """sf dx / dv, with x = pivot + exp(v) - 1, which keeps a far limit from hiding the body of the area."""
        with np.errstate(over="ignore"):
            survival = dist.sf(pivot + np.expm1(v), *shapes)
            return survival * np.exp(v) if survival > 0 else 0.0

    under_sf, _ = integrate.quad(per_log_distance, 0, np.log1p(min(limit, highest) - pivot))
    return loc + scale * (pivot - under_cdf + under_sf)
