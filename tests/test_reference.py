"""The reference has everything that a user can reach, each with its parameters, what it returns and an example."""

import inspect
import runpy
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

import llfit

DOCS = Path(__file__).parents[1] / "docs"


def held_by_users():
    """Each public name, and one of each kind of object that the public calls return."""
    for name in llfit.__all__:
        value = getattr(llfit, name)
        if inspect.ismodule(value):
            yield from ((f"llfit.{name}.{member}", getattr(value, member)) for member in value.__all__)
        else:
            yield f"llfit.{name}", value
    floods = {"flow": llfit.datasets.scotland_flood(), "year": range(31)}
    res = llfit.LogLogistic(floods["flow"]).fit()
    models = [
        llfit.LogLogistic.from_formula("flow ~ year", floods),
        llfit.ExpLogLogistic.from_formula("flow ~ year", floods, fd=2),
        llfit.GeneralizedLogistic.from_formula("flow ~ year", floods, fk=-0.3),
    ]
    returned = [res, *models[1:], *(model.fit() for model in models), llfit.llogis(2), res.get_prediction()]
    returned += [res.summary(), res.gof(n_resamples=19, rng=0)]
    returned += [res.compare_lr_test(llfit.LogLogistic(floods["flow"], fc=4).fit())]
    yield from ((type(value).__name__, type(value)) for value in returned if type(value).__module__.startswith("llfit"))


@pytest.fixture(scope="module")
def public():
    """Those objects, and the methods and properties that llfit gives them, by their names in the reference."""
    found = {}
    for path, value in held_by_users():
        found[path] = value
        for name in dir(value):
            member = inspect.getattr_static(value, name)
            code = getattr(member, "fget", None) or getattr(member, "__func__", member)
            if not name.startswith("_") and inspect.isfunction(code) and code.__module__.startswith("llfit"):
                found[f"{path}.{name}"] = member if hasattr(member, "fget") else code
    return found


@pytest.mark.slow
def test_the_reference_has_every_public_name(public):
    api = runpy.run_path(str(DOCS / "api.py"))
    reference = api["Reference"]()
    assert sorted(set(public) - set(reference.paths)) == []
    lines = "\n".join(reference.pages.values()).splitlines()
    described = {line.split()[2].partition("(")[0] for line in lines if line.startswith(".. py:")}
    assert set(reference.paths.values()) == described
    assert [line for line in lines if "llfit._" in line] == []


def gaps(path, value):
    """What the docstring lacks."""
    doc = NumpyDocString(inspect.getdoc(value) or "")
    if " ".join(doc["Summary"]).startswith("Not available"):
        return []
    missing = [section for section in ("Summary", "Examples") if not doc[section]]
    is_model = inspect.isclass(value) and path.startswith("llfit.") and hasattr(value, "fit")
    if inspect.isfunction(value) or is_model:
        signature = inspect.signature(value)
        arguments = {name: one for name, one in signature.parameters.items() if name not in ("self", "cls")}
        described = {name.strip(" *") for entry in doc["Parameters"] for name in entry.name.split(",")}
        missing += [f"the parameter {name}" for name in arguments if name not in described]
        if not any(one.kind is one.VAR_KEYWORD for one in arguments.values()):
            missing += [f"an argument for the described {name}" for name in sorted(described - set(arguments))]
        if not is_model and not doc["Returns"] and signature.return_annotation not in (None, "None"):
            missing.append("Returns")
    return missing


def test_every_public_name_has_its_parameters_returns_and_an_example(public):
    first_paths = {id(value): path for path, value in reversed(public.items())}
    assert {path: missing for path in first_paths.values() if (missing := gaps(path, public[path]))} == {}
