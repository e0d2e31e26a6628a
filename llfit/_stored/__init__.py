"""How objects are pickled, so that they open in every later release.

A pickle names one private function, `new`, which must therefore stay here. Everything else in it is a public name
or plain data: builtins, NumPy arrays and pandas objects. So the package can be rearranged at the cost of a line
in `HOMES`.
"""

from copy import deepcopy
from importlib import import_module
from typing import SupportsIndex

from .._types import State

FORMAT = 3  # since format 2, a stored log-likelihood has its sampling weights at mean one
HOMES = {
    "llogis_gen": "_distributions.classes",
    "expllogis_gen": "_distributions.classes",
    "glo_gen": "_distributions.classes",
    "llogis_cure_gen": "_distributions.classes",
    "Frozen": "_distributions.functions",
    "LogLogistic": "_models.sample",
    "ExpLogLogistic": "_models.sample",
    "GeneralizedLogistic": "_models.sample",
    "LogLogisticAFT": "_models.regression",
    "ExpLogLogisticRegression": "_models.regression",
    "GeneralizedLogisticRegression": "_models.regression",
    "LocationResults": "_models.regression",
    "SampleResults": "_models.sample",
    "AFTResults": "_models.regression",
    "Summary": "_models.summary",
    "HypothesisTest": "_postestimation.goodness_of_fit",
}


def class_named(name: str) -> type:
    if name not in HOMES:
        raise ValueError(f"This pickle holds a {name}, which a later release of llfit wrote. Upgrade llfit.")
    return getattr(import_module(f"llfit.{HOMES[name]}"), name)


def new(name: str) -> object:
    """An empty instance, for pickle to fill."""
    return object.__new__(class_named(name))


def require_known_format(state: State) -> None:
    if state["format"] > FORMAT:
        raise ValueError(
            f"This pickle has format {state['format']}, and this release of llfit reads up to {FORMAT}. Upgrade llfit."
        )


def reduced_by_name(instance: object, protocol: SupportsIndex) -> tuple:
    """A ``__reduce_ex__`` that refers to the class by its name in `HOMES`. A user's subclass is pickled as usual."""
    ordinary = tuple(object.__reduce_ex__(instance, max(int(protocol), 2)))
    cls = type(instance)
    if cls.__module__ != f"llfit.{HOMES.get(cls.__name__)}":
        return ordinary
    return (new, (cls.__name__,), *ordinary[2:])


class StoredByName:
    """Pickles by `reduced_by_name`."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple:
        return reduced_by_name(self, protocol)


class CopiedWhole:
    """Copies take every attribute, and not just the stored state, from which a local function would be missing."""

    def __copy__(self) -> object:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, object]) -> object:
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__dict__.update(deepcopy(vars(self), memo))
        return twin
