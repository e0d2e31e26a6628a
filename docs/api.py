"""The pages of the reference, as reST, from the docstrings.

autodoc names an object by the module that defines it, which here is private, and cannot list the methods of an instance
such as ``llogis``. So this module chooses the names, and numpydoc lays out each docstring. A method that several
classes share is described once, under the first of them, and the others link to it.
"""

import inspect
from collections.abc import Iterator
from textwrap import indent

from numpydoc.docscrape import NumpyDocString
from numpydoc.docscrape_sphinx import SphinxDocString

import llfit
from llfit._models.shared_quantities import Prediction
from llfit._postestimation.nested import LikelihoodRatio
from llfit._stored import class_named

DOCUMENTED_AT = {
    "scipy": "https://docs.scipy.org/doc/scipy/reference/stats.html",
    "statsmodels": "https://www.statsmodels.org/stable/",
}
# `class_named` finds the classes that are pickled by name, and these are the others.
OTHER_CLASSES = {"LikelihoodRatio": LikelihoodRatio, "Prediction": Prediction}


def exported(*names: str) -> dict[str, object]:
    return {f"llfit.{name}": getattr(llfit, name) for name in names}


def returned(*names: str) -> dict[str, object]:
    """Classes that a user is handed, and never imports. They go by their bare names."""
    return {name: OTHER_CLASSES.get(name) or class_named(name) for name in names}


def contents(module: object) -> dict[str, object]:
    return {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}


DISTRIBUTIONS = ("llogis", "expllogis", "glo")
MODELS = ("LogLogistic", "ExpLogLogistic", "GeneralizedLogistic", "LogLogisticAFT")
FUNCTIONS = ("fit_groups", "fit_xarray", "compare", "simulate", "plot_methods", "plot_simulation", "breakdown_point")
# For each file: its title, and the objects in it by their public names.
PAGES = {
    **{name: (name, exported(name)) for name in DISTRIBUTIONS},
    "Frozen": ("Frozen distributions", returned("Frozen")),
    **{name: (name, exported(name)) for name in MODELS},
    "regressions": ("Other regressions", returned("ExpLogLogisticRegression", "GeneralizedLogisticRegression")),
    "SampleResults": ("Results of one sample", returned("SampleResults")),
    "AFTResults": ("Results of an AFT regression", returned("AFTResults")),
    "LocationResults": ("Results of a glo regression", returned("LocationResults")),
    "returned": ("Other results", returned("HypothesisTest", "LikelihoodRatio", "Prediction", "Summary")),
    "functions": ("Functions and warnings", exported(*FUNCTIONS, "register", "FitWarning")),
    "convert": ("llfit.convert", contents(llfit.convert)),
    "datasets": ("llfit.datasets", contents(llfit.datasets)),
}


def members(cls: type) -> Iterator[tuple[str, type, object]]:
    """Each public method and property, with the class that defines it."""
    for name in dir(cls):
        home = next(base for base in cls.__mro__ if name in vars(base))
        member = vars(home)[name]
        is_property = hasattr(member, "fget")
        if not name.startswith("_") and (is_property or inspect.isfunction(getattr(member, "__func__", member))):
            yield name, home, member if is_property else getattr(member, "__func__", member)


def signature(function: object) -> str:
    """The arguments and their defaults. Their types are left to the docstring."""
    parameters = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name not in ("self", "cls")]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...").replace(repr(llfit.llogis), "llogis")


def entry(directive: str, heading: str, value: object) -> str:
    doc = SphinxDocString(inspect.getdoc(value))
    return f".. py:{directive}:: {heading}\n\n{indent(str(doc), '   ')}\n"


def table(rows: dict[str, object]) -> str:
    """Links to objects, beside the summaries of their docstrings."""
    lines = [".. list-table::", "   :class: members", ""]
    for path, value in rows.items():
        lines += [f"   * - :py:obj:`~{path}`", f"     - {' '.join(NumpyDocString(inspect.getdoc(value))['Summary'])}"]
    return "\n".join(lines) + "\n"


class Reference:
    """The text of each page, in ``pages``; and in ``paths``, the name under which each public name is described."""

    def __init__(self) -> None:
        self.paths: dict[str, str] = {}
        self._described: dict[object, str] = {}
        self.pages = {file: self._page(*page) for file, page in PAGES.items()}

    def _page(self, title: str, objects: dict[str, object]) -> str:
        parts = [f"{title}\n{'=' * len(title)}\n", table(objects) if len(objects) > 1 else ""]
        for path, value in objects.items():
            self.paths[path] = path
            if inspect.isfunction(value):
                parts.append(entry("function", path + signature(value), value))
            elif inspect.isclass(value):
                is_built_by_users = path.removeprefix("llfit.") in MODELS
                parts.append(entry("class", path + (signature(value) if is_built_by_users else ""), value))
                parts += self._members(path, value)
            else:
                parts.append(entry("data", path, type(value)))
                parts += self._members(path, type(value))
        return "\n".join(parts)

    def _members(self, owner: str, cls: type) -> list[str]:
        rows, entries, inherited = {}, [], {}
        for name, home, member in members(cls):
            package = home.__module__.partition(".")[0]
            if package != "llfit":
                inherited.setdefault(package, []).append(f"``{name}``")
                continue
            path = f"{owner}.{name}"
            self.paths[path] = self._described.setdefault(member, path)
            rows[self.paths[path]] = member
            if self.paths[path] == path:
                is_method = inspect.isfunction(member)
                directive, heading = ("method", path + signature(member)) if is_method else ("attribute", path)
                entries.append(entry(directive, heading, member))
        pointers = [
            f"Inherited from `{package} <{url}>`__: {', '.join(inherited[package])}.\n"
            for package, url in DOCUMENTED_AT.items()
            if package in inherited
        ]
        shared = "A link to another class is to a method that both have.\n" if len(entries) < len(rows) else ""
        return [".. rubric:: Methods and properties\n", shared, table(rows), *pointers, *entries] if rows else []
