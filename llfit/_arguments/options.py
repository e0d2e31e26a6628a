"""Validation of the keyword options, shared by every public call that takes them."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._memory import TooLargeError

_MOST_RESAMPLES = 10**9


class OptionError(TypeError, ValueError):
    """An option that the method does not take: a TypeError as in scipy, though the method is as much at fault."""


def one_of(name: str, value: object, allowed: Iterable[str]) -> str:
    """A choice among names, ignoring case."""
    if isinstance(value, str) and value.lower() in allowed:
        return value.lower()
    raise ValueError(f"Unknown {name} {value!r}. Choose one of {', '.join(map(repr, allowed))}.")


def whole_number(name: str, value: Any, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def resample_count(value: Any, least: int = 1) -> int:
    count = whole_number("n_resamples", value, least)
    if count > _MOST_RESAMPLES:
        raise TooLargeError(
            f"n_resamples = {count:,} is over the limit of {_MOST_RESAMPLES:,}, beyond which neither time nor "
            "memory suffices. Ask for fewer: 10,000 leave a Monte Carlo error of 1% of a standard error."
        )
    return count


def worker_count(value: object) -> int:
    """How many threads to use. -1 stands for the cores that this process may run on."""
    if value is None:
        return 1
    if not isinstance(value, Integral) or isinstance(value, bool) or not (int(value) >= 1 or value == -1):
        raise ValueError(f"workers must be a whole number of at least 1, or -1 for all cores, not {value!r}.")
    if value != -1:
        return int(value)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fraction(name: str, value: Any, below: float = 1.0) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < below):
        raise ValueError(f"{name} must be a number between 0 and {below:g}, exclusive, not {value!r}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_ | Integral) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def seed_from(rng: Any) -> int:
    """One draw from `rng`, from which all of a call's random streams are derived."""
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**62, dtype=np.int64))
    try:
        return int(np.random.default_rng(rng).integers(2**62))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}.") from None


def repeatable(rng: Any) -> int:
    """An `rng` argument that gives the same stream each time it is used; an integer seed stays as it is."""
    seed = seed_from(rng)
    return int(rng) if isinstance(rng, Integral) else seed


def labelled_methods(methods: Any, shared: dict[str, Any]) -> dict[str, tuple[Any, dict[str, Any]]]:
    """Method and options by label, from a name, a sequence of names, or a mapping of labels to options."""
    if not isinstance(methods, Mapping):
        names = [methods] if isinstance(methods, str) else list(methods)
        methods = {str(name).lower(): {"method": name} for name in names}
    if not methods or not all(isinstance(options, Mapping) for options in methods.values()):
        raise ValueError(
            "methods must be one or more names, or a mapping such as {'wide': {'method': 'sa', 'trim': 0.3}}."
        )
    merged = {label: {**shared, **options} for label, options in methods.items()}
    return {label: (options.pop("method", label), options) for label, options in merged.items()}


def _pair(value: Any, valid: Callable[[float, float], bool], requirement: str) -> tuple[float, float]:
    try:
        first, second = map(float, value)
    except (TypeError, ValueError):
        first = second = math.nan
    if not (math.isfinite(first + second) and valid(first, second)):
        raise ValueError(f"{requirement}, not {value!r}.")
    return first, second


CHECKS: dict[str, Callable[[Any], Any]] = {
    "n_resamples": resample_count,
    "optimizer": lambda value: value,  # scipy checks it
    "orders": lambda value: _pair(
        value, lambda a, b: a != b and a != 0 != b, "orders must be two different numbers other than zero"
    ),
    "parametric": lambda value: flag("parametric", value),
    "quantiles": lambda value: _pair(
        value, lambda a, b: 0 < a < b < 1, "quantiles must be two probabilities with 0 < low < high < 1"
    ),
    "trim": lambda value: fraction("trim", value, 0.5),
}
