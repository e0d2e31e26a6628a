"""The arguments that the studies share: the estimators, the distribution and the interval methods."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._distributions.classes import Distribution, family_of
from .._distributions.fitting import with_preset
from .._estimation.table import Estimator, Method, method_label
from .._families.family import Family
from .._postestimation.intervals import RESAMPLED
from .._types import Options

Methods = Method | Sequence[Method] | Mapping[str, Method | Mapping[str, object]]
_FORMS = (
    "methods must be one or more names or functions, or a mapping from labels to those or to the keywords of fit, "
    "such as {'wide': {'method': 'sa', 'trim': 0.3}}."
)


def _is_method(value: object) -> bool:
    return isinstance(value, str) or callable(value)


def _by_own_names(methods: Iterable[Any]) -> dict[str, Method]:
    """Each method under its name. One that is repeated is listed once, but two functions cannot share a name."""
    named: dict[str, Method] = {}
    for method in methods:
        label = method_label(method)
        if callable(method) and named.get(label, method) != method:
            raise ValueError(
                f"Two of the functions are named {label!r}. Give each a label, as in methods={{'first': f, "
                "'second': g}."
            )
        named[label] = method
    return named


def labelled_methods(methods: Any, shared: Options) -> dict[str, tuple[Method, Options]]:
    """The method and the options for each label. `shared` are options for those that do not set them."""
    if _is_method(methods):
        methods = [methods]
    if not isinstance(methods, Iterable):
        raise ValueError(_FORMS)
    if not isinstance(methods, Mapping):
        methods = _by_own_names(methods)
    calls = {}
    for label, given in methods.items():
        if _is_method(given):
            given = {"method": given}
        if not isinstance(given, Mapping):
            raise ValueError(_FORMS)
        options = {key: value for key, value in given.items() if key != "method"}
        calls[label] = given.get("method", label), shared | options
    if not calls:
        raise ValueError(_FORMS)
    return calls


def family_without_preset(dist: Distribution) -> Family:
    """The family of ``dist``, which must not bring an estimator or options that would go unused."""
    family = family_of(dist)
    if with_preset(dist, "mle", {}) != ("mle", {}):
        raise ValueError(
            f"dist has an estimator or options from using(), and here methods sets those. Pass dist={family.name}, "
            "and name the estimator in methods."
        )
    return family


def may_resample(interval: str, estimator: Estimator) -> bool:
    """Whether an interval method resamples after this estimator, and so has a use for ``n_resamples``."""
    if interval == "auto":
        return estimator.resists_outliers or estimator.user_function is not None
    return interval in RESAMPLED
